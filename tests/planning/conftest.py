import itertools
import json

import pytest
from typer.testing import CliRunner

from library.store.library import Library
from library.store.records import FileRecord
from mixer.cli.app import app


@pytest.fixture
def library():
    with Library() as library:
        yield library


@pytest.fixture
def add(library, tmp_path):
    """Put an analysis in the library, with an empty file at its path, and give back the track."""
    numbers = itertools.count()

    def add(analysis, title=None, artist=None, genre=None, copy_of=None, **tags):
        number = next(numbers)
        path = tmp_path.resolve() / f"{number:04}.mp3"
        path.touch()
        fingerprint = copy_of.fingerprint if copy_of else f"{number:032x}"
        record = FileRecord(
            path, "", fingerprint, artist, title or f"t{number}", genre=genre, **tags
        )
        library.add([(record, analysis)])
        return library.find(path)

    return add


@pytest.fixture
def mixer():
    """Run a command. With --json the document comes back; else the result."""

    def run(*arguments):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        return json.loads(result.stdout) if "--json" in arguments else result

    return run

import shutil
from collections import deque

import pytest

from library.indexing import indexer
from library.indexing.examine import outcome_of
from library.store.library import Library
from mixer.demo.score import load_score
from mixer.demo.synthesiser import synthesise


class InlinePool:
    """Runs jobs in this process, for the tests that are not about workers."""

    capacity = 2

    def __init__(self):
        self.jobs, self._waiting = [], deque()

    def submit(self, job):
        self.jobs.append(job)
        self._waiting.append(job)

    def collect(self, wait_s):
        return outcome_of(self._waiting.popleft())

    def close(self):
        self._waiting.clear()


@pytest.fixture
def inline(monkeypatch):
    pool = InlinePool()
    monkeypatch.setattr(indexer, "_pool", lambda *_: pool)
    return pool


@pytest.fixture(scope="session")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    for name in ("house", "techno", "disco"):
        synthesise(load_score(name).loop(8), rate=22050).write(folder / f"{name}.flac")
    return folder


@pytest.fixture
def folder(originals, tmp_path):
    """Three short tracks that a test may move and change."""
    return shutil.copytree(originals, tmp_path.resolve() / "music")


@pytest.fixture
def library():
    with Library() as opened:
        yield opened

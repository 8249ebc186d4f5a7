"""Every file that mixer writes passes through here: it appears whole, and never over music."""

import os
import secrets
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from library.errors import FileError
from library.track import EXTENSIONS

SIGNATURE = "Written by mixer"  # the comment tag of every audio file that mixer writes
_LEAST_MUSIC_BYTES = 2**16  # a file that cannot be decoded may still be protected or damaged music


def check_output(path: Path, *, force: bool = False, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a path that cannot or must not be written.

    Not even `force` replaces one of the job's `inputs`, a database, or music that is not mixer's.
    """
    if not path.parent.is_dir():
        raise FileError(path, "its folder does not exist; create it first")
    if not os.path.lexists(path):
        return
    if not path.is_file():
        raise FileError(path, "is not an ordinary file; choose another name")
    if any(os.path.exists(each) and path.samefile(each) for each in inputs):  # noqa: PTH110
        raise FileError(path, "is one of the source files; choose another name")
    if _is_database(path):
        raise FileError(path, "is a library, which mixer never replaces; choose another name")
    if path.suffix.lower() in EXTENSIONS and _is_music(path):
        raise FileError(path, "is music that mixer did not write; choose another name")
    if not force:
        raise FileError(path, "already exists; use --force to replace it")


@contextmanager
def whole_file(path: Path, *, force: bool = False, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place if the block succeeds."""
    check_output(path, force=force, inputs=inputs)
    scratch = path.with_name(f".mixer-{secrets.token_hex(4)}{path.suffix}")
    try:
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise FileError(path, f"cannot be written: {error.strerror or error}") from error
    finally:
        scratch.unlink(missing_ok=True)


def _is_database(path: Path) -> bool:
    # Not with open(): closing any other handle on a database would drop this process's locks.
    address = f"{path.absolute().as_uri()}?immutable=1"
    try:
        with closing(sqlite3.connect(address, uri=True)) as connection:
            return connection.execute("PRAGMA schema_version").fetchone()[0] > 0
    except sqlite3.Error as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_CORRUPT  # as it looks in mid-checkpoint


def _is_music(path: Path) -> bool:
    """Whether it holds audio that mixer did not write."""
    from library.audio.container import open_audio

    try:
        with open_audio(path) as file:
            found = file.container.metadata | file.stream.metadata
            tags = {name.lower(): text for name, text in found.items()}
            has_chapters = bool(file.container.chapters())
    except FileError:
        return path.stat().st_size >= _LEAST_MUSIC_BYTES
    if SIGNATURE in tags.values():
        return False
    # Release 0.1 signed nothing. Its mixes and split tracks are known by how it tagged them.
    whole = has_chapters and tags.get("title", 0) == tags.get("album")
    split = tags.get("album") == path.parent.name and path.stem.endswith(tags.get("title", "/"))
    split = split and tags.get("album_artist") == "Various Artists" and " - " in path.stem
    return not (whole or split) or "Lav" not in tags.get("encoder", "")

"""Which stored paths lie in a folder: also through its links, and in the case that it ignores."""

import os
import unicodedata
from collections import deque
from contextlib import suppress
from pathlib import Path, PurePath, PureWindowsPath

from sqlalchemy import ColumnElement, and_, func, or_

from library.paths import real_path
from library.store.schema import files

_MOST_SEARCHED = 2000  # folders, nearest first: a query runs at each key that is typed
_MOST_LINKED = 400  # SQLite refuses an expression that is nested 1,000 deep


def in_folder(folder: Path) -> ColumnElement[bool]:
    """The indexer follows links to folders and stores real paths, so this follows them too."""
    places = [real_path(folder), *_linked_from(folder)]
    return or_(*(at_or_under(place, any_case=ignores_case(place)) for place in places))


def at_or_under(path: PurePath, *, any_case: bool) -> ColumnElement[bool]:
    separator = "\\" if isinstance(path, PureWindowsPath) else "/"
    folder = str(path).rstrip(separator)
    if any_case:
        stored = func.caseless(files.c.path).concat(separator)
        return func.instr(stored, caseless(os.fsencode(folder + separator))) == 1
    # A range over the path's bytes, which the index on paths can answer.
    here, first, past = (
        os.fsencode(folder + end) for end in ("", separator, chr(ord(separator) + 1))
    )
    return or_(files.c.path == here, and_(files.c.path >= first, files.c.path < past))


def caseless(path: bytes) -> str:
    """As Windows and macOS compare names. macOS also ignores how an accent is composed."""
    return unicodedata.normalize("NFC", path.decode(errors="backslashreplace")).casefold()


def ignores_case(path: PurePath) -> bool:
    """Whether the file system finds the nearest part of the path that exists in the other case."""
    if isinstance(path, PureWindowsPath):
        return True
    for place in map(Path, (path, *path.parents)):
        if place.name != place.name.swapcase() and os.path.exists(place):  # noqa: PTH110
            with suppress(OSError):
                other = place.with_name(place.name.swapcase())
                return place.samefile(other) and not other.is_symlink()
            return False
    return False


def _linked_from(folder: Path) -> list[Path]:
    """The folders elsewhere that links under this one lead to."""
    places = [real_path(folder)]
    waiting = deque([str(places[0])] if places[0].name else [])  # a root is too much to search
    for _ in range(_MOST_SEARCHED):
        if not waiting or len(places) > _MOST_LINKED:
            break
        for entry in _folders_in(waiting.popleft()):
            if not entry.is_symlink():
                waiting.append(entry.path)
            elif not any(map((target := real_path(entry.path)).is_relative_to, places)):
                places.append(target)
                waiting.append(str(target))
    return places[1 : _MOST_LINKED + 1]


def _folders_in(folder: str) -> list[os.DirEntry[str]]:
    found = []
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            with suppress(OSError):  # a link to itself
                if entry.is_dir():
                    found.append(entry)
    return found

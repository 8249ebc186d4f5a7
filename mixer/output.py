"""Files that appear whole or not at all."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from library.errors import FileError


def check_output(path: Path, *, force: bool = False, sources: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a path that cannot or must not be written."""
    if not path.parent.is_dir():
        raise FileError(path, "its folder does not exist; create it first")
    if not os.path.lexists(path):
        return
    if not path.is_file():
        raise FileError(path, "is not an ordinary file; choose another name")
    if any(source.exists() and path.samefile(source) for source in sources):
        raise FileError(path, "is one of the source files; choose another name")
    if not force:
        raise FileError(path, "already exists; use --force to replace it")


@contextmanager
def whole_file(path: Path, *, force: bool = False, sources: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place if the block succeeds."""
    check_output(path, force=force, sources=sources)
    scratch = path.with_name(f".mixer-{secrets.token_hex(4)}{path.suffix}")
    try:
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise FileError(path, f"cannot be written: {error.strerror or error}") from error
    finally:
        scratch.unlink(missing_ok=True)

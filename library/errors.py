"""Failures that a user can mend. A front end shows one as a single line."""

from pathlib import Path
from typing import Self


class MixerError(Exception):
    """An expected failure. The message gives the cause and the cure, as plain text.

    The message names no flag, since a script has none. `flag` is the cure as it is typed on the
    command line, such as "--length 3", and only the command line shows it.
    """

    def __init__(self, *args: object, flag: str | None = None) -> None:
        super().__init__(*args)
        self.flag: str | None = flag or next((a.flag for a in args if isinstance(a, Hint)), None)


class FileError(MixerError):
    """The file at `path` cannot be read or written, for the `reason` given."""

    def __init__(self, path: Path | str, reason: str, *, flag: str | None = None) -> None:
        super().__init__(path, reason, flag=flag)
        self.path = Path(path)
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.path}: {self.reason}"


class Hint(str):
    """A note or a reason that carries a `flag`, as a `MixerError` does. Joining text drops it."""

    flag: str | None

    def __new__(cls, text: str, flag: str | None = None) -> Self:
        hint = super().__new__(cls, text)
        hint.flag = flag
        return hint

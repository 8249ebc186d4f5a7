"""Failures that a user can mend. A front end shows one as a single line."""

from pathlib import Path


class MixerError(Exception):
    """An expected failure. The message gives the cause and the cure, as plain text."""


class FileError(MixerError):
    """The file at `path` cannot be read or written, for the `reason` given."""

    def __init__(self, path: Path | str, reason: str) -> None:
        super().__init__(path, reason)
        self.path = Path(path)
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.path}: {self.reason}"

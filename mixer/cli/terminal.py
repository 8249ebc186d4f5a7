"""Results go to standard output; progress, warnings and errors go to standard error."""

import json
import sys
from typing import TYPE_CHECKING

from mixer.text import printable

if TYPE_CHECKING:
    from rich.console import Console


def console(*, stderr: bool = False) -> "Console":
    """A console that never reads markup into a string, so tags stay text."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def print_json(document: object) -> None:
    sys.stdout.write(json.dumps(document, allow_nan=False) + "\n")


def with_flag(message: str | Exception) -> str:
    """The text of a `MixerError` or `Hint`, with its flag at the end of the first line."""
    flag = getattr(message, "flag", None)
    if not flag:
        return str(message)
    first, newline, rest = str(message).partition("\n")
    return f"{first.removesuffix(':')} ({flag}){':' * first.endswith(':')}{newline}{rest}"


def note(message: str) -> None:
    sys.stderr.write(printable(with_flag(message)) + "\n")


def complain(error: str | Exception) -> None:
    """An error. Lines after the first list candidates or further faults."""
    for line in f"mixer: {with_flag(error)}".split("\n"):
        note(line)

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


def note(message: str) -> None:
    sys.stderr.write(printable(message) + "\n")


def complain(message: str) -> None:
    """An error. Lines after the first list candidates or further faults."""
    for line in f"mixer: {message}".split("\n"):
        note(line)

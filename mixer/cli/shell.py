"""What a POSIX shell does for a program, and Windows' shells do otherwise."""

import glob
import os
import re
import shlex
from collections.abc import Iterable


def expanded(arguments: Iterable[str]) -> list[str]:
    """With `~`, `*` and `?` expanded, which Windows leaves to the program.

    Typer would also expand `$` and `%`, and read brackets as patterns. Songs have those in their
    names, and the shell has had its turn at variables already.
    """
    words = []
    for word in arguments:
        if re.match(r"~($|[\\/])", word):
            word = os.path.expanduser(word)  # noqa: PTH111 (a Path would tidy the rest)
        wild = re.search(r"[*?]", word) and not word.startswith("-")
        found = glob.glob(word.replace("[", "[[]"), recursive=True) if wild else []  # noqa: PTH207
        words += sorted(found) or [word]
    return words


def quoted(word: object, *, windows: bool = os.name == "nt") -> str:
    """As it has to be typed, for a hint."""
    text = str(word)
    if not windows:
        return shlex.quote(text)
    if re.fullmatch(r"[\w.:\\/-]+", text):
        return text
    # cmd, which sets PROMPT, knows only double quotes. In those PowerShell still reads $ and `.
    if re.search(r"[$`]", text) and "PROMPT" not in os.environ:
        return "'" + text.replace("'", "''") + "'"
    return f'"{text}"'

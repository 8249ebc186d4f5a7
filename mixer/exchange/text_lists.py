"""M3U, PLS, and plain lists of paths or names."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from library.errors import FileError
from library.track import Track
from mixer.exchange.entries import Entry, Listing, length_s
from mixer.exchange.tables import read_table

MAX_LINES = 200_000
_EXTINF = re.compile(r"#EXTINF:\s*([^\s,]*)[^,]*,?(.*)", re.IGNORECASE)
_PLS_FIELD = re.compile(r"(file|title|length)(\d{1,9})\s*=\s*(.*)", re.IGNORECASE)


def read_text_list(path: Path, text: str, known: Sequence[Track]) -> Listing:
    """The format is told from the content, since extensions get changed."""
    lines = re.split(r"\r\n|\r|\n", text, maxsplit=MAX_LINES)
    if len(lines) > MAX_LINES:
        raise FileError(path, f"has over {MAX_LINES:,} lines; split it")
    numbered = [(f"line {n}", line.strip()) for n, line in enumerate(lines, 1) if line.strip()]
    if any(line.lower() == "[playlist]" for _, line in numbered[:10]):
        return Listing(_pls(numbered))
    if any(line.upper().startswith("#EXT") for _, line in numbered[:10]):
        return Listing(_m3u(numbered))
    return read_table(path, lines, known) or Listing(_m3u(numbered))


def _m3u(lines: list[tuple[str, str]]) -> list[Entry]:
    """A plain list is an M3U with no comments, whose lines may also be names."""
    entries = []
    name, duration_s = "", None
    for where, line in lines:
        if info := _EXTINF.match(line):
            name, duration_s = info[2].strip(), length_s(info[1])
        elif not line.startswith("#"):
            entries.append(Entry(where, line, name or line, duration_s))
            name, duration_s = "", None
        elif not line.upper().startswith("#EXT"):
            entries.append(Entry(where, line, maybe_comment=True))
    return entries


def _pls(lines: list[tuple[str, str]]) -> list[Entry]:
    entries: list[tuple[int, str, str]] = []
    details: dict[int, dict[str, str]] = defaultdict(dict)
    for where, line in lines:
        if field := _PLS_FIELD.fullmatch(line):
            details[int(field[2])][field[1].lower()] = field[3]
            if field[1].lower() == "file":  # a number used twice still counts twice
                entries.append((int(field[2]), where, field[3]))
    return [
        Entry(where, location, details[n].get("title", ""), length_s(details[n].get("length")))
        for n, where, location in sorted(entries, key=lambda entry: entry[0])
    ]

"""M3U, PLS, tables with a header, and plain lists of paths or names."""

import csv
import re
from collections import defaultdict
from itertools import product
from pathlib import Path

from library.errors import FileError
from mixer.exchange.entries import Entry, Listing, entry_name, length_s

MAX_LINES = 200_000
_EXTINF = re.compile(r"#EXTINF:\s*([^\s,]*)[^,]*,?(.*)", re.IGNORECASE)
_PLS_FIELD = re.compile(r"(file|title|length)(\d{1,9})\s*=\s*(.*)", re.IGNORECASE)
_PATH_COLUMNS = ("path", "location", "file")
_TITLE_COLUMNS = ("title", "track title", "name", "track name")


def read_text_list(path: Path, text: str) -> Listing:
    """The format is told from the content, since extensions get changed."""
    lines = re.split(r"\r\n|\r|\n", text, maxsplit=MAX_LINES)
    if len(lines) > MAX_LINES:
        raise FileError(path, f"has over {MAX_LINES:,} lines; split it")
    numbered = [(f"line {n}", line.strip()) for n, line in enumerate(lines, 1) if line.strip()]
    if any(line.lower() == "[playlist]" for _, line in numbered[:10]):
        return Listing(_pls(numbered))
    try:
        table = _table(lines)
    except csv.Error as error:
        raise FileError(path, f"is not a readable table ({error}); export it again") from None
    return Listing(_m3u(numbered) if table is None else table)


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


def _table(lines: list[str]) -> list[Entry] | None:
    """CSV as mixer writes it, or the tab-separated text that DJ programs and iTunes export."""
    # A title may stand above the header.
    for (above, line), delimiter in product(enumerate(lines[:10], 1), "\t,;"):
        header = [cell.strip(' "').lower() for cell in line.split(delimiter)]
        has_names = "artist" in header and set(header) & set(_TITLE_COLUMNS)
        if has_names or (len(header) > 1 and set(header) & set(_PATH_COLUMNS)):
            # Tab-separated exports do not quote, and a title may open with a quotation mark.
            bare = delimiter == "\t" and '"' not in line
            rows = csv.reader(lines[above:], delimiter=delimiter, quotechar=None if bare else '"')
            return [
                _row(f"line {above + rows.line_num}", dict(zip(header, row, strict=False)))
                for row in rows
                if "".join(row).strip()
            ]
    return None


def _row(where: str, cells: dict[str, str]) -> Entry:
    def first(columns: tuple[str, ...]) -> str:
        return next((cells[column].strip() for column in columns if column in cells), "")

    return Entry(
        where, first(_PATH_COLUMNS), entry_name(cells.get("artist"), first(_TITLE_COLUMNS))
    )

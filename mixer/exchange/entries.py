"""What a playlist or collection file says, whatever its format."""

from dataclasses import dataclass, field
from typing import Literal

from mixer.exchange.markers import Marker

Program = Literal["rekordbox", "Traktor"]


@dataclass(frozen=True)
class Entry:
    where: str  # its place in the file, as in "line 3"
    location: str = ""  # a path or an address, as written
    name: str = ""  # "Artist - Title"
    duration_s: float | None = None
    markers: tuple[Marker, ...] = ()  # its grid, on the clock of the program that wrote it
    maybe_comment: bool = False  # a line such as "#1 Crush.mp3": an entry only if that file exists

    def __str__(self) -> str:
        return f"{self.where}: {self.location or self.name or 'an empty entry'}"


@dataclass(frozen=True)
class Listing:
    entries: list[Entry]  # the list itself, or a program's whole collection
    playlists: list[tuple[str, list[Entry]]] = field(default_factory=list)  # by "Folder/Name"
    program: Program | None = None


def entry_name(artist: str | None, title: str | None) -> str:
    return " - ".join(part.strip() for part in (artist, title) if part and part.strip())


def number(text: str | None) -> float:
    """NaN for anything that is no number. Some programs write a decimal comma."""
    try:
        return float((text or "").replace(",", "."))
    except ValueError:
        return float("nan")


def length_s(text: str | None, unit_s: float = 1.0) -> float | None:
    """Programs write -1, 0 or nothing for a length that they do not know."""
    seconds = number(text) * unit_s
    return seconds if seconds > 0 else None

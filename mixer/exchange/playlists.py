"""Reading a playlist in any format, and finding its files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from library.errors import FileError
from library.track import Track
from mixer.exchange import list_files
from mixer.exchange.entries import Entry, Listing, Program
from mixer.exchange.locating import Locator, NotFound
from mixer.exchange.rekordbox import read_rekordbox
from mixer.exchange.text_lists import read_text_list
from mixer.exchange.traktor import read_traktor
from mixer.exchange.xspf import read_xspf
from mixer.text import printable

_SUFFIXES = {".m3u", ".m3u8", ".pls", ".xspf", ".xml", ".nml", ".txt", ".lst", ".csv", ".tsv"}
_LONGEST_QUOTE = 300


@dataclass(frozen=True)
class Playlist:
    found: list[tuple[Entry, Path]]  # in the playlist's order
    missing: list[str]  # one line for each entry that has no file, with the reason
    program: Program | None

    @property
    def paths(self) -> list[Path]:
        return [path for _, path in self.found]


def is_playlist(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES


def read_playlist(
    path: Path | str,
    known: Sequence[Track] = (),
    *,
    name: str | None = None,
    collection: bool = False,
) -> Playlist:
    """Entries that have moved, or that give only a name, are looked for among the `known` tracks.

    A rekordbox or Traktor file may hold many playlists: `name` picks one. Without a name,
    `collection` asks for all of its tracks.
    """
    path = Path(path)
    listing = _read_listing(path)
    locator = Locator(path.absolute().parent, known)
    found, missing = [], []
    for entry in listing.entries if collection and name is None else _choose(path, listing, name):
        try:
            file = locator.as_written(entry) if entry.maybe_comment else locator.locate(entry)
        except NotFound as reason:
            missing.append(printable(f"{path.name}, {str(entry)[:_LONGEST_QUOTE]} {reason}"))
        else:
            found += [(entry, file)] if file else []
    if not found and not missing:
        raise FileError(path, "lists no tracks")
    return Playlist(found, missing, listing.program)


def _read_listing(path: Path) -> Listing:
    text = list_files.read_text(path)
    if not list_files.is_xml(text):
        return read_text_list(path, text)
    root = list_files.parse_xml(path, text)
    if root.tag == "playlist":
        return read_xspf(root)
    if root.tag == "DJ_PLAYLISTS":
        return read_rekordbox(path, root)
    if root.tag == "NML":
        return read_traktor(path, root)
    raise FileError(path, "is not XSPF, rekordbox XML or Traktor NML; export it as one, or as M3U")


def _choose(path: Path, listing: Listing, name: str | None) -> list[Entry]:
    playlists = listing.playlists
    if name is None:
        if listing.program is None or not playlists:
            return listing.entries
        chosen = [each for each in playlists if each[1]] or playlists[:1]
    elif listing.program is None:  # it holds one list, and the name is meant for another source
        return listing.entries
    else:
        ending = f"/{name}".casefold()
        chosen = [each for each in playlists if each[0] == name]
        chosen = chosen or [each for each in playlists if f"/{each[0]}".casefold().endswith(ending)]
    if len(chosen) == 1:
        return chosen[0][1]
    fault = f"holds {len(chosen)} playlists" if chosen else f"has no playlist called {name!r}"
    names = "".join(f"\n  {printable(each)}" for each, _ in chosen or playlists)
    raise FileError(path, f"{fault}; choose one with --playlist NAME{names}")

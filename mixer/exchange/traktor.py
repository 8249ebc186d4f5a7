"""Traktor's NML collections and playlists."""

from pathlib import Path
from xml.etree.ElementTree import Element

from mixer.exchange.entries import Entry, Listing, entry_name, length_s, number
from mixer.exchange.list_files import walk_nodes
from mixer.exchange.markers import Marker

_GRID_CUE = "4"


def read_traktor(path: Path, root: Element) -> Listing:
    collection = {
        _key(element): _entry(f"track {n}", element)
        for n, element in enumerate(root.iterfind("COLLECTION/ENTRY"), 1)
    }
    playlists = [
        (name, _playlist(node, collection))
        for top in root.iterfind("PLAYLISTS/NODE")
        for name, node in walk_nodes(path, top, "SUBNODES/NODE", "NAME")
        if node.get("TYPE") == "PLAYLIST"
    ]
    return Listing(list(collection.values()), playlists, "Traktor")


def _playlist(node: Element, collection: dict[str, Entry]) -> list[Entry]:
    keys = [key.get("KEY", "") for key in node.iterfind("PLAYLIST/ENTRY/PRIMARYKEY")]
    return [
        collection.get(key) or Entry(f"entry {n}", _location(key)) for n, key in enumerate(keys, 1)
    ]


def _key(entry: Element) -> str:
    """Playlists name a track by its volume, folder and file run together."""
    place = entry.find("LOCATION")
    return "" if place is None else "".join(place.get(x, "") for x in ("VOLUME", "DIR", "FILE"))


def _location(key: str) -> str:
    """The volume is a drive letter on Windows, and a disk's name on macOS."""
    volume, *parts = key.split("/:")
    if not parts or volume.endswith(":"):
        return "/".join([volume, *parts])
    mounted = Path("/Volumes", volume, *parts)
    try:
        return str(mounted) if volume and mounted.exists() else "/".join(["", *parts])
    except OSError:
        return str(mounted)


def _entry(where: str, entry: Element) -> Entry:
    name = entry_name(entry.get("ARTIST"), entry.get("TITLE"))
    duration_s = length_s(_attribute(entry, "INFO", "PLAYTIME"))
    markers = tuple(
        # Each marker starts a bar. In newer files it may have a tempo of its own.
        Marker(
            number(cue.get("START")) / 1000,
            number(_attribute(cue, "GRID", "BPM") or _attribute(entry, "TEMPO", "BPM")),
        )
        for cue in entry.iterfind("CUE_V2")
        if cue.get("TYPE") == _GRID_CUE
    )
    return Entry(where, _location(_key(entry)), name, duration_s, markers)


def _attribute(parent: Element, tag: str, name: str) -> str | None:
    child = parent.find(tag)
    return None if child is None else child.get(name)

"""Traktor's NML collections and playlists."""

from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

from mixer.exchange.entries import (
    Cue,
    Entry,
    Listing,
    Role,
    entry_name,
    length_s,
    number,
    program_listing,
)
from mixer.exchange.list_files import walk_nodes
from mixer.exchange.markers import Marker

_GRID_CUE = "4"
_ROLES: dict[str, Role | None] = {"0": None, "1": "in", "2": "out", "3": "in"}  # 5 is a loop
_OWN_LISTS = r"_LOOPS|_RECORDINGS|Preparation"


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
    return program_listing("Traktor", list(collection.values()), playlists, _OWN_LISTS)


def _playlist(node: Element, collection: dict[str, Entry]) -> list[Entry]:
    keys = [key.get("KEY", "") for key in node.iterfind("PLAYLIST/ENTRY/PRIMARYKEY")]
    return [collection.get(key) or _at(key, Entry(f"entry {n}")) for n, key in enumerate(keys, 1)]


def _key(entry: Element) -> str:
    """Playlists name a track by its volume, folder and file run together."""
    place = entry.find("LOCATION")
    return "" if place is None else "".join(place.get(x, "") for x in ("VOLUME", "DIR", "FILE"))


def _at(key: str, entry: Entry) -> Entry:
    """The volume is a drive letter or a share on Windows, and a disk's name on macOS."""
    volume, *parts = key.split("/:")
    if not parts or volume.endswith(":") or volume.startswith(("\\\\", "//")):
        return replace(entry, location="/".join([volume, *parts]))
    on_top = "/".join(["", *parts])
    if not volume:
        return replace(entry, location=on_top)
    return replace(entry, location=f"/Volumes/{volume}{on_top}", other_locations=(on_top,))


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
    cues = tuple(
        Cue(number(cue.get("START")) / 1000, _ROLES[kind], cue.get("NAME", ""))
        for cue in entry.iterfind("CUE_V2")
        if (kind := cue.get("TYPE", "")) in _ROLES
    )
    return _at(_key(entry), Entry(where, "", name, duration_s, markers, cues=cues))


def _attribute(parent: Element, tag: str, name: str) -> str | None:
    child = parent.find(tag)
    return None if child is None else child.get(name)

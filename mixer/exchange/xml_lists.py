"""The XML playlists of media players: XSPF from VLC and others, and WPL from Windows'."""

import re
from functools import reduce
from pathlib import Path
from xml.etree.ElementTree import Element

from library.errors import FileError
from mixer.exchange.entries import Entry, Listing, entry_name, length_s

_BASE = "{http://www.w3.org/XML/1998/namespace}base"
_SCHEME = re.compile(r"[a-z][a-z0-9+.-]*:(//[^/]*)?", re.IGNORECASE)  # or a drive letter


def read_xspf(root: Element) -> Listing:
    tracks = [(group, t) for group in root.iterfind("trackList") for t in group.iterfind("track")]
    entries = []
    for n, (group, track) in enumerate(tracks, 1):
        # A track may give several places for one recording: a local one comes before the web.
        places = [_place(root, group, track, each) for each in track.iterfind("location")]
        first, *others = sorted(places, key=lambda place: place.lower().startswith("http")) or [""]
        name = entry_name(track.findtext("creator"), track.findtext("title"))
        duration_s = length_s(track.findtext("duration"), unit_s=0.001)
        entries.append(Entry(f"track {n}", first, name, duration_s, other_locations=tuple(others)))
    return Listing(entries)


def _place(*lineage: Element) -> str:
    """A location, resolved against the xml:base of each element around it."""
    text = (lineage[-1].text or "").strip()
    return text and reduce(_resolved, [*(each.get(_BASE, "").strip() for each in lineage), text])


def _resolved(base: str, reference: str) -> str:
    """After RFC 3986. `urljoin` would drop the ".." that a relative base may start with."""
    scheme = _SCHEME.match(base)
    if not reference or _SCHEME.match(reference):
        return reference or base
    if reference.startswith("//"):
        return f"{base.partition(':')[0]}:{reference}" if scheme else reference
    if reference.startswith("/") or (scheme and scheme[0] == base):
        return f"{scheme[0] if scheme else ''}/{reference.removeprefix('/')}"
    return base[: max(base.rfind("/"), base.rfind("\\")) + 1] + reference


def read_wpl(path: Path, root: Element) -> Listing:
    entries = [
        Entry(
            f"track {n}",
            media.get("src", ""),
            entry_name(media.get("trackArtist"), media.get("trackTitle")),
        )
        for n, media in enumerate(root.iter("media"), 1)
    ]
    if not entries and next(root.iter("smartPlaylist"), None) is not None:
        raise FileError(path, "is an auto playlist, which holds only rules; save it as a plain one")
    return Listing(entries)

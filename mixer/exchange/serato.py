"""Serato's crates and its `database V2`, after the format as Mixxx reads it.

Both are a run of fields: a name of four letters, a length of four bytes, and that many bytes.
"""

from collections.abc import Iterator
from pathlib import Path

from library.errors import FileError
from mixer.exchange.entries import Entry, Listing, entry_name

SIGNATURE = b"vrsn\0\0"
_HEADER_BYTES = 8


def read_serato(path: Path, data: bytes) -> Listing:
    # Paths start at the top of the drive: around _Serato_ on an external one, else the system's.
    tops = [top.parent.as_posix() for top in path.absolute().parents if top.name == "_Serato_"]
    tracks = (dict(_fields(path, body)) for name, body in _fields(path, data) if name == b"otrk")
    entries = []
    for n, track in enumerate(tracks, 1):
        in_crate, in_database, artist, title = (
            track.get(name, b"").decode("utf-16-be", "replace").rstrip("\0")
            for name in (b"ptrk", b"pfil", b"tart", b"tsng")
        )
        location = in_crate or in_database
        rooted = (f"{top.rstrip('/')}/{location.lstrip('/')}" for top in (*tops[:1], ""))
        name = entry_name(artist, title)
        entries.append(Entry(f"track {n}", location, name, other_locations=tuple(rooted)))
    return Listing(entries)


def _fields(path: Path, data: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = 0
    while at < len(data):
        start = at + _HEADER_BYTES
        end = start + int.from_bytes(data[at + 4 : start], "big")
        if end > len(data):
            raise FileError(path, "is a Serato crate that is cut short; save it again in Serato")
        yield data[at : at + 4], data[start:end]
        at = end

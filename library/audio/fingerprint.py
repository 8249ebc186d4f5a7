"""A name for the audio in a file, which moving or retagging the file does not change."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

import av

from library.audio.container import open_audio


def fingerprint(path: Path | str) -> str:
    """Reads the file but does not decode it."""
    with open_audio(Path(path)) as source:
        return Payload().read(source.packets()).fingerprint


class Payload:
    """The coded audio without its wrapping.

    Corrections, pins and plans refer to fingerprints, so their definition must never change.
    """

    def __init__(self) -> None:
        self._digest = hashlib.sha256()
        self.size_bytes = 0

    @property
    def fingerprint(self) -> str:
        return self._digest.hexdigest()[:32]

    def passing(self, packets: Iterator[av.Packet]) -> Iterator[av.Packet]:
        """Take in packets on their way to a decoder."""
        for packet in packets:
            if size := packet.size:
                self._digest.update(packet)  # type: ignore[arg-type]
                self.size_bytes += size
            yield packet

    def read(self, packets: Iterator[av.Packet]) -> "Payload":
        for _ in self.passing(packets):
            pass
        return self

"""A name for the audio in a file, which moving or retagging the file does not change."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from library.audio.container import Source, open_audio


@dataclass(frozen=True)
class Payload:
    """The coded audio without its wrapping, measured without decoding it."""

    fingerprint: str
    size_bytes: int
    duration_s: float  # from the packets, since headers lie; 0 where they do not tell


def fingerprint(path: Path | str) -> str:
    with open_audio(Path(path)) as source:
        return measure_payload(source).fingerprint


def measure_payload(source: Source) -> Payload:
    """Corrections and plans refer to fingerprints, so their definition must never change."""
    digest, size, ticks = hashlib.sha256(), 0, 0
    for packet in source.packets():
        if packet.size:
            digest.update(packet)
            size += packet.size
            ticks += packet.duration or 0
    return Payload(digest.hexdigest()[:32], size, float(ticks * (source.stream.time_base or 0)))

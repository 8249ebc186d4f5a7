"""A name for the audio in a file, which moving or retagging the file does not change."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

import av

from library.audio.container import AudioFile, open_audio


def fingerprint(path: Path | str) -> str:
    """Reads the file but does not decode it."""
    with open_audio(Path(path)) as source:
        return Payload(source).read().fingerprint


class Payload:
    """The coded audio without its wrapping, and what of the wrapping sets its clock.

    Corrections, pins and plans refer to fingerprints, so their definition must never change.
    """

    def __init__(self, source: AudioFile) -> None:
        self._source = source
        self._digest = hashlib.sha256()
        self.size_bytes = 0

    @property
    def fingerprint(self) -> str:
        return self._digest.hexdigest()[:32]

    def packets(self) -> Iterator[av.Packet]:
        """Take in the packets on their way to a decoder."""
        for packet in self._source.packets():
            if size := packet.size:
                if not self.size_bytes:
                    self._digest.update(self._clock(packet).encode())
                self._digest.update(packet)  # type: ignore[arg-type]
                self.size_bytes += size
            yield packet

    def read(self) -> "Payload":
        for _ in self.packets():
            pass
        return self

    def _clock(self, first: av.Packet) -> str:
        """The same packets put their beats elsewhere once a tagger drops the encoder's delay."""
        stream, codec = self._source.stream, self._source.stream.codec_context
        delay = 0
        if self._source.format in ("mp3", "mov") and stream.time_base:
            ticks = (stream.start_time or 0) - (first.pts or 0)
            delay = round(ticks * stream.time_base * codec.sample_rate)
        layout = f"{codec.name} {codec.layout.nb_channels}" if codec.name.startswith("pcm") else ""
        return f"{codec.sample_rate} {delay} {layout}\n"

"""Gapless decoding to stereo. The analysis and the renderer count the same samples."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

import av
import numpy as np
import soxr

from library.audio.channels import stereo_planes
from library.audio.container import Source, open_audio
from library.errors import FileError

_BLOCK = 2**16  # samples: few calls from Python, and still inside the cache
_RATES = range(1000, 768001)


def decode(
    path: Path | str, *, rate: int, start_s: float = 0, end_s: float | None = None
) -> np.ndarray:
    """Samples round(start_s * rate) up to round(end_s * rate), or as many as the file has."""
    wanted = None if end_s is None else max(0, round(end_s * rate) - round(start_s * rate))
    blocks, count = [np.empty((0, 2), np.float32)], 0
    for block in stream(path, rate=rate, start_s=start_s):
        blocks.append(block)
        count += len(block)
        if wanted is not None and count >= wanted:
            break
    return np.concatenate(blocks)[:wanted]


def stream(
    path: Path | str, *, rate: int | None = None, start_s: float = 0
) -> Iterator[np.ndarray]:
    """Blocks (samples, 2) from sample round(start_s * rate) on, by default at the file's rate."""
    if start_s < 0:
        raise ValueError(f"start_s is {start_s}, before the start of the file")
    with open_audio(Path(path)) as source:
        decoder = Decoder(source)
        rate = rate or decoder.rate
        blocks: Iterator[np.ndarray] = (np.stack(planes, axis=1) for planes in decoder.planes())
        unwanted = round(start_s * rate)
        for block in resampled(blocks, decoder.rate, rate, channels=2):
            if unwanted < len(block):
                yield block[unwanted:]
            unwanted = max(0, unwanted - len(block))


def resampled(
    blocks: Iterable[np.ndarray], rate: int, new_rate: int, *, channels: int, quality: str = "HQ"
) -> Iterator[np.ndarray]:
    """The same sound at another rate, with no delay."""
    if rate == new_rate:
        yield from blocks
        return
    resampler = soxr.ResampleStream(rate, new_rate, channels, quality=quality)
    block = None
    for block in blocks:
        yield resampler.resample_chunk(block)
    if block is not None:
        yield resampler.resample_chunk(block[:0], last=True)


class Decoder:
    """One pass over a file. A damaged frame becomes silence, so later beats keep their time."""

    def __init__(self, source: Source, packets: Iterable[av.Packet] | None = None) -> None:
        self._source = source
        self._packets = packets or source.packets()
        self.rate: int = source.stream.codec_context.sample_rate
        self.damaged_s = 0.0
        if self.rate not in _RATES:
            raise FileError(source.path, "is not audio in a format that mixer reads, or is damaged")

    def planes(self) -> Iterator[np.ndarray]:
        """Blocks (2, samples) at `rate`: decoders make whole channels, and sums are faster so."""
        for rate, frames in groupby(self._long_frames(), lambda frame: frame.sample_rate):
            if rate == self.rate:
                yield from map(stereo_planes, frames)
            else:  # files joined end to end
                blocks = (np.stack(stereo_planes(frame), axis=1) for frame in frames)
                yield from (block.T for block in resampled(blocks, rate, self.rate, channels=2))

    def _long_frames(self) -> Iterator[av.AudioFrame]:
        """A codec's frames are tiny, so they are joined before numpy sees them."""
        fifo, decode_packet = av.AudioFifo(), self._source.stream.codec_context.decode
        frame = None
        for packet in self._packets:
            try:
                frames = decode_packet(packet)
            except av.FFmpegError:
                self.damaged_s += float((packet.duration or 0) * packet.time_base)
                frames = self._silence_for(packet, frame)
            for frame in frames:
                frame.pts = None  # time is counted in samples: timestamps can jump
                try:
                    fifo.write(frame)
                except ValueError:  # the rate or the channels changed
                    yield from fifo.read_many(_BLOCK, partial=True)
                    fifo = av.AudioFifo()
                    fifo.write(frame)
            if fifo.samples >= _BLOCK:
                yield from fifo.read_many(_BLOCK)
        yield from fifo.read_many(_BLOCK, partial=True)
        if frame is None:
            raise FileError(self._source.path, "holds no audio that can be decoded")

    def _silence_for(self, packet: av.Packet, like: av.AudioFrame | None) -> list[av.AudioFrame]:
        if like is None or not packet.duration:
            return []
        samples = round(packet.duration * packet.time_base * like.sample_rate)
        if not 0 < samples <= _BLOCK:
            return []
        frame = av.AudioFrame(like.format.name, like.layout, samples)
        frame.sample_rate = like.sample_rate
        for plane in frame.planes:
            plane.update((b"\x80" if like.format.bits == 8 else b"\0") * plane.buffer_size)
        return [frame]

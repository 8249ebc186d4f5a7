"""Writing audio files, with tags and chapters, as the blocks arrive."""

import errno
import os
import struct
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import BinaryIO

import av
import numpy as np

from library.audio.resample import resampled
from library.errors import FileError, MixerError
from mixer.output import SIGNATURE
from mixer.plans.tracklist import Chapter
from mixer.rendering.mastering.limiter import CEILING_DB, LOSSY_CEILING_DB
from mixer.rendering.output import mp3
from mixer.rendering.output.late_chapters import add_late_chapters
from mixer.rendering.settings import RATE, samples
from mixer.text import printable

_LARGEST = 2**32 - 1  # sizes and positions have 32 bits: 4 GB, and 27 hours
_SAMPLE = Fraction(1, RATE)
_NOISE = 2**18  # samples of dither, which then repeats: 6 s
_SETS_CHAPTERS = hasattr(av.container.OutputContainer, "set_chapters")  # not on PyAV 15


@dataclass(frozen=True)
class Format:
    muxer: str
    codec: str
    bit_rate: int | None = None  # None: lossless, at 16 bits
    rate: int = RATE
    options: dict[str, str] = field(default_factory=dict)


FORMATS = {
    ".wav": Format("wav", "pcm_s16le", options={"rf64": "auto"}),
    ".flac": Format("flac", "flac"),
    ".mp3": Format("mp3", "libmp3lame", 1000 * mp3.KBPS, options={"id3v2_version": "3"}),
    ".m4a": Format("ipod", "aac", 256_000, options={"movie_timescale": str(RATE)}),
    ".opus": Format("opus", "libopus", 192_000, rate=48000),
}
# M4A is missing: its index is written last, and nothing can be played without that.
STREAM_FORMATS = {
    "wav": Format("wav", "pcm_s16le"),
    "raw": Format("s16le", "pcm_s16le"),
    "flac": FORMATS[".flac"],
    "mp3": FORMATS[".mp3"],
    "opus": FORMATS[".opus"],
}
_CLOSED = errno.EPIPE, errno.ECONNRESET, errno.EINVAL  # the last is how Windows says it


def format_of(path: Path) -> Format:
    if path.suffix.lower() not in FORMATS:
        raise FileError(path, f"the extension picks the format; use one of {', '.join(FORMATS)}")
    return FORMATS[path.suffix.lower()]


def stream_format(name: str) -> Format:
    if name not in STREAM_FORMATS:
        raise MixerError(f"a stream cannot be {name!r}; use one of {', '.join(STREAM_FORMATS)}")
    return STREAM_FORMATS[name]


def encode(
    blocks: Iterable[np.ndarray], path: Path, tags: dict[str, str], chapters: Sequence[Chapter] = ()
) -> None:
    form, length = format_of(path), 0

    def counted() -> Iterator[np.ndarray]:
        nonlocal length
        for block in blocks:
            length += len(block)
            yield block

    with open_output(path, tags, chapters) as stream:
        for packet in encoded(counted(), stream, form):
            container_of(stream).mux(packet)
    if form.muxer == "mp3":
        mp3.state_mp3_length(path, length)


@contextmanager
def open_output(
    path: Path, tags: dict[str, str], chapters: Sequence[Chapter] = ()
) -> Iterator[av.AudioStream]:
    """The one stream of a new file, whose container is to be given its packets."""
    form = format_of(path)
    # An absolute path, since FFmpeg would read "name:" at the start as a protocol.
    with av.open(str(path.absolute()), "w", form.muxer, container_options=form.options) as file:
        stream = _add_stream(file, form, tags)
        _add_chapters(file, form, chapters)
        file.start_encoding()
        yield stream
    if form.muxer == "wav" and chapters:
        _append_wav_markers(path, chapters)
    elif not _SETS_CHAPTERS:
        add_late_chapters(path, form.muxer, chapters)


def container_of(stream: av.AudioStream) -> av.container.OutputContainer:
    assert isinstance(stream.container, av.container.OutputContainer)
    return stream.container


def encoded(
    blocks: Iterable[np.ndarray], stream: av.AudioStream, form: Format, position: int = 0
) -> Iterator[av.Packet]:
    """The packets of audio that starts at sample `position` of the mix, to the encoder's last."""
    if form.muxer == "mp3":
        for number, data in enumerate(mp3.mp3_frames(_sixteen_bit(blocks, position))):
            yield packet_of(stream, data, position + number * mp3.FRAME, mp3.FRAME)
        return
    blocks = resampled(blocks, RATE, form.rate) if form.bit_rate else _sixteen_bit(blocks, position)
    for block in filter(len, blocks):
        kind = "flt" if form.bit_rate else "s16"
        frame = av.AudioFrame.from_ndarray(block.reshape(1, -1), kind, "stereo")
        frame.sample_rate, frame.time_base, frame.pts = form.rate, Fraction(1, form.rate), position
        position += len(block)
        yield from stream.encode(frame)
    yield from stream.encode(None)


def packet_of(stream: av.AudioStream, data: bytes, at: int, duration: int) -> av.Packet:
    """Whole frames that are encoded already, timed in samples."""
    packet = av.Packet(data)
    packet.stream, packet.time_base, packet.is_keyframe = stream, _SAMPLE, True
    packet.pts = packet.dts = at
    packet.duration = duration
    return packet


def encode_stream(
    blocks: Iterable[np.ndarray], output: BinaryIO, form: Format, tags: dict[str, str]
) -> bool:
    """Write each block as it arrives, never going back. Returns False if the reader left first."""
    spool = _Spool()
    with av.open(spool, "w", form.muxer, container_options=form.options) as file:
        stream = _add_stream(file, form, tags)
        for packet in encoded(blocks, stream, form):
            file.mux(packet)
            if not spool.empty_into(output):
                return False
    return spool.empty_into(output)


class _Spool:
    """Takes FFmpeg's writes, so that a closed pipe or Ctrl-C is met outside its callbacks."""

    def __init__(self) -> None:
        self._data = bytearray()

    def write(self, data: bytes) -> int:
        self._data += data
        return len(data)

    def empty_into(self, output: BinaryIO) -> bool:
        try:
            while self._data:
                del self._data[: output.write(bytes(self._data))]  # unbuffered, it may take part
            output.flush()
        except OSError as error:
            if error.errno in _CLOSED:
                return False
            raise MixerError(f"the stream cannot be written: {error.strerror}") from error
        return True


def _add_stream(
    file: av.container.OutputContainer, form: Format, tags: dict[str, str]
) -> av.AudioStream:
    stream = file.add_stream(form.codec, form.rate, layout="stereo")
    assert isinstance(stream, av.AudioStream)
    if form.bit_rate:
        stream.codec_context.bit_rate = form.bit_rate
    else:
        stream.codec_context.format = "s16"
    file.metadata.update({name: printable(text) for name, text in tags.items()})
    file.metadata["comment"] = SIGNATURE
    return stream


def dithered(block: np.ndarray, position: int = 0) -> np.ndarray:
    """16-bit samples. Triangular noise of one step turns the rounding error into even hiss.

    The noise depends on the `position` in the mix alone, wherever the encoder started.
    """
    steps, done = block * np.float32(32768), 0
    while done < len(steps):
        noise = _noise()[(position + done) % _NOISE :][: len(steps) - done]
        steps[done : done + len(noise)] += noise
        done += len(noise)
    return np.rint(steps, out=steps).clip(-32768, 32767, out=steps).astype(np.int16)


@cache
def _noise() -> np.ndarray:
    return np.random.default_rng(0).triangular(-1, 0, 1, (_NOISE, 2)).astype(np.float32)


def _sixteen_bit(blocks: Iterable[np.ndarray], position: int) -> Iterator[np.ndarray]:
    for block in blocks:
        yield dithered(block, position)
        position += len(block)


def _add_chapters(
    file: av.container.OutputContainer, form: Format, chapters: Sequence[Chapter]
) -> None:
    if form.muxer in ("flac", "opus"):  # Vorbis comments, as Xiph's chapter extension has them
        for number, chapter in enumerate(chapters[:1000]):
            minutes, ms = divmod(round(1000 * chapter.start_s), 60_000)
            time = f"{minutes // 60:02}:{minutes % 60:02}:{ms / 1000:06.3f}"
            file.metadata[f"CHAPTER{number:03}"] = time
            file.metadata[f"CHAPTER{number:03}NAME"] = chapter.name
    elif form.muxer != "wav" and _SETS_CHAPTERS:
        file.set_chapters([
            {
                "id": number,
                "start": round(1000 * chapter.start_s),
                "end": round(1000 * chapter.end_s),
                "time_base": Fraction(1, 1000),
                "metadata": {"title": chapter.name},
            }
            for number, chapter in enumerate(chapters)
        ])  # fmt: skip


def _append_wav_markers(path: Path, chapters: Sequence[Chapter]) -> None:
    """Chapters as the named cue points that audio editors show. FFmpeg writes none in a WAV."""
    points, labels = [], []
    for number, chapter in enumerate(chapters, 1):
        if (at := samples(chapter.start_s)) <= _LARGEST:
            points.append(struct.pack("<II4sIII", number, at, b"data", 0, 0, at))
            labels.append(
                _chunk(b"labl", struct.pack("<I", number) + chapter.name.encode() + b"\0")
            )
    markers = _chunk(b"cue ", struct.pack("<I", len(points)) + b"".join(points))
    markers += _chunk(b"LIST", b"adtl" + b"".join(labels))
    with path.open("r+b") as file:
        large = file.read(4) == b"RF64"  # which keeps its size in the ds64 chunk
        size = file.seek(0, os.SEEK_END) + len(markers) - 8
        if large or size <= _LARGEST:
            file.write(markers)
            file.seek(20 if large else 4)
            file.write(struct.pack("<Q" if large else "<I", size))


def _chunk(name: bytes, data: bytes) -> bytes:
    return name + struct.pack("<I", len(data)) + data + b"\0" * (len(data) % 2)


def ceiling_db(form: Format) -> float:
    return LOSSY_CEILING_DB if form.bit_rate else CEILING_DB

"""Chapters in a WAV file, as the named cue points that audio editors show. FFmpeg writes none."""

import os
import struct
from collections.abc import Sequence
from pathlib import Path

from mixer.plans.tracklist import Chapter
from mixer.rendering.settings import samples

_LARGEST = 2**32 - 1  # sizes and positions have 32 bits: 4 GB, and 27 hours


def append_markers(path: Path, chapters: Sequence[Chapter]) -> None:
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

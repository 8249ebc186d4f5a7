"""Chapters for a finished MP3 or M4A, where PyAV is too old to write them (macOS 12 and 13)."""

import os
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

from mutagen import id3

from mixer.plans.tracklist import Chapter

_MOST = 255  # chapters in either list, and bytes of a name in an M4A


def add_late_chapters(path: Path, muxer: str, chapters: Sequence[Chapter]) -> None:
    """`path` is a file that FFmpeg's `muxer` has just written. Other formats are left alone."""
    if chapters and muxer == "mp3":
        _add_id3_chapters(path, chapters)
    elif chapters and muxer == "ipod":
        _add_nero_chapters(path, chapters[:_MOST])


def _add_id3_chapters(path: Path, chapters: Sequence[Chapter]) -> None:
    # mutagen sorts frames by size and then by id, and some players list them as they come.
    sizes = [len(chapter.name.encode("utf-16")) for chapter in chapters]
    ids = [f"{n:05}".ljust(5 + max(sizes) - size, "_") for n, size in enumerate(sizes)]
    tags = id3.ID3(path, v2_version=3)
    flags = id3.CTOCFlags.TOP_LEVEL | id3.CTOCFlags.ORDERED
    tags.add(id3.CTOC(element_id="toc", flags=flags, child_element_ids=ids[:_MOST]))
    for id, chapter in zip(ids, chapters, strict=True):
        start_ms, end_ms = round(1000 * chapter.start_s), round(1000 * chapter.end_s)
        name = id3.TIT2(encoding=id3.Encoding.UTF16, text=chapter.name)
        tags.add(id3.CHAP(element_id=id, start_time=start_ms, end_time=end_ms, sub_frames=[name]))
    tags.save(v2_version=3)


def _add_nero_chapters(path: Path, chapters: Sequence[Chapter]) -> None:
    """FFmpeg ends the file with the box moov, and that with udta, so the list can be appended."""
    body = struct.pack(">B7xB", 1, len(chapters))
    for chapter in chapters:
        name = chapter.name.encode()[:_MOST].decode(errors="ignore").encode()
        body += struct.pack(">QB", round(1e7 * chapter.start_s), len(name)) + name
    with path.open("r+b") as file:
        end = file.seek(0, os.SEEK_END)
        moov = _last_box(file, 0, end)
        udta = _last_box(file, moov + 8, end)
        file.seek(end)
        added = file.write(struct.pack(">I4s", 8 + len(body), b"chpl") + body)
        for start in (moov, udta):
            file.seek(start)
            file.write(struct.pack(">I", end + added - start))


def _last_box(file: BinaryIO, start: int, end: int) -> int:
    while True:
        file.seek(start)
        size, _, large = struct.unpack(">I4sQ", file.read(16).ljust(16, b"\0"))
        size = large if size == 1 else size
        if not size or start + size >= end:
            return start
        start += size

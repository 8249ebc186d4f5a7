"""Artist, title and the rest, from whichever tags a file has, else from its name."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

from library.audio.container import AudioFile, open_file
from library.audio.legacy_text import repaired

# Each field's names in Vorbis comments, APE and FFmpeg, then ID3, MP4 and ASF; the best first.
_NAMES = {
    "artist": ("artist", "tpe1", "©art", "author", "albumartist", "album_artist", "tpe2", "aart"),
    "title": ("title", "tit2", "©nam"),
    "album": ("album", "talb", "©alb", "wm/albumtitle"),
    "genre": ("genre", "tcon", "©gen", "wm/genre"),
    "bpm": ("bpm", "tbpm", "txxx:bpm", "tmpo", "wm/beatsperminute", "tempo"),
    "key": (
        *("initialkey", "key", "tkey", "txxx:initialkey", "txxx:initial key"),
        *("----:com.apple.itunes:initialkey", "wm/initialkey"),
    ),
}
# By FFmpeg's name for the container, since the extension may be wrong. FFmpeg's own reading misses
# APE tags on MP3, all but the first of repeated ID3 values and MP4's tempo, so it comes last.
_READERS = {
    "mp3": ("id3.ID3", "apev2.APEv2"),
    "aac": ("id3.ID3", "apev2.APEv2"),
    "flac": ("flac.FLAC", "id3.ID3"),
    "ogg": ("oggvorbis.OggVorbis", "oggopus.OggOpus"),
    "mov": ("mp4.MP4",),
    "asf": ("asf.ASF",),
    "aiff": ("aiff.AIFF",),
    "wav": ("wave.WAVE",),
    "dsf": ("dsf.DSF",),
    **dict.fromkeys(("ape", "wv", "mpc", "mpc8", "tak"), ("apev2.APEv2",)),
    "tta": ("id3.ID3", "apev2.APEv2"),
}
_TRACK_NUMBER = re.compile(r"^(?:\d{1,3}\s*(?:[.)]|\s-)\s+|0\d[\s._-]+)(?=\S)")
_LONGEST = 500  # characters


@dataclass(frozen=True)
class Tags:
    title: str
    artist: str | None = None
    album: str | None = None
    genre: str | None = None
    bpm: str | None = None
    key: str | None = None


def read_tags(source: AudioFile) -> Tags:
    found: dict[str, str] = {}
    for tags in _tag_sets(source):
        for field, names in _NAMES.items():
            if text := next(filter(None, (tags.get(name) for name in names)), None):
                found.setdefault(field, text)
    artist, title = from_file_name(source.path.stem)
    if artist:
        found.setdefault("artist", artist)
    return Tags(**{"title": title} | found)


def from_file_name(stem: str) -> tuple[str | None, str]:
    """Artist and title in "01 - Artist - Title", "Artist_-_Title" or just "Title"."""
    name = _clean(stem if " " in stem else stem.replace("_", " "))
    name = _TRACK_NUMBER.sub("", name)
    parts = re.split(r" [-–—] ", name, maxsplit=1)
    return (parts[0], parts[1]) if len(parts) == 2 else (None, name or "?")


def _tag_sets(source: AudioFile) -> Iterator[dict[str, str]]:
    for reader in _READERS.get(source.format, ()):
        module, name = reader.split(".")
        read = getattr(import_module(f"mutagen.{module}"), name)
        # ID3v1 cuts text at 30 letters, so it is left to the end, below APE tags.
        yield _read(source, partial(read, load_v1=False) if name == "ID3" else read)
    yield _texts(source.stream.metadata if source.format == "ogg" else {})
    yield _texts(source.container.metadata)
    yield _id3v1(source)


def _read(source: AudioFile, read: Callable[[Any], Any]) -> dict[str, str]:
    # Damaged tags make a parser raise almost anything, and must not cost the track.
    with suppress(Exception), open_file(source.path) as file:
        return _texts(read(file))
    return {}


def _id3v1(source: AudioFile) -> dict[str, str]:
    def read(file: Any) -> Mapping[str, Any]:
        from mutagen.id3 import ParseID3v1

        file.seek(-128, 2)
        tail = file.read()
        return ParseID3v1(tail) if tail.startswith(b"TAG") else {}

    return _read(source, read)


def _texts(tags: Mapping[str, Any]) -> dict[str, str]:
    wanted = {name for names in _NAMES.values() for name in names}
    return {name.lower(): _joined(value) for name, value in tags.items() if name.lower() in wanted}


def _joined(value: Any) -> str:
    """Repeated values in one line, each once."""
    value = getattr(value, "genres", value)  # ID3 gives genres by number
    values = [value] if isinstance(value, str) or not isinstance(value, Iterable) else value
    texts = (v.decode(errors="surrogateescape") if isinstance(v, bytes) else str(v) for v in values)
    lines = (_clean(text[: 4 * _LONGEST]) for text in texts)
    return "; ".join(dict.fromkeys(filter(None, lines)))[:_LONGEST]


def _clean(text: str) -> str:
    words = repaired(text).replace("\0", " ").replace("\ufeff", "").split()
    return unicodedata.normalize("NFC", " ".join(words))

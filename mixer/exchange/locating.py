"""Finding the file that a playlist's entry means, on this machine."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote

from library.errors import MixerError
from library.track import Track
from mixer.exchange.entries import Entry

_ADDRESS = re.compile(r"(?!file:)[a-z][a-z0-9+.-]+://|(spotify|tidal|soundcloud|beatport):\S", re.I)
_FILE_URL = re.compile(r"file:(?://(?:localhost)?(?=/|[a-z]:))?(?:/(?=[a-z]:))?", re.IGNORECASE)
_COUNT_OR_TIME = re.compile(r"\s*(\d+[.)]\s+|\[?\d+(:\d\d)+\]?\s+|[-*•]\s+|\d+\s+(-\s+)?)")
_COMMONPLACE = {"track", "audio", "audiotrack", "title", "untitled", "unknown", "intro", "outro"}
_SAME_LENGTH_S = 5  # programs round lengths, and guess those of some MP3s
_LONGEST_PATH = 4096


class NotFound(MixerError):
    """Why an entry has no file."""


class Locator:
    """Looks where an entry points, then among the `known` tracks and around the playlist."""

    def __init__(self, folder: Path, known: Sequence[Track]) -> None:
        self._folder, self._known = folder, known
        self._contents: dict[Path, dict[str, list[str]]] = {}

    def as_written(self, entry: Entry) -> Path | None:
        """The file at the entry's own path, give or take spelling."""
        if _ADDRESS.match(entry.location):
            return None
        paths = [self._folder / spelling for spelling in _spellings(entry.location)]
        found = next(filter(_is_file, paths), None)
        found = found or next(filter(None, map(self._in_any_case, paths)), None)
        return found and _tidied(found)

    def _by_path(self, entry: Entry) -> Path:
        """The same file, perhaps under another machine's folders."""
        if _ADDRESS.match(entry.location):
            raise NotFound("is a web address, and those are never opened")
        if found := self.as_written(entry):
            return found
        for spelling in _spellings(entry.location):
            if found := self._by_tail(Path(spelling).parts, entry):
                return found
        raise NotFound("was not found; index the folder that holds it")

    def locate(self, entry: Entry) -> Path:
        try:
            return self._by_path(entry)
        except NotFound:
            if not _ADDRESS.match(entry.location) and (found := self._by_name(entry)):
                return found
            raise

    def _in_any_case(self, path: Path) -> Path | None:
        found = Path(path.anchor)
        for part in path.parts[1:]:
            names = [part] if part == ".." else self._listed(found).get(_folded(part), [])
            if part not in names and len(names) != 1:
                if not os.path.isdir(found / part):  # noqa: PTH112 (it may be closed to listing)
                    return None
                names = [part]
            found /= part if part in names else names[0]
        return found if _is_file(found) else None

    def _listed(self, folder: Path) -> dict[str, list[str]]:
        if folder not in self._contents:
            self._contents[folder] = defaultdict(list)
            with suppress(OSError, ValueError):
                for child in folder.iterdir():
                    self._contents[folder][_folded(child.name)].append(child.name)
        return self._contents[folder]

    def _by_tail(self, parts: tuple[str, ...], entry: Entry) -> Path | None:
        """The file whose path ends most like the entry's."""
        if not parts:
            return None
        wanted = [_folded(part) for part in reversed(parts)]
        namesakes = [t for t in self._by_file_name.get(wanted[0], []) if _fits(t, entry)]
        shared = [_shared_tail(wanted, track.path) for track in namesakes]
        # Every album has its "01 Track.mp3": such a name counts only together with its folder.
        telling = set(re.findall(r"[^\W\d_]+", _folded(Path(parts[-1]).stem))) - _COMMONPLACE
        least = 1 if telling or len(parts) == 1 else 2
        for length in range(min(len(parts), 8), least - 1, -1):
            if best := [t for t, count in zip(namesakes, shared, strict=True) if count >= length]:
                return _the_one(best)
            for base in (self._folder, self._folder.parent):
                if found := self._in_any_case(base.joinpath(*parts[-length:])):
                    return _tidied(found)
        return None

    def _by_name(self, entry: Entry) -> Path | None:
        name = entry.name
        for _ in range(3):  # a tracklist may put a number and a time before the name
            if tracks := [t for t in self._by_words.get(_words(name), []) if _fits(t, entry)]:
                return _the_one(tracks)
            if not (prefix := _COUNT_OR_TIME.match(name)):
                break
            name = name[prefix.end() :]
        return None

    @cached_property
    def _by_file_name(self) -> dict[str, list[Track]]:
        tracks = defaultdict(list)
        for track in self._known:
            tracks[_folded(track.path.name)].append(track)
        return tracks

    @cached_property
    def _by_words(self) -> dict[str, list[Track]]:
        tracks = defaultdict(list)
        for track in self._known:
            names = {_words(f"{track.artist or ''} {track.title}"), _words(track.path.stem)}
            for name in names - {""}:
                tracks[name].append(track)
        return tracks


def _spellings(location: str) -> Iterator[str]:
    """The paths that a location may stand for, the most literal first."""
    if not 0 < len(location) <= _LONGEST_PATH:
        return
    if url := _FILE_URL.match(location):
        location = location[url.end() :]
    unquoted = [unquote(location, errors="surrogateescape"), unquote(location, "cp1252")]
    readings = [*unquoted, location] if url else [location, *unquoted]
    readings.append(location.strip("\"'"))  # as file managers copy a path
    with suppress(UnicodeError):  # the bytes may be a name that is itself not UTF-8
        readings.append(os.fsdecode(location.encode("cp1252", "surrogateescape")))
    slashed = (each for text in readings for each in (text, text.replace("\\", "/")))
    for text in dict.fromkeys(slashed):
        if "\0" not in text:
            yield os.path.expanduser(text) if text.startswith("~/") else text  # noqa: PTH111


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (pathlib raises on a name that is too long)


def _the_one(tracks: list[Track]) -> Path:
    present = [track for track in tracks if _is_file(track.path)]
    if not present:
        raise NotFound(f"is in the library, but {tracks[0].path} is missing; is its drive there?")
    if len({track.recording for track in present}) > 1:
        raise NotFound(f"could be {present[0].path} or {present[-1].path}; give its whole path")
    return present[0].path


def _fits(track: Track, entry: Entry) -> bool:
    return entry.duration_s is None or abs(track.duration_s - entry.duration_s) <= _SAME_LENGTH_S


def _shared_tail(wanted: list[str], path: Path) -> int:
    pairs = zip(wanted, reversed(path.parts), strict=False)
    return [*(name == _folded(part) for name, part in pairs), False].index(False)


def _tidied(path: Path) -> Path:
    """Without "..", which only the file system can follow when links are on the way."""
    return path.parent.resolve() / path.name if ".." in path.parts else path


def _folded(name: str) -> str:
    return unicodedata.normalize("NFD", name).casefold()


def _words(name: str) -> str:
    bare = "".join(c for c in _folded(name) if not "\u0300" <= c <= "\u036f")
    return " ".join(re.findall(r"[^\W_]+", bare))

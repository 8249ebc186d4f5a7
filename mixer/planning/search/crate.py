"""Which of the tracks on offer a set can use, and how one artist's tracks are kept apart."""

import math
import os
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from library.errors import Hint
from library.store.library import Library
from library.store.survey import Survey
from library.track import Track
from mixer.planning.search.versions import Songs, is_marked, main_artist
from mixer.planning.settings import Settings
from mixer.planning.transitions.playable import SHORT_ITEM_S
from mixer.text import track_name

MOST_STRETCH_PERCENT = 25
Tempos = Sequence[float]  # a path, or one tempo to hold; none where each track keeps its own


class Crate(NamedTuple):
    tracks: list[Track]
    left_out: list[tuple[Track, str]]  # each with the reason


def playable(tracks: Iterable[Track], settings: Settings, path: Tempos = ()) -> Crate:
    """Keeps the order, and repeats."""
    faults = [(track, unplayable(track, settings, path)) for track in tracks]
    return Crate([t for t, why in faults if not why], [(t, why) for t, why in faults if why])


def usable(
    tracks: Iterable[Track], settings: Settings, first: Iterable[Track] = (), path: Tempos = ()
) -> Crate:
    """Keeps the order. Of copies of one recording it keeps one: that in `first`, if any."""
    crate, kept = Crate([], []), {track.recording: track for track in first}
    seen = set()
    for track in tracks:
        fault = unplayable(track, settings, path)
        if fault is None and track.id in seen:
            fault = Hint("it is listed twice; keep the order to repeat it", "--keep-order")
        elif fault is None and (other := kept.setdefault(track.recording, track)).id != track.id:
            fault = f"it is a copy of {track_name(other.artist, other.title)} ({other.path})"
        seen.add(track.id)
        if fault is None:
            crate.tracks.append(track)
        else:
            crate.left_out.append((track, fault))
    return crate


def chosen(library: Library, tracks: list[Track], named: Container[int]) -> Crate:
    """Keeps the order, and every named track. Of the rest: music, in one version of each song."""
    spoken, lengths_s = np.array([(t.spoken, t.duration_s) for t in tracks]).reshape(-1, 2).T
    kept, others = [], []
    for track, wanted in zip(tracks, is_music(spoken > 0, lengths_s), strict=True):
        if wanted or track.id in named:
            kept.append(track)
        else:
            others.append((track, "it is speech" if track.spoken else "it is as short as a jingle"))
    kept, versions = one_of_each(library, kept, named)
    return Crate(kept, [(t, f"{why}; name or list it to play it") for t, why in others + versions])


def one_of_each(library: Library, tracks: list[Track], named: Container[int]) -> Crate:
    """Of a song's versions: those named, else the best rated, else one with a plain title."""
    songs, faults = Songs(library, (track for track in tracks if track.id in named)), {}
    others = [track for track in tracks if track.id not in named]
    others.sort(key=lambda t: (-(t.rating or 0), is_marked(t), t.title, t.fingerprint))
    for track, sound in zip(others, library.sounds(others), strict=True):
        if other := songs.take(track, sound):
            faults[track] = f"it is a version of {track_name(other.artist, other.title)}"
    return Crate([track for track in tracks if track not in faults], list(faults.items()))


def is_music(spoken: np.ndarray, lengths_s: np.ndarray) -> np.ndarray:
    """Neither speech nor a jingle. Where all is short, nothing is taken for a jingle."""
    songs = ~spoken & (lengths_s >= SHORT_ITEM_S)
    return songs if songs.any() else ~spoken


def is_item(track: Track) -> bool:
    """Speech or a jingle, which is played as it is, whatever the tempo of the set."""
    return track.spoken or track.duration_s < SHORT_ITEM_S


def distinct(survey: Survey, numbers: np.ndarray, seen: set[int]) -> Iterator[tuple[int, Track]]:
    """As `survey.tracks`, less unusable files and the recordings in `seen`, to which it adds."""
    for place, track in survey.tracks(numbers):
        if track.recording not in seen and _unusable(track) is None:
            seen.add(track.recording)
            yield place, track


def unplayable(track: Track, settings: Settings, path: Tempos = ()) -> str | None:
    """Why a track cannot be in a set, and what would let it in."""
    tempos = held_tempos(settings, path)
    if (fault := _unusable(track)) or not tempos or is_item(track):
        return fault
    if track.bpm is None:
        return f"it has no beat to bring to {tempo_name(tempos)}"
    if reaches(track.bpm, tempos, settings):
        return None
    percent = 100 * float(stretch_needed(track.bpm, tempos))
    return stretch_hint(
        f"its {track.bpm:.0f} BPM are {percent:.0f}% from {tempo_name(tempos)}",
        percent,
        "let it in",
    )


def stretch_hint(fault: str, percent: float, effect: str) -> str:
    if (limit := math.ceil(percent)) > MOST_STRETCH_PERCENT:
        return fault
    return Hint(f"{fault}; a stretch limit of {limit}% would {effect}", f"--max-stretch {limit}")


def held_tempos(settings: Settings, path: Tempos) -> Tempos:
    return path or ([] if settings.bpm is None else [settings.bpm])


def tempo_name(tempos: Tempos) -> str:
    return "..".join(f"{bpm:g}" for bpm in tempos) + " BPM"


def stretch_needed(bpm: np.ndarray | float, tempos: Tempos) -> np.ndarray:
    """The least that brings a tempo, or its half or double, into the range of `tempos`."""
    readings = np.multiply.outer([0.5, 1, 2], bpm)
    return np.maximum(np.maximum(min(tempos) / readings, readings / max(tempos)), 1).min(axis=0) - 1


def reaches(bpm: np.ndarray | float, tempos: Tempos, settings: Settings) -> np.ndarray:
    return stretch_needed(bpm, tempos) <= settings.max_stretch + 5e-5


def _unusable(track: Track) -> str | None:
    if not os.path.isfile(track.path):  # noqa: PTH113 (Path.is_file can raise)
        return "its file is missing; plug its drive in, or index where it has moved to"
    return "it is silent" if track.loudness_lufs is None else None


def artist_numbers(artists: Iterable[str | None]) -> np.ndarray:
    """For each track, the number of the first track by its artist. Unknown artists all differ."""
    first: dict[str | int, int] = {}
    names = map(main_artist, artists)
    return np.array([first.setdefault(name or k, k) for k, name in enumerate(names)], int)


def crowding(artists: np.ndarray, gap: int) -> np.ndarray:
    """How many pairs by one artist have fewer than `gap` tracks between, along the last axis."""
    count = np.zeros(artists.shape[:-1], int)
    for apart in range(1, min(gap + 1, artists.shape[-1])):
        count += (artists[..., apart:] == artists[..., :-apart]).sum(axis=-1)
    return count


def widest_gap(artists: np.ndarray) -> int:
    """The largest gap that some order of these tracks keeps."""
    counts = np.bincount(artists)
    most, tied = counts.max(), (counts == counts.max()).sum()
    return int((len(artists) - tied) // (most - 1) - 1) if most > 1 else len(artists)

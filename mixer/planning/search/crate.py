"""Which of the tracks on offer a set can use, and how one artist's tracks are kept apart."""

import os
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from library.store.survey import Survey
from library.track import Track
from mixer.planning.settings import Settings
from mixer.planning.transitions.costs import tempo_gap, within_reach
from mixer.text import track_name

_GUESTS = re.compile(r"\s+[(\[]?(?:feat|ft|featuring)\b.*")


class Crate(NamedTuple):
    tracks: list[Track]
    left_out: list[tuple[Track, str]]  # each with the reason


def usable(tracks: Iterable[Track], settings: Settings, first: Iterable[Track] = ()) -> Crate:
    """Keeps the order. Of copies of one recording it keeps one: that in `first`, if any."""
    crate, kept = Crate([], []), {track.recording: track for track in first}
    seen = set()
    for track in tracks:
        fault = unplayable(track, settings)
        if fault is None and track.id in seen:
            fault = "it is listed twice"
        elif fault is None and (other := kept.setdefault(track.recording, track)).id != track.id:
            fault = f"it is a copy of {track_name(other.artist, other.title)} ({other.path})"
        seen.add(track.id)
        if fault is None:
            crate.tracks.append(track)
        else:
            crate.left_out.append((track, fault))
    return crate


def distinct(survey: Survey, numbers: np.ndarray, seen: set[int]) -> Iterator[tuple[int, Track]]:
    """As `survey.tracks`, less unusable files and the recordings in `seen`, to which it adds."""
    for place, track in survey.tracks(numbers):
        if track.recording not in seen and _unusable(track) is None:
            seen.add(track.recording)
            yield place, track


def unplayable(track: Track, settings: Settings) -> str | None:
    """Why a track cannot be in a set, and what would let it in."""
    if (fault := _unusable(track)) or settings.bpm is None:
        return fault
    if track.bpm is None:
        return f"it has no beat to bring to {settings.bpm:g} BPM"
    if within_reach(track.bpm, track.bpm, settings):
        return None
    percent = 100 * (2 ** abs(tempo_gap(track.bpm, settings.bpm)[1]) - 1)
    cure = f"; --max-stretch {int(percent) + 1} would let it in" if percent < 25 else ""
    return f"its {track.bpm:.0f} BPM are {percent:.0f}% from {settings.bpm:g}{cure}"


def _unusable(track: Track) -> str | None:
    if not os.path.isfile(track.path):  # noqa: PTH113 (Path.is_file can raise)
        return "its file is missing; plug its drive in, or index where it has moved to"
    return "it is silent" if track.loudness_lufs is None else None


def artist_numbers(artists: Iterable[str | None]) -> np.ndarray:
    """For each track, the number of the first track by its artist. Unknown artists all differ."""
    first: dict[str | int, int] = {}
    names = (_GUESTS.sub("", (artist or "").casefold()).strip() for artist in artists)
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

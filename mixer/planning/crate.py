"""Which of the tracks on offer a set can use."""

import os
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from library.store.survey import Survey
from library.track import Track
from mixer.planning.costs import tempo_gap, within_reach
from mixer.planning.settings import Settings
from mixer.text import track_name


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

"""A track's rhythmic relatives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from library.analysis.summary import by_name
from library.rhythm.elaboration import cosine_distance, elab
from library.track import Track
from mixer.planning.crate import is_present

_FLOOR = 0.15  # of a typical bar's peak; what stays under it is no onset of the rhythm
_FULL = 0.5  # what reaches this is a whole onset, so that accents matter little
_ELABORATES = 0.25  # the highest `elab` that still counts
_ONE_WAY = 0.15  # and the other way round it must be this much higher


@dataclass(frozen=True)
class Relative:
    track: Track
    distance: float  # 0 is closest


@dataclass(frozen=True)
class Relatives:
    alike: list[Relative]  # by the cosine distance of their beat spectra
    simpler: list[Relative]  # the track has their onsets and more; by `elab`
    more_elaborate: list[Relative]  # they have its onsets and more


def find_relatives(
    tracks: Sequence[Track], summaries: np.ndarray, number: int, offered: np.ndarray, limit: int
) -> Relatives:
    """For track `number`, among the numbers in `offered`."""
    named, track = by_name(summaries), tracks[number]

    def nearest(distances: np.ndarray, allowed: np.ndarray) -> list[Relative]:
        found: dict[int, Relative] = {}
        for k in np.flatnonzero(allowed)[np.argsort(distances[allowed], kind="stable")]:
            other = tracks[offered[k]]
            if len(found) == limit:
                break
            if other.recording not in (track.recording, *found) and is_present(other):
                found[other.recording] = Relative(other, float(distances[k]))
        return list(found.values())

    spectrum, spectra = named["beat_spectrum"][number], named["beat_spectrum"][offered]
    own, others = _onsets(named["pattern"][number]), _onsets(named["pattern"][offered])
    comparable = np.array([tracks[k].beats_per_bar == track.beats_per_bar for k in offered], bool)
    comparable &= others.any(axis=1) & own.any()
    holds, held = elab(own, others), elab(others, own)
    return Relatives(
        nearest(cosine_distance(spectrum, spectra), spectra.any(axis=1) & spectrum.any()),
        nearest(holds, comparable & (holds < _ELABORATES) & (held > holds + _ONE_WAY)),
        nearest(held, comparable & (held < _ELABORATES) & (holds > held + _ONE_WAY)),
    )


def _onsets(patterns: np.ndarray) -> np.ndarray:
    return np.clip((patterns - _FLOOR) / (_FULL - _FLOOR), 0, 1)

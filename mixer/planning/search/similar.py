"""A track's rhythmic relatives."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from library.analysis.summary import by_name
from library.rhythm.elaboration import cosine_distance, elab
from library.store.survey import Survey
from library.track import Track
from mixer.planning.search.crate import distinct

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


def find_relatives(survey: Survey, track: Track, offered: np.ndarray, limit: int) -> Relatives:
    def nearest(distances: np.ndarray, allowed: np.ndarray) -> list[Relative]:
        ranked = np.flatnonzero(allowed)[np.argsort(distances[allowed], kind="stable")]
        found = islice(distinct(survey, offered[ranked], {track.recording}), limit)
        return [Relative(other, float(distances[ranked[place]])) for place, other in found]

    named, numbers = by_name(survey.summaries), np.r_[survey.numbers([track]), offered]
    spectra, onsets = (
        named["beat_spectrum"][numbers].astype("f4"),
        _onsets(named["pattern"][numbers]),
    )
    has_spectrum, has_onsets = np.abs(spectra).sum(axis=1) > 0, onsets.sum(axis=1) > 0
    comparable = (
        has_onsets[0] & has_onsets[1:] & (survey.beats_per_bar[offered] == track.beats_per_bar)
    )
    holds, held = elab(onsets[0], onsets[1:]), elab(onsets[1:], onsets[0])
    return Relatives(
        nearest(cosine_distance(spectra[0], spectra[1:]), has_spectrum[0] & has_spectrum[1:]),
        nearest(holds, comparable & (holds < _ELABORATES) & (held > holds + _ONE_WAY)),
        nearest(held, comparable & (held < _ELABORATES) & (holds > held + _ONE_WAY)),
    )


def _onsets(patterns: np.ndarray) -> np.ndarray:
    return np.clip((patterns.astype(np.float32) - _FLOOR) / (_FULL - _FLOOR), 0, 1)

"""Rough costs of transitions from the summaries alone, to shortlist the ones worth rating."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from library.analysis.spans import SPAN_SIZE, Spans
from library.analysis.summary import PATTERN_STEPS, SKETCHES, by_name
from library.track import Track
from mixer.planning.costs import (
    Overlap,
    Traits,
    blend_faults,
    can_lock,
    tempo_gap,
    total,
    unmatched_faults,
)
from mixer.planning.rating import guarded_rating, halve_steps
from mixer.planning.settings import Settings

_BLOCK = 2**15  # pairs of tracks priced at a time, to bound the memory


class _Sketches(NamedTuple):
    """SKETCHES spans for each of some tracks, with a mean bar in place of the real ones."""

    spans: Spans
    pattern: np.ndarray
    power: np.ndarray

    @classmethod
    def of(cls, records: np.ndarray) -> "_Sketches":
        spans = Spans.from_table(records["span"].reshape(-1, SPAN_SIZE))
        spans = spans._replace(bpm=np.where(spans.bars > 0, spans.bpm, np.nan))
        return cls(spans, records["pattern"].reshape(-1, PATTERN_STEPS), records["power"].ravel())

    def in_half_time(self) -> "_Sketches":
        pattern = halve_steps(np.tile(self.pattern, 2))
        gain = np.square(pattern).sum(axis=1) / (np.square(self.pattern).sum(axis=1) + 1e-9)
        return self._replace(pattern=pattern, power=self.power * gain)


class Estimates:
    """Tracks are given by their number in `tracks`."""

    def __init__(self, tracks: Sequence[Track], summaries: np.ndarray, settings: Settings) -> None:
        self.tracks, self.settings = tracks, settings
        self.traits = Traits.of(tracks)
        self.summaries = summaries
        self._named = by_name(summaries)

    def costs(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(rows, columns) about what the best transition costs."""
        step = max(_BLOCK // max(len(columns), 1), 1)
        into = _Sketches.of(self._named["entries"][columns])
        blocks = (rows[start : start + step] for start in range(0, len(rows), step))
        return np.vstack([self._block(block, columns, into) for block in blocks])

    def readiness(self, numbers: np.ndarray) -> np.ndarray:
        """What each track adds to its two transitions, whatever its neighbours are."""
        own = np.zeros(len(numbers))
        for end in ("entries", "exits"):
            spans = _Sketches.of(self._named[end][numbers, 0]).spans
            faults = {
                "grid": 1 - spans.trust,
                "place": spans.place,
                "length": spans.brevity,
                "elaboration": (1 - spans.clarity) / 4,
                "unmatched": (spans.bars == 0) * 1.0,
            }
            own += total(faults, self.settings)
        return own

    def _block(self, rows: np.ndarray, columns: np.ndarray, into: _Sketches) -> np.ndarray:
        settings, out = self.settings, _Sketches.of(self._named["exits"][rows])
        a, b = self.traits.take(rows), self.traits.take(columns)
        safe = total(unmatched_faults(a, b, settings), settings)
        locks = can_lock(out.spans, into.spans, settings)
        near = np.flatnonzero(locks.any(axis=0))
        into = _Sketches(into.spans.take(near), into.pattern[near], into.power[near])
        a, b = a.take(np.arange(len(locks)) // SKETCHES), b.take(near // SKETCHES)
        faults = blend_faults(out.spans, into.spans, _overlap(out, into), a, b, settings)
        blends = np.full((len(rows), locks.shape[1]), np.inf, np.float32)
        costs = np.where(locks[:, near], total(faults, settings), np.inf)
        blends[:, near] = costs.reshape(len(rows), SKETCHES, -1).min(axis=1)
        best = np.minimum.reduce([blends[:, k::SKETCHES] for k in range(SKETCHES)])
        return np.where(np.isfinite(best), best, safe)


def _overlap(out: _Sketches, into: _Sketches) -> Overlap:
    clarity = np.minimum(out.spans.clarity[:, None], into.spans.clarity)

    def rate(a: _Sketches, b: _Sketches) -> np.ndarray:
        return guarded_rating(a.pattern @ b.pattern.T, a.power[:, None], b.power, clarity)

    rating, octaves = rate(out, into), tempo_gap(out.spans.bpm[:, None], into.spans.bpm)[0]
    if (octaves > 0).any():
        rating = np.where(octaves > 0, rate(out, into.in_half_time()), rating)
    if (octaves < 0).any():
        rating = np.where(octaves < 0, rate(out.in_half_time(), into), rating)
    pitched = np.outer(out.spans.pitched, into.spans.pitched)
    return Overlap(rating, pitched, np.outer(out.spans.lead, into.spans.lead))

"""Rough costs of transitions from the summaries alone, to shortlist the ones worth rating."""

from typing import NamedTuple

import numpy as np

from library.analysis.spans import SPAN_SIZE, Spans, find_spans
from library.analysis.summary import PATTERN_STEPS, SKETCHES, by_name, sketch
from mixer.planning.settings import Settings
from mixer.planning.transitions.costs import (
    OverlapRating,
    Traits,
    blend_faults,
    can_lock,
    tempo_gap,
    total,
    unmatched_faults,
)
from mixer.planning.transitions.playable import Playable
from mixer.planning.transitions.rating import guarded_rating, halve_steps

_BLOCK_PAIRS, _BLOCK_COLUMNS = 8192, 2048  # priced at a time, so that the work stays in the cache


class _Sketches(NamedTuple):
    """SKETCHES spans for each of some tracks, with a mean bar in place of the real ones."""

    spans: Spans
    pattern: np.ndarray
    power: np.ndarray

    @classmethod
    def of(cls, records: np.ndarray) -> "_Sketches":
        spans = Spans.from_table(records["span"].reshape(-1, SPAN_SIZE))
        spans = spans._replace(bpm=np.where(spans.bars > 0, spans.bpm, np.nan))
        pattern, power = (records[name].astype(np.float32) for name in ("pattern", "power"))
        return cls(spans, pattern.reshape(-1, PATTERN_STEPS), power.ravel())

    def in_half_time(self) -> "_Sketches":
        pattern = halve_steps(np.tile(self.pattern, 2))
        gain = np.square(pattern).sum(axis=1) / (np.square(self.pattern).sum(axis=1) + 1e-9)
        return self._replace(pattern=pattern, power=self.power * gain)


class Estimates:
    """Tracks are given by their row in `traits` and `summaries`."""

    def __init__(self, traits: Traits, summaries: np.ndarray, settings: Settings) -> None:
        self.traits, self.settings = traits, settings
        self._named = by_name(summaries)

    def costs(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(rows, columns) about what the best transition costs."""
        return self._costs(self._named["exits"][rows], self.traits.take(rows), columns)

    def costs_after(self, playable: Playable, columns: np.ndarray) -> np.ndarray:
        """(columns,) as `costs`, but closer: from all of one track's exits, not its likeliest."""
        grid, bars, structure = (
            playable.analysis.grid,
            playable.analysis.bars,
            playable.analysis.structure,
        )
        exits = np.zeros((1, SKETCHES), self._named["exits"].dtype)
        if grid is not None and bars is not None and grid.bars:
            exits = sketch(find_spans(grid, bars, structure, playable.exit), bars)
        return self._costs(exits, Traits.of([playable.track] * len(exits)), columns).min(axis=0)

    def readiness(self, numbers: np.ndarray) -> np.ndarray:
        """What each track adds to its two transitions, whatever its neighbours are."""
        own = np.zeros(len(numbers))
        for end in ("entries", "exits"):
            spans = Spans.from_table(self._named[end]["span"][numbers, 0])
            faults = {
                "grid": 1 - spans.trust,
                "place": spans.place,
                "length": spans.brevity,
                "elaboration": (1 - spans.clarity) / 4,
                "unmatched": (spans.bars == 0) * 1.0,
            }
            own += total(faults, self.settings)
        return own

    def _costs(self, exits: np.ndarray, a: Traits, columns: np.ndarray) -> np.ndarray:
        costs = np.empty((len(exits), len(columns)), np.float32)
        for left in range(0, len(columns), _BLOCK_COLUMNS):
            some = slice(left, left + _BLOCK_COLUMNS)
            into = _Sketches.of(self._named["entries"][columns[some]])
            step = _BLOCK_PAIRS // len(columns[some])
            for top in range(0, len(exits), step):
                rows, b = slice(top, top + step), self.traits.take(columns[some])
                costs[rows, some] = self._block(_Sketches.of(exits[rows]), into, a.take(rows), b)
        return costs

    def _block(self, out: _Sketches, into: _Sketches, a: Traits, b: Traits) -> np.ndarray:
        settings = self.settings
        safe = total(unmatched_faults(a, b, settings), settings)
        locks = can_lock(out.spans, into.spans, settings)
        near = np.flatnonzero(locks.any(axis=0))
        into = _Sketches(into.spans.take(near), into.pattern[near], into.power[near])
        a, b = a.take(np.arange(len(locks)) // SKETCHES), b.take(near // SKETCHES)
        faults = blend_faults(out.spans, into.spans, _overlap(out, into), a, b, settings)
        blends = np.full((len(safe), locks.shape[1]), np.inf, np.float32)
        costs = np.where(locks[:, near], total(faults, settings), np.inf)
        blends[:, near] = costs.reshape(len(safe), SKETCHES, len(near)).min(axis=1)
        best = np.minimum.reduce([blends[:, k::SKETCHES] for k in range(SKETCHES)])
        return np.where(np.isfinite(best), best, safe)


def _overlap(out: _Sketches, into: _Sketches) -> OverlapRating:
    clarity = np.minimum(out.spans.clarity[:, None], into.spans.clarity)

    def rate(a: _Sketches, b: _Sketches) -> np.ndarray:
        return guarded_rating(a.pattern @ b.pattern.T, a.power[:, None], b.power, clarity)

    rating, octaves = rate(out, into), tempo_gap(out.spans.bpm[:, None], into.spans.bpm)[0]
    if (octaves > 0).any():
        rating = np.where(octaves > 0, rate(out, into.in_half_time()), rating)
    if (octaves < 0).any():
        rating = np.where(octaves < 0, rate(out.in_half_time(), into), rating)
    pitched = np.outer(out.spans.pitched, into.spans.pitched)
    return OverlapRating(rating, pitched, np.outer(out.spans.lead, into.spans.lead))

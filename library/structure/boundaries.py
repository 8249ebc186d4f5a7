"""Which bar lines start a section: where the sound changes, and where repeats begin or end."""

import numpy as np

from library.structure.bar_sounds import repeat_distance
from library.structure.novelty import novelty

_LONGEST_BARS = 64
_CONTEXT_BARS = 4

# What a boundary gains or costs. The unit is the novelty of a change that makes bars e times as
# far from those across the line as from their neighbours.
_REPEAT_EDGE = 1.0
_ON_PHRASE = 0.05
_BOUNDARY = 0.25
_ODD_LENGTH = 0.1  # no multiple of four bars
_UNDER_EIGHT_BARS = 0.2
_UNDER_FOUR_BARS = 0.4
_ONE_BAR = 100  # a fill or a stop, never a section
_SHOULDER = 0.5


def find_boundaries(apart: np.ndarray, phrase_bars: np.ndarray) -> np.ndarray:
    """The first bar of every section, then the number of bars. `apart` is from `bar_distances`."""
    # On a log scale, one instrument leaving a strict loop shows as well as a drop in a loose one.
    closeness = -np.log(np.maximum(apart, repeat_distance(apart)) + np.float32(0.1))
    change = (novelty(closeness, _CONTEXT_BARS) + novelty(closeness, 2 * _CONTEXT_BARS)) / 2
    evidence = _sharpened(change + _REPEAT_EDGE * _repeat_edges(closeness))
    return _best_cuts(evidence + _ON_PHRASE * (phrase_bars >= 4) - _BOUNDARY)


def _repeat_edges(closeness: np.ndarray) -> np.ndarray:
    """(bars,) 0 to 1: how far the bars after a line recur at other lags than those before it."""
    bars, reach = len(closeness), _CONTEXT_BARS
    closeness = closeness.copy()
    np.fill_diagonal(closeness, closeness.min())
    ordinary = np.partition(closeness, 3 * bars // 4, axis=1)[:, 3 * bars // 4, None]
    span = np.maximum(closeness.max(axis=1, keepdims=True) - ordinary, 0.5)
    recurs = np.pad(np.maximum(closeness - ordinary, 0) / span, reach)
    steps = [recurs[k : k + bars, k : k + bars] for k in range(2 * reach)]
    before, after = sum(steps[:reach]) / reach, sum(steps[reach:]) / reach
    change = after - before
    return np.vecdot(change, change) / (np.vecdot(before, before) + np.vecdot(after, after) + 0.5)


def _sharpened(curve: np.ndarray) -> np.ndarray:
    """A change shows for several bars either side. Those shoulders are no boundaries."""
    padded = np.pad(curve, 2)
    return curve - _SHOULDER * np.maximum(padded[:-4], padded[4:])


def _best_cuts(gains: np.ndarray) -> np.ndarray:
    """The cuts with the most gain, less what unlikely section lengths cost."""
    bars, lengths = len(gains), np.arange(_LONGEST_BARS + 1)
    costs = _ODD_LENGTH * (lengths % 4 > 0) + _UNDER_EIGHT_BARS * (lengths < 8)
    costs += _UNDER_FOUR_BARS * (lengths < 4)
    costs[1] = _ONE_BAR
    gains = np.append(gains, 0)
    best, previous = np.zeros(bars + 1), np.zeros(bars + 1, int)
    for end in range(1, bars + 1):
        first = max(0, end - _LONGEST_BARS)
        totals = best[first:end] - costs[end - first : 0 : -1]
        choice = totals.argmax()
        best[end], previous[end] = totals[choice] + gains[end], first + choice
    cuts = [bars]
    while cuts[-1]:
        cuts.append(previous[cuts[-1]])
    return np.array(cuts[::-1])

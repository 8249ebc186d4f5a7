"""Which bar lines start a section, and which start a phrase."""

from itertools import pairwise

import numpy as np

_SHORTEST_BARS, _SHORTEST_S = 2, 4.0  # anything shorter is a fill or a stop
_SHORTEST_INTRO_S = 2.0
_SURE = 0.4  # the probability at which a boundary starts to pay
_NEIGHBOURS = 0.5  # a boundary that might be a bar earlier or later is still likely to be one
_ODD_LENGTH = 0.05  # no multiple of four bars


def find_boundaries(boundary: np.ndarray, bar_s: float) -> np.ndarray:
    """The first bar of every section, then the number of bars.

    `boundary` is the network's probability for each bar.
    """
    bars, padded = len(boundary), np.pad(boundary, 1)
    gains = boundary + _NEIGHBOURS * np.minimum(padded[:-2] + padded[2:], boundary)
    gains = np.append(gains - _SURE, 0)
    lengths = np.arange(bars, 0, -1)
    costs = _ODD_LENGTH * (lengths % 4 > 0)
    costs[(lengths < _SHORTEST_BARS) | (lengths * bar_s < _SHORTEST_S)] = np.inf
    best, previous = np.zeros(bars + 1), np.zeros(bars + 1, int)
    for end in range(1, bars + 1):
        totals = best[:end] - costs[-end:]
        totals[0] = 0 if end * bar_s >= _SHORTEST_INTRO_S else -np.inf
        previous[end] = totals.argmax()
        best[end] = totals[previous[end]] + gains[end]
    cuts = [bars]
    while cuts[-1]:
        cuts.append(previous[cuts[-1]])
    return np.array(cuts[::-1])


def phrases_of(cuts: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """`Grid.phrase_bars`, counted afresh from the start of every section.

    A first section of odd length may begin with a pickup; `counted`, the grid's own count, tells.
    """
    phrases = np.zeros_like(counted)
    for start, end in pairwise(cuts.tolist()):
        pickup = (end - start) % 4 if start == cuts[0] and not counted[start] else 0
        origin = start + pickup if start + pickup < end and counted[start + pickup] else start
        phrases[origin] = 4
        for length in 4, 8, 16:
            # A phrase may lack its last bar or so. What is left over at the end starts none.
            phrases[origin : max(end - length * 3 // 4 + 1, 0) : length] = length
    return phrases

"""Which bar lines start a section."""

import numpy as np

from library.structure.novelty import novelty

_LONGEST_BARS = 64


def find_boundaries(apart: np.ndarray, phrase_bars: np.ndarray) -> np.ndarray:
    """The first bar of every section, then the number of bars."""
    mean = apart.mean(axis=0)
    change = (novelty(-mean, 4) + novelty(-mean, 8)) / 2
    change /= change.mean() + 0.1
    return _best_cuts(change - 1 + 0.2 * (phrase_bars >= 4))


def _best_cuts(gains: np.ndarray) -> np.ndarray:
    bars = len(gains)
    lengths = np.arange(_LONGEST_BARS + 1)
    fit = -0.5 * (lengths % 4 > 0) - 0.2 * (lengths % 8 > 0) - 3.0 * (lengths < 4)
    gains = np.append(gains, 0)
    best, previous = np.zeros(bars + 1), np.zeros(bars + 1, int)
    for end in range(1, bars + 1):
        first = max(0, end - _LONGEST_BARS)
        totals = best[first:end] + fit[end - first : 0 : -1]
        choice = totals.argmax()
        best[end], previous[end] = totals[choice] + gains[end], first + choice
    cuts = [bars]
    while cuts[-1]:
        cuts.append(previous[cuts[-1]])
    return np.array(cuts[::-1])

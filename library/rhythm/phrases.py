"""Which bar lines start a phrase of 4, 8 or 16 bars."""

import numpy as np

from library.features.spectrograms import FRAME_RATE, Features

_CYCLE = 16
_SPAN = 4  # bars compared either side of a line
# How much of a change each place in the 16-bar cycle expects, and the phrase that starts there.
_PHRASE = np.array([16, 0, 0, 0, 4, 0, 0, 0, 8, 0, 0, 0, 4, 0, 0, 0], np.uint8)
_EXPECTED = np.array(
    [1.15, -0.3, 0, -0.3, 0.6, -0.3, 0, -0.3, 1, -0.3, 0, -0.3, 0.6, -0.3, 0, -0.3]
)
# The price of starting to count afresh, by the place that the count had reached. Music often adds
# four or eight bars, now and then two, and seldom one. A clear change is worth about 2.
_RESTART = np.array([0, 3.5, 2.5, 3.5, 1.2, 3.5, 2.5, 3.5, 0.4, 3.5, 2.5, 3.5, 1.2, 3.5, 2.5, 3.5])
_INTRO = 0.25  # share of that price paid for starting in mid-cycle: a pickup or an odd intro


def find_phrases(features: Features, downbeats_s: np.ndarray) -> np.ndarray:
    """(bars,) the longest phrase that starts on each bar: 0, 4, 8 or 16."""
    return count_phrases(_changes(features, downbeats_s))


def count_phrases(changes: np.ndarray) -> np.ndarray:
    """Count bars so that the big changes fall on the big lines, restarting as seldom as it can."""
    score = -_INTRO * _RESTART
    restarted_from = np.zeros(len(changes), int)
    for bar in range(1, len(changes)):
        score = np.roll(score, 1)
        restarted_from[bar] = (score - _RESTART).argmax()
        score[0] = (score - _RESTART).max()
        score += changes[bar] * _EXPECTED
    place = int(score.argmax())
    phrases = np.zeros(len(changes), np.uint8)
    for bar in reversed(range(len(changes))):
        phrases[bar] = _PHRASE[place]
        place = ((place or restarted_from[bar]) - 1) % _CYCLE
    return phrases


def _changes(features: Features, downbeats_s: np.ndarray) -> np.ndarray:
    """(bars,) how much the sound changes on each bar line, in standard deviations."""
    edges = np.minimum(np.rint(downbeats_s * FRAME_RATE).astype(int), len(features.mel) - 1)
    means = np.add.reduceat(features.mel, edges)[:-1] / np.maximum(np.diff(edges), 1)[:, None]
    sound = np.log(means + 0.02 * means.mean() + 1e-9)
    padded = np.pad(sound, ((_SPAN, _SPAN), (0, 0)), mode="edge")
    around = np.lib.stride_tricks.sliding_window_view(padded, 2 * _SPAN, axis=0)[:-1]
    before, after = around[..., :_SPAN], around[..., _SPAN:]
    lasting = np.abs(after.mean(axis=2) - before.mean(axis=2)).mean(axis=1)
    # A fill makes the last bar of a phrase new too, but only a phrase's first bar is heard again.
    unlike = np.abs(around - after[..., :1]).mean(axis=1)
    new = unlike[:, :_SPAN].min(axis=1) - unlike[:, _SPAN + 1 :].min(axis=1)
    changes = lasting + np.maximum(new, 0)
    changes -= np.convolve(np.pad(changes, 2, mode="edge"), np.ones(5) / 5, "valid")
    return np.clip(changes / (changes.std() + 0.01), 0, 3)

"""How likely a grid is to be right, bar by bar.

Each probability is a logistic function of a few measures. training/trust.py fits the weights.
"""

import numpy as np

from library.features.frames import moving_mean
from library.rhythm.tracking.activations import Activations, sample

BEAT_WEIGHTS = np.array([1.89, 10.0, 0.78, 0.83, 4.32, 0.03])
BAR_WEIGHTS = np.array([-0.17, 1.0, 1.54, 1.39])
_SPAN_BEATS = 17
_RIVAL_PHASES = np.array([1 / 4, 1 / 3, 1 / 2, 2 / 3, 3 / 4])


def beat_measures(activations: Activations, beats_s: np.ndarray, steady: bool) -> np.ndarray:
    """(beats, measures): whether beats sound elsewhere, how clear these are, and how even."""
    gaps_s = np.gradient(beats_s)
    on = moving_mean(sample(activations.beat, beats_s), _SPAN_BEATS)
    between = sample(activations.beat, beats_s[:, None] + gaps_s[:, None] * _RIVAL_PHASES)
    lead = on - moving_mean(between, _SPAN_BEATS).max(axis=1)
    uneven = moving_mean(np.abs(np.gradient(np.log(gaps_s))), _SPAN_BEATS)
    around = sample(
        activations.beat, beats_s[:, None] + gaps_s[:, None] * np.linspace(-0.5, 0.5, 17)
    )
    elsewhere = np.maximum(moving_mean(around.max(axis=1), _SPAN_BEATS) - on - 0.2, 0)
    columns = 1, -elsewhere, on, lead.mean(), -np.minimum(50 * uneven, 2), float(steady)
    return np.column_stack(np.broadcast_arrays(*columns))


def bar_measures(evidence: np.ndarray, positions: np.ndarray, metre: int) -> np.ndarray:
    """(beats, measures): how far the downbeats lead the next best beat, nearby and overall."""
    places = np.eye(metre)[positions % metre]
    votes = places * evidence[:, None]
    nearby = moving_mean(votes, 8 * metre + 1) * metre
    overall = votes.mean(axis=0) * metre
    lead = nearby[:, 0] - nearby[:, 1:].max(axis=1)
    columns = 1, lead.clip(-1, 1), min(overall[0] - overall[1:].max(), 1), (lead > 0).mean()
    return np.column_stack(np.broadcast_arrays(*columns))


def by_bar(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """(bars,) the least of each bar's values."""
    return np.minimum.reduceat(values, np.flatnonzero(positions == 0))[:-1].astype(np.float32)

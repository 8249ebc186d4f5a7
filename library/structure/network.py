"""A small network that reads a track's form from how its bars compare.

Convolutions run along the diagonals of the similarity matrices, where repeats lie, and then along
the bars. Through attention each bar consults the bars that repeat it, so that every turn of a
section is cut at the same place. training/structure/ makes the weights.
"""

from dataclasses import dataclass

import numpy as np

from library.features.weights import shipped_weights, sigmoid, softmax
from library.structure.bar_sounds import BarSounds
from library.structure.evidence import VIEWS, bar_facts, similarities

PAIR_INPUTS = VIEWS + 3
PAIR_DILATIONS = 2, 4
BAR_DILATIONS = (1, 2), (4, 1), (8, 2), (4, 1)  # attention follows each group but the last
HEADS = 4
NEAR_LAGS = np.array([-8, -6, -4, -3, -2, -1, 1, 2, 3, 4, 6, 8])
_LONGEST_BARS = 256  # read at once; the work grows with the square of this
_MARGIN_BARS = 32  # the context that a longer track's pieces share


@dataclass(frozen=True, eq=False)
class Activations:
    """Probabilities, bar by bar."""

    boundary: np.ndarray  # (bars,) a section starts on this bar
    chorus: np.ndarray  # (bars,) the bar is in a chorus or drop
    verse: np.ndarray  # (bars,)
    same: np.ndarray  # (bars, bars) both are in turns of one section; NaN if not read together


def activations(sounds: BarSounds) -> Activations:
    """Runs the network over a track of any length."""
    bars = len(sounds)
    by_bar, same = np.zeros((3, bars), np.float32), np.full((bars, bars), np.nan, np.float32)
    pieces = max(-(-(bars - 2 * _MARGIN_BARS) // (_LONGEST_BARS - 2 * _MARGIN_BARS)), 1)
    done = 0
    for first in np.linspace(0, max(bars - _LONGEST_BARS, 0), pieces).astype(int).tolist():
        piece = slice(first, first + _LONGEST_BARS)
        outputs, same[piece, piece] = forward(*network_inputs(sounds.part(piece)))
        skipped = (done - first) // 2
        found = np.vstack([sigmoid(outputs[:, 0]), softmax(outputs[:, 1:]).T[1:]])
        by_bar[:, first + skipped : piece.stop], done = found[:, skipped:], piece.stop
    return Activations(by_bar[0], by_bar[1], by_bar[2], sigmoid(same))


def network_inputs(sounds: BarSounds) -> tuple[np.ndarray, np.ndarray]:
    """(bars, lags, PAIR_INPUTS) and (bars, inputs). Lags count forwards, round the track's end."""
    alike, rows = similarities(sounds), np.arange(len(sounds))[:, None]
    others = (rows + rows.T) % len(rows)
    lags = (others - rows).astype(np.float32)
    lag_s = np.abs(lags) * np.float32(sounds.bar_s)
    places = np.stack([np.sign(lags) / 2, np.exp(-lag_s / 20), np.exp(-lag_s / 3)], axis=2)
    pairs = np.concatenate([2 * alike[rows, others] * (lags != 0)[..., None], places], axis=2)
    near = rows + NEAR_LAGS
    beside = (
        alike[rows, np.clip(near, 0, len(rows) - 1), :6] * (near % len(rows) == near)[..., None]
    )
    return pairs, np.hstack([bar_facts(sounds), beside.reshape(len(rows), -1)])


def forward(
    pairs: np.ndarray, facts: np.ndarray, weights: dict[str, np.ndarray] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Logits: (bars, 4) for a boundary and the roles other, chorus and verse; (bars, bars) same."""
    given = weights or shipped_weights("library.structure", "network.npz")

    def layer(name: str, state: np.ndarray, dilation: int = 0) -> np.ndarray:
        if dilation:
            padded = np.pad(state, [(dilation, dilation)] + [(0, 0)] * (state.ndim - 1))
            state = np.concatenate([padded[k * dilation :][:bars] for k in range(3)], axis=-1)
        flat = state.reshape(-1, state.shape[-1]) @ given[f"{name}.weight"].T
        return (flat + given[f"{name}.bias"]).reshape(*state.shape[:-1], -1)

    bars, rows = len(facts), np.arange(len(facts))[:, None]
    pairs = np.maximum(layer("pair_in", pairs, 1), 0)
    for number, dilation in enumerate(PAIR_DILATIONS):
        pairs += np.maximum(layer(f"pair.{number}", pairs, dilation), 0)
    links = layer("links", pairs)[rows, (rows.T - rows) % bars].transpose(2, 0, 1)
    state = layer("bar_in", np.hstack([facts, pairs.mean(axis=1), pairs.max(axis=1)]))
    for block, dilations in enumerate(BAR_DILATIONS):
        for number, dilation in enumerate(dilations):
            hidden = np.maximum(layer(f"bar.{block}.{number}", _scaled(state), dilation), 0)
            state += layer(f"back.{block}.{number}", hidden)
        if block < len(BAR_DILATIONS) - 1:
            asked = layer(f"ask.{block}", _scaled(state)).reshape(bars, 3, HEADS, -1)
            query, key, value = asked.transpose(1, 2, 0, 3)
            scores = query @ key.transpose(0, 2, 1) / 4 + links[HEADS * block :][:HEADS]
            heard = (softmax(scores) @ value).transpose(1, 0, 2).reshape(bars, -1)
            state += layer(f"answer.{block}", heard)
    state = _scaled(state)
    marks = layer("marks", state)
    return layer("out", state), marks @ marks.T / 4 + (links[-1] + links[-1].T) / 4


def _scaled(state: np.ndarray) -> np.ndarray:
    return state / np.sqrt(np.square(state).mean(axis=1, keepdims=True) + np.float32(1e-5))

"""Algorithm 3: repeats in a chord sequence, by narrow windows that follow a match's path."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from library.harmony.chords import FRAME_S
from library.structure.repeats.clusters import SHORTEST_S, Pair, Segment, plausible

_PENALTY = 2.5  # p, for an insertion or a deletion
_BIAS = 1.0  # c: equal triads gain 2 a frame, relatives lose 1, strangers 7
_HALF_WINDOW = 5  # frames either side of the path: about two seconds in all
_GIVE_UP = 25  # how far a path's score may fall below its best
_LEAST_CHORDS = 3  # one held chord is like any other place that holds it


class _Cell(NamedTuple):
    score: float
    start: tuple[int, int]


def chord_similarity(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """σ(A, B) = |A ∩ B| − |A ∪ B − A ∩ B|, for sets of pitch classes as (..., 12) booleans."""
    return (first & second).sum(axis=-1) - (first ^ second).sum(axis=-1)


def find_chord_repeats(chords: np.ndarray) -> list[Pair]:
    """`chords` is (frames, 12) booleans."""
    kinds, sequence = np.unique(chords, axis=0, return_inverse=True)
    sequence = sequence.ravel()
    gains = (chord_similarity(kinds[:, None], kinds) - _BIAS)[:, sequence].tolist()
    rows = [gains[kind] for kind in sequence]
    pairs: list[Pair] = []
    for lag in range(round(SHORTEST_S / FRAME_S), len(chords), _HALF_WINDOW):
        for (i, j), (i_end, j_end) in _sweep(rows, lag):
            pair = Segment(i * FRAME_S, i_end * FRAME_S), Segment(j * FRAME_S, j_end * FRAME_S)
            changes = np.count_nonzero(np.diff(sequence[i:i_end]))
            if changes >= _LEAST_CHORDS - 1 and plausible(pair) and pair not in pairs:
                pairs.append(pair)
    return pairs


def _sweep(rows: list[list[float]], lag: int) -> Iterator[tuple[tuple[int, int], tuple[int, int]]]:
    """The start and end of each path met by one window, which returns to its lag between paths.

    A path ends where its score was highest, which trims the tail that only decays.
    """
    window: dict[int, _Cell] = {}
    best, end, centre, i = None, (0, 0), lag, 0
    while i + lag < len(rows) or best:
        columns = range(
            max(centre - _HALF_WINDOW, i + 1), min(centre + _HALF_WINDOW + 1, len(rows))
        )
        window = _next_row(window, rows[i], i, columns) if columns else {}
        leader = max(window, key=lambda j: (window[j].score, -abs(j - centre)), default=None)
        cell = None if leader is None else window[leader]
        if best and (not cell or cell.score < best.score - _GIVE_UP or i >= best.start[1]):
            yield best.start, end
            window, best, i = {}, None, end[0]
            centre = i + lag
            continue
        if cell and leader and (not best or cell.score > best.score):
            best, end = cell, (i + 1, leader + 1)
        i += 1
        centre = i + lag if leader is None else leader + 1


def _next_row(
    above: dict[int, _Cell], gains: list[float], i: int, columns: range
) -> dict[int, _Cell]:
    """M[i, j] = max(M[i, j−1] − p, M[i−1, j] − p, M[i−1, j−1]) + σ − c, where positive."""
    row: dict[int, _Cell] = {}
    for j in columns:
        score, start = 0.0, (i, j)
        for cell, cost in (
            (above.get(j - 1), 0),
            (above.get(j), _PENALTY),
            (row.get(j - 1), _PENALTY),
        ):
            if cell and cell.score - cost > score:
                score, start = cell.score - cost, cell.start
        if score + gains[j] > 0:
            row[j] = _Cell(score + gains[j], start)
    return row

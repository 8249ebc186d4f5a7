"""A look-ahead limiter on true peaks: those between the samples count too."""

from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mixer.rendering.dsp.buffer import BLOCK, AudioBuffer
from mixer.rendering.settings import RATE

CEILING_DB = -1.5  # meters disagree about true peaks by a few tenths of a decibel
LOSSY_CEILING_DB = -2.5  # a lossy encoder adds peaks of its own
CELL = 128  # samples that share one peak reading: 3 ms

_ATTACK = 2  # cells over which the gain falls ahead of a peak
_HOLD = 8  # cells, a cycle of deep bass: a gain that moved within one would distort it
_RELEASE_DB = 100 * CELL / RATE  # each cell
_REMEMBERED = 256  # cells, in which 70 dB are released
_REACH = 16  # samples each way that shape the wave between two samples
_SAFE_DB = 5  # a wave never rises this far above its samples, short of a test signal


def limit(blocks: Iterable[np.ndarray], length: int, ceiling_db: float) -> Iterator[np.ndarray]:
    """The first `length` samples. Audio that stays under the ceiling passes untouched."""
    buffer, past = AudioBuffer(blocks), np.zeros(_REMEMBERED)
    ahead = (_ATTACK + 2) * CELL
    for start in range(0, length, BLOCK):
        padded = buffer.read(start - _REACH, start + BLOCK + ahead + _REACH)
        audio = padded[_REACH:][: min(BLOCK, length - start)]
        peaks = np.concatenate([past, _true_peaks(padded, 10 ** ((ceiling_db - _SAFE_DB) / 20))])
        past = peaks[BLOCK // CELL :][:_REMEMBERED]
        edges_db = gain_reductions_db(peaks, ceiling_db)[_REMEMBERED:][: BLOCK // CELL + 1]
        if edges_db.any():
            edges = (10 ** (-edges_db / 20)).astype(np.float32)[:, None]
            ramp = np.repeat(np.arange(CELL, dtype=np.float32) / CELL, 2)
            audio *= (edges[:-1] + np.diff(edges, axis=0) * ramp).reshape(-1, 2)[: len(audio)]
        yield audio


def cell_peaks(audio: np.ndarray) -> np.ndarray:
    return np.abs(audio).reshape(-1, 2 * CELL).max(axis=1)


def gain_reductions_db(peaks: np.ndarray, ceiling_db: float) -> np.ndarray:
    """The reduction at the start of each cell, deep enough for the cells on both sides of it."""
    needed = np.maximum(20 * np.log10(peaks + 1e-9) - ceiling_db, 0)
    padded = np.pad(needed, (_HOLD + _ATTACK, _ATTACK))
    held = sliding_window_view(padded, _HOLD + _ATTACK + 1).max(axis=1)
    slope = _RELEASE_DB * np.arange(len(held))
    released = np.maximum.accumulate(held + slope) - slope
    return np.convolve(released, np.full(_ATTACK + 1, 1 / (_ATTACK + 1)), "valid")


def _true_peaks(padded: np.ndarray, worth_a_look: float) -> np.ndarray:
    peaks = cell_peaks(padded[_REACH:-_REACH])
    loud = np.flatnonzero(peaks > worth_a_look)
    if len(loud):
        cells = sliding_window_view(padded, CELL + 2 * _REACH, axis=0)[loud * CELL]
        between = cells.reshape(2 * len(loud), -1) @ _interpolator()
        peaks[loud] = np.maximum(peaks[loud], np.abs(between).reshape(len(loud), -1).max(axis=1))
    return peaks


@cache
def _interpolator() -> np.ndarray:
    """From a cell and its surroundings to three points between each pair of its samples."""
    points = (np.arange(CELL)[:, None] + [0.25, 0.5, 0.75]).ravel()
    distance = np.arange(-_REACH, CELL + _REACH)[:, None] - points
    window = np.cos(np.pi / 2 * np.clip(distance / _REACH, -1, 1)) ** 2
    return (np.sinc(distance) * window * (np.abs(distance) < _REACH)).astype(np.float32)

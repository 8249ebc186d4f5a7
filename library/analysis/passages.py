"""What runs of whole bars hold, on average."""

from typing import NamedTuple

import numpy as np

from library.rhythm.bars import Bars
from library.rhythm.grid import Grid


class Passages(NamedTuple):
    """Each field has one row per passage."""

    bpm: np.ndarray
    metre: np.ndarray
    trust: np.ndarray  # the probability that beats and bar lines are right
    energy: np.ndarray
    bass: np.ndarray
    clarity: np.ndarray
    pitched: np.ndarray
    chroma: np.ndarray  # (passages, 12) zero mean, unit length
    timbre: np.ndarray  # (passages, TIMBRE_SIZE)


def describe_passages(grid: Grid, bars: Bars, start: np.ndarray, end: np.ndarray) -> Passages:
    """For the bars from each `start` up to its `end`."""
    mean, lines_s = bar_means(start, end, grid.bars), grid.downbeats_s
    chroma = mean @ ((bars.chroma - bars.chroma.mean(axis=1)[:, None]) * bars.pitched[:, None])
    return Passages(
        bpm=60 * (end - start) * grid.beats_per_bar / (lines_s[end] - lines_s[start]),
        metre=np.full(len(start), grid.beats_per_bar),
        trust=mean @ (grid.beat_trust * grid.bar_trust),
        energy=mean @ bars.energy,
        bass=mean @ bars.bass,
        clarity=mean @ bars.clarity,
        pitched=mean @ bars.pitched,
        chroma=chroma / (np.linalg.norm(chroma, axis=1, keepdims=True) + 1e-9),
        timbre=mean @ bars.timbre,
    )


def bar_means(start: np.ndarray, end: np.ndarray, bars: int) -> np.ndarray:
    """(passages, bars) weights that average a value over each passage's bars."""
    numbers = np.arange(bars)
    inside = ((numbers >= start[:, None]) & (numbers < end[:, None])).astype(np.float32)
    return inside / np.maximum(inside.sum(axis=1, keepdims=True), 1)

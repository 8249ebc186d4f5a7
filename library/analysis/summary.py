"""A few hundred numbers per track, on which a whole library can be searched at once."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from library.analysis.passages import Passages, bar_means, describe_passages
from library.rhythm.bars import TIMBRE_SIZE, Bars
from library.rhythm.beat_spectrum import BeatSpectrum
from library.rhythm.grid import Grid
from library.structure.form import Structure
from library.structure.mix_points import solid_span
from library.voice.voice import Voice

PATTERN_STEPS = 48  # to a bar
SKETCHES = 2  # at each end of a track: its outermost bars, and those from its best mix point
_SKETCH_BARS = 8, 16
MOST_UNSUNG_BARS = 64
_LAGS_S = np.linspace(0.12, 3.0, 96)  # shorter lags tell of timbre more than of rhythm


@cache
def _layout(number: np.dtype) -> np.dtype:
    sketch = [
        *((name, number) for name in Passages._fields[:-2]),
        ("chroma", number, 12),
        ("timbre", number, TIMBRE_SIZE),
        ("pattern", number, PATTERN_STEPS),  # the mean of its bars
        ("power", number),  # the mean of each bar's product with itself
        ("beat_trust", number),  # 0 marks an empty sketch
        ("unsung_bars", number),  # between that end of the track and its nearest voice
    ]
    return np.dtype(
        [
            ("entries", sketch, SKETCHES),
            ("exits", sketch, SKETCHES),
            ("pattern", number, PATTERN_STEPS),  # the track's typical bar, with a peak of 1
            ("beat_spectrum", number, len(_LAGS_S)),  # zero mean, unit length
        ]
    )


_LAYOUT = _layout(np.dtype(np.float32))
SUMMARY_SIZE = _LAYOUT.itemsize // 4
_FIRST_SKETCH_SIZE, _FIRST_SIZE = 83, 642  # in version 1 of the analysis, with three an end


def summarise(
    grid: Grid | None,
    bars: Bars | None,
    structure: Structure,
    beat_spectrum: BeatSpectrum | None,
    voice: Voice | None = None,
) -> np.ndarray:
    """A float32 array of SUMMARY_SIZE. What a track lacks stays zero."""
    summary = np.zeros(1, _LAYOUT)
    if beat_spectrum is not None:
        summary["beat_spectrum"] = _resampled(beat_spectrum)
    if grid is None or bars is None or not grid.bars:
        return summary.view(np.float32)
    patterns = _patterns(bars.segments)
    typical = (bars.clarity * bars.energy) @ patterns
    summary["pattern"] = typical / (typical.max() + 1e-9)
    first, last = solid_span(bars.level_db)
    unsung = MOST_UNSUNG_BARS, MOST_UNSUNG_BARS
    if voice and voice.vocals_s:
        edges_s = voice.vocals_s[0][0], voice.vocals_s[-1][1]
        sung = np.interp(edges_s, grid.downbeats_s[: grid.bars + 1], range(grid.bars + 1))
        unsung = sung[0] - first, last - sung[1]
    ends = (
        ("entries", first, structure.mix_in_bars),
        ("exits", max(last - _SKETCH_BARS[0], first), structure.mix_out_bars),
    )
    for (name, outermost, points), unsung_bars in zip(ends, unsung, strict=True):
        start = np.minimum([outermost, points[0] if points else outermost], last - 1)
        end, sketches = np.minimum(start + _SKETCH_BARS, last), summary[name][0]
        for field, values in describe_passages(grid, bars, start, end)._asdict().items():
            sketches[field] = values
        mean = bar_means(start, end, grid.bars)
        sketches["pattern"], sketches["power"] = (
            mean @ patterns,
            mean @ np.vecdot(patterns, patterns),
        )
        sketches["beat_trust"] = mean @ grid.beat_trust
        sketches["unsung_bars"] = np.clip(unsung_bars, 0, MOST_UNSUNG_BARS)
    return summary.view(np.float32)


def read_summaries(blobs: Sequence[bytes]) -> np.ndarray:
    """(tracks, SUMMARY_SIZE) float16 from stored summaries of any version; zero if damaged."""
    sizes = np.fromiter(map(len, blobs), int, len(blobs)) // 2
    if (sizes == SUMMARY_SIZE).all():
        return np.frombuffer(b"".join(blobs), "<f2").reshape(-1, SUMMARY_SIZE)
    summaries = np.zeros((len(blobs), SUMMARY_SIZE), "<f2")
    for size in (SUMMARY_SIZE, _FIRST_SIZE):
        rows = np.flatnonzero(sizes == size).tolist()
        stored = np.frombuffer(b"".join(blobs[row] for row in rows), "<f2").reshape(-1, size)
        summaries[rows] = stored if size == SUMMARY_SIZE else _from_first_layout(stored)
    return summaries


def _from_first_layout(stored: np.ndarray) -> np.ndarray:
    """Its sketches had 14 figures, of which bars came second and tempo fifth, then the vectors."""
    old = stored[:, : 6 * _FIRST_SKETCH_SIZE].reshape(-1, 2, 3, _FIRST_SKETCH_SIZE)[:, :, :SKETCHES]
    present = old[..., 1:2] > 0
    parts = old[..., 4:6], old[..., 8:13], old[..., 14:], present, MOST_UNSUNG_BARS * present
    sketches = np.concatenate(parts, axis=-1).reshape(
        len(stored), 4 * _LAYOUT["exits"].base.itemsize // 4
    )
    return np.hstack([sketches, stored[:, 6 * _FIRST_SKETCH_SIZE :]])


def by_name(summaries: np.ndarray) -> np.ndarray:
    """(tracks, SUMMARY_SIZE) as (tracks,) records, with the fields of `_layout`."""
    return np.ascontiguousarray(summaries).reshape(-1).view(_layout(summaries.dtype))


def rhythm_vectors(summaries: np.ndarray) -> np.ndarray:
    """(tracks, n) points that lie close together for similar rhythms; zero where none is known."""
    named = by_name(np.asarray(summaries, np.float32))
    pattern = named["pattern"] / (np.linalg.norm(named["pattern"], axis=1, keepdims=True) + 1e-9)
    return np.hstack([named["beat_spectrum"], pattern])


def _resampled(beat_spectrum: BeatSpectrum) -> np.ndarray:
    """Averaged over each lag step, so that no narrow peak is missed."""
    step_s = _LAGS_S[1] - _LAGS_S[0]
    lags_s = np.arange(len(beat_spectrum.values)) * beat_spectrum.lag_step_s
    weights = np.maximum(1 - np.abs(_LAGS_S[:, None] - lags_s) / (1.5 * step_s), 0)
    known = weights.sum(axis=1) > 0
    values = np.zeros(len(_LAGS_S))
    if known.any():
        values[known] = weights[known] @ beat_spectrum.values / weights[known].sum(axis=1)
        values[known] -= values[known].mean()
    return values / (np.linalg.norm(values) + 1e-9)


def _patterns(segments: np.ndarray) -> np.ndarray:
    """Bars of any metre on PATTERN_STEPS, each step shared between its two nearest."""
    steps = segments.shape[1]
    apart = np.abs(np.arange(steps)[:, None] * PATTERN_STEPS / steps - np.arange(PATTERN_STEPS))
    return segments @ np.maximum(1 - np.minimum(apart, PATTERN_STEPS - apart), 0).astype("f4")

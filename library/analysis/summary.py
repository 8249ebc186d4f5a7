"""A few hundred numbers per track, on which a whole library can be searched at once."""

import numpy as np

from library.analysis.spans import SPAN_SIZE, Spans, find_spans, music_extent_s, zones
from library.rhythm.bars import Bars
from library.rhythm.beat_spectrum import BeatSpectrum
from library.rhythm.grid import Grid
from library.structure.form import Structure

PATTERN_STEPS = 48  # to a bar
SKETCHES = 3  # spans kept at each end of a track
_LAGS_S = np.linspace(0.12, 3.0, 96)  # shorter lags tell of timbre more than of rhythm


def _layout(number: np.dtype) -> np.dtype:
    sketch = [
        ("span", number, SPAN_SIZE),
        ("pattern", number, PATTERN_STEPS),  # the mean of the span's bars
        ("power", number),  # the mean of each bar's product with itself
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


def summarise(
    grid: Grid | None, bars: Bars | None, structure: Structure, beat_spectrum: BeatSpectrum | None
) -> np.ndarray:
    """A float32 array of SUMMARY_SIZE. What a track lacks stays zero."""
    summary = np.zeros(1, _LAYOUT)
    if beat_spectrum is not None:
        summary["beat_spectrum"] = _resampled(beat_spectrum)
    if grid is not None and bars is not None and grid.bars:
        typical = (bars.clarity * bars.energy) @ _patterns(bars.segments)
        summary["pattern"] = typical / (typical.max() + 1e-9)
        for zone in zones(*music_extent_s(grid, bars, structure)):
            spans = _likeliest(find_spans(grid, bars, structure, zone))
            summary["exits" if zone.leaving else "entries"] = sketch(spans, bars)
    return summary.view(np.float32)


def sketch(spans: Spans, bars: Bars) -> np.ndarray:
    """Records of the spans, each with a mean bar, padded to whole rows of SKETCHES."""
    count, patterns = len(spans.start), _patterns(bars.segments)
    records = np.zeros(max(count + -count % SKETCHES, SKETCHES), _LAYOUT["exits"].base)
    records["span"][:count] = spans.table()
    for row in range(count):
        played = patterns[spans.played_bars(row)]
        records["pattern"][row] = played.mean(axis=0)
        records["power"][row] = np.square(played).sum(axis=1).mean()
    return records.reshape(-1, SKETCHES)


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


def _likeliest(spans: Spans) -> Spans:
    """The spans that will cost least next to an average partner, each on a bar of its own."""
    doubts = 3 * (1 - spans.trust) + 2 * (1 - spans.clarity)
    ranked = np.argsort(
        spans.place + spans.brevity + doubts + spans.lead + spans.pitched / 2, kind="stable"
    )
    firsts = np.sort(np.unique(spans.start[ranked], return_index=True)[1])
    return spans.take(ranked[firsts[:SKETCHES]])

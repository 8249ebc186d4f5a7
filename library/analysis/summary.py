"""A few hundred numbers per track, on which a whole library can be searched at once."""

import numpy as np

from library.analysis.bars import STEPS_PER_BEAT, TIMBRE_SIZE, Bars
from library.rhythm.beat_spectrum import BeatSpectrum
from library.rhythm.grid import Grid
from library.structure.form import Structure

PATTERN_SIZE = 4 * STEPS_PER_BEAT // 2
_LAGS_S = np.linspace(0.1, 3.25, 64)
_LAYOUT = np.dtype(
    [
        ("pattern", "f4", PATTERN_SIZE),
        ("timbre", "f4", TIMBRE_SIZE),
        ("beat_spectrum", "f4", len(_LAGS_S)),
    ]
)
SUMMARY_SIZE = _LAYOUT.itemsize // 4


def summarise(
    grid: Grid | None, bars: Bars | None, structure: Structure, beat_spectrum: BeatSpectrum | None
) -> np.ndarray:
    """A float32 array of SUMMARY_SIZE. What a track lacks stays zero."""
    summary = np.zeros(1, _LAYOUT)
    if beat_spectrum is not None:
        lags_s = np.arange(len(beat_spectrum.values)) * beat_spectrum.lag_step_s
        summary["beat_spectrum"] = np.interp(_LAGS_S, lags_s, beat_spectrum.values)
    if bars is not None and len(bars.segments):
        summary["pattern"] = np.resize(bars.segments.mean(axis=0)[::2], PATTERN_SIZE)
        summary["timbre"] = bars.timbre.mean(axis=0)
    return summary.view(np.float32)

"""One constant tempo for a whole track.

Most music that DJs play was made to a click. Fitting every beat at once carries the grid through
intros and breaks that would throw a beat-by-beat tracker, and gives the tempo to 0.01 BPM.
"""

import numpy as np
from scipy import fft

from library.analysis.features import FRAME_RATE

_HARMONICS = np.array([1, 2, 3, 4, 6, 8])
_PHASES = 96
# A rounder tempo is taken when it moves neither end of the track by more than this. That is as
# well as an attack can be placed, and far too little to hear.
_ROUNDING_DRIFT_S = 0.003


def sharpest_bpm(curve: np.ndarray, low_bpm: float, high_bpm: float) -> float:
    """The tempo in the range whose harmonics stand highest in the spectrum of the whole curve."""
    size = fft.next_fast_len(8 * len(curve), real=True)
    spectrum = np.abs(fft.rfft(curve - curve.mean(), size))
    bins_per_bpm = size / FRAME_RATE / 60
    bpms = np.arange(low_bpm, high_bpm, 1 / bins_per_bpm / _HARMONICS[-1])
    bins = np.rint(np.outer(_HARMONICS, bpms) * bins_per_bpm).astype(int)
    return float(bpms[spectrum.take(bins, mode="clip").sum(axis=0).argmax()])


def strongest_phase_s(curve: np.ndarray, period_s: float) -> float:
    """The time of the first beat: the peak of the curve folded at the period."""
    phases_s = np.arange(_PHASES) * period_s / _PHASES
    beats_s = np.arange(0, len(curve) / FRAME_RATE, period_s)
    return float(phases_s[sample(curve, phases_s[:, None] + beats_s).sum(axis=1).argmax()])


def sample(curve: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    return np.interp(times_s * FRAME_RATE, np.arange(len(curve)), curve, left=0, right=0)


def round_bpm(bpm: float, span_s: float) -> float:
    """The roundest tempo that the music cannot tell from the measured one."""
    for step in (1, 0.5, 0.1, 0.01):
        rounded = round(round(bpm / step) * step, 2)
        if abs(rounded / bpm - 1) * span_s / 2 <= _ROUNDING_DRIFT_S:
            return float(rounded)
    return bpm

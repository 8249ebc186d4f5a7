"""Reading tempo, metre and swing from the peaks of a beat spectrum, as the papers do by eye."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import find_peaks

from library.rhythm.beat_spectrum import BeatSpectrogram, BeatSpectrum

METRES = (3, 4, 5, 7)
_LONG_PATTERNS = (6, 8, 5, 7)  # a pattern often takes two of the shorter bars
_BPMS = np.arange(60, 200, 0.05)
_USUAL_BPM = 120  # peaks recur at half and twice the tempo too, so a preference must decide
_OCTAVES_OF_DOUBT = 1.0
_BASELINE_S = 0.4
_LEAST_PEAK = 0.015
_SLACK_LAGS = 2  # a peak this close to where it is expected still counts
_LEAST_METRE_S = 6.0
_CLEAR_METRE = 0.1  # how far a bar's peak must stand above the next candidate's


def peak_lags_s(spectrum: BeatSpectrum) -> np.ndarray:
    """The lags of the peaks, the highest first."""
    peaks, _ = find_peaks(spectrum.values, prominence=_LEAST_PEAK)
    return peaks[np.argsort(-spectrum.values[peaks])] * spectrum.lag_step_s


def read_tempo(spectrum: BeatSpectrum) -> float | None:
    """The BPM whose multiples fall best on the peaks; None with no peaks."""
    if len(peak_lags_s(spectrum)) < 2:
        return None
    baseline = uniform_filter1d(spectrum.values, round(_BASELINE_S / spectrum.lag_step_s))
    lags_s = np.outer(60 / _BPMS, np.arange(1, 33))
    inside = lags_s <= spectrum.lags_s[-1]
    heights = np.interp(lags_s, spectrum.lags_s, spectrum.values - baseline)
    fit = (heights * inside).sum(axis=1) / np.maximum(inside.sum(axis=1), 1)
    preference = np.exp(-0.5 * (np.log2(_BPMS / _USUAL_BPM) / _OCTAVES_OF_DOUBT) ** 2)
    return round(float(_BPMS[np.argmax(fit * preference)]), 2)


def read_metre(spectrum: BeatSpectrum, beat_s: float) -> int:
    """How many beats away the music is most like itself."""
    return METRES[int(_metre_heights(spectrum.values, beat_s / spectrum.lag_step_s).argmax())]


def read_subdivision(spectrum: BeatSpectrum, beat_s: float) -> int:
    """3 if the peaks between the beats lie on thirds, which is swing; 2 if on halves."""
    beats = np.arange(4)[:, None]
    thirds, halves = (spectrum.at((beats + parts) * beat_s) for parts in ([1 / 3, 2 / 3], [1 / 2]))
    return 3 if thirds.mean() > halves.mean() else 2


def metre_changes(spectrogram: BeatSpectrogram, beat_s: float) -> list[tuple[float, int]]:
    """(time, beats a bar) at 0 and wherever another metre takes over; none if none is clear."""
    heights = _metre_heights(spectrogram.values, beat_s / spectrogram.lag_step_s)
    times_s, leaders = spectrogram.times_s, heights.argmax(axis=1)
    runs = np.split(np.arange(len(leaders)), np.flatnonzero(np.diff(leaders)) + 1)
    margins = np.ptp(np.sort(heights)[:, -2:], axis=1)
    lasting = [
        run
        for run in runs
        if np.ptp(times_s[run]) >= _LEAST_METRE_S and np.median(margins[run]) >= _CLEAR_METRE
    ]
    if not lasting:
        return []
    changes = [(0.0, METRES[leaders[lasting[0][0]]])]
    for before, after in pairwise(lasting):
        old, new = leaders[before[0]], leaders[after[0]]
        if old != new:
            # A window centred on the change shows the new peak's lead halfway grown.
            lead = heights[:, new] - heights[:, old]
            halfway = (np.median(lead[before]) + np.median(lead[after])) / 2
            window = before[0] + np.count_nonzero(lead[before[0] : after[-1]] < halfway)
            changes.append((float(times_s[window]), METRES[new]))
    return changes


def _metre_heights(values: np.ndarray, beat_lags: float) -> np.ndarray:
    """(..., metres) from (..., lags). A bar longer than the longest lag cannot be chosen."""
    lags = np.rint(np.array([METRES, _LONG_PATTERNS]) * beat_lags).astype(int)
    nearby = maximum_filter1d(values, 2 * _SLACK_LAGS + 1, axis=-1)
    nearby -= uniform_filter1d(values, round(beat_lags), axis=-1)  # the spectrum slopes downwards
    heights = np.where(lags < values.shape[-1], nearby.take(lags, axis=-1, mode="clip"), -1)
    return heights.max(axis=-2)

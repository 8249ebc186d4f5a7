"""Reading tempo, metre and swing from the peaks of a beat spectrum, as the papers do by eye."""

from itertools import pairwise

import numpy as np

from library.features.frames import moving_mean
from library.rhythm.beat_spectrum import BeatSpectrogram, BeatSpectrum

METRES = (3, 4, 5, 7)
_BPMS = np.arange(60, 200, 0.05)
_USUAL_BPM = 120  # peaks recur at half and twice the tempo too, so a preference must decide
_OCTAVES_OF_DOUBT = 1.0
_BASELINE_S = 0.4
_LEAST_PEAK = 0.015
_LEAST_METRE_S = 6.0
_CLEAR_METRE = 0.5  # how far a metre's repetition must stand above the next candidate's


def peak_lags_s(spectrum: BeatSpectrum) -> np.ndarray:
    """The lags of the peaks, the highest first."""
    from scipy.signal import (
        find_peaks,  # half a second to import, and the indexer has no need of it
    )

    peaks, _ = find_peaks(spectrum.values, prominence=_LEAST_PEAK)
    return peaks[np.argsort(-spectrum.values[peaks])] * spectrum.lag_step_s


def read_tempo(spectrum: BeatSpectrum) -> float | None:
    """The BPM whose multiples fall best on the peaks; None with no peaks."""
    if len(peak_lags_s(spectrum)) < 2:
        return None
    baseline = moving_mean(spectrum.values, round(_BASELINE_S / spectrum.lag_step_s) | 1)
    lags_s = np.outer(60 / _BPMS, np.arange(1, 33))
    inside = lags_s <= spectrum.lags_s[-1]
    heights = np.interp(lags_s, spectrum.lags_s, spectrum.values - baseline)
    fit = (heights * inside).sum(axis=1) / np.maximum(inside.sum(axis=1), 1)
    preference = np.exp(-0.5 * (np.log2(_BPMS / _USUAL_BPM) / _OCTAVES_OF_DOUBT) ** 2)
    return round(float(_BPMS[np.argmax(fit * preference)]), 2)


def read_metre(spectrum: BeatSpectrum, beat_s: float) -> int:
    """How many beats away the music is most like itself."""
    return METRES[int(_metre_heights(spectrum, beat_s).argmax())]


def read_swing(spectrum: BeatSpectrum | None, period_s: float) -> float:
    """Where the beat spectrum puts the off-beat: at half a beat, or later when the music swings."""
    if spectrum is None:
        return 0.5
    parts = np.arange(0.5, 0.715, 0.01)  # from 0.75 on it would be a straight sixteenth
    # A long note of x and a short one of 1 - x show at both those lags after every whole beat.
    beats = np.array([1, 2, 3])[:, None, None] + np.array([parts, 1 - parts])
    heights = spectrum.at(beats * period_s).mean(axis=(0, 1))
    best = int(heights.argmax())
    if best == len(parts) - 1:  # the peak is lost in the flank of the beat's own
        return 0.67 if np.interp(2 / 3, parts, heights) > heights[0] + 0.01 else 0.5
    return round(float(parts[best]), 2) if best >= 5 else 0.5


def metre_changes(spectrogram: BeatSpectrogram, beat_s: float) -> list[tuple[float, int]]:
    """(time, beats a bar) at 0 and wherever another metre takes over; none if none is clear."""
    windows = (BeatSpectrum(values, spectrogram.lag_step_s) for values in spectrogram.values)
    heights = np.array([_metre_heights(window, beat_s) for window in windows])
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
            peaks = np.rint(np.array(METRES) * beat_s / spectrogram.lag_step_s).astype(int)
            lead = spectrogram.values[:, peaks[new]] - spectrogram.values[:, peaks[old]]
            halfway = (np.median(lead[before]) + np.median(lead[after])) / 2
            window = before[0] + np.count_nonzero(lead[before[0] : after[-1]] < halfway)
            changes.append((float(times_s[window]), METRES[new]))
    return changes


def _metre_heights(spectrum: BeatSpectrum, beat_s: float) -> np.ndarray:
    return np.array([bar_repetition(spectrum, beat_s, metre) for metre in METRES])


def bar_repetition(spectrum: BeatSpectrum, period_s: float, metre: int) -> float:
    """How far the beat spectrum at whole bars stands above that at other whole beats."""
    beats = np.arange(2, min(16, int(spectrum.lags_s[-1] / period_s)) + 1)
    if metre not in beats:
        return 0
    heights = spectrum.at(beats * period_s)
    heights = heights - np.polyval(np.polyfit(beats, heights, 1), beats)
    return float(heights[beats % metre == 0].mean() / (heights.std() + 0.003))

"""Foote & Cooper's beat spectrum: self-similarity as a function of lag.

With unit frames v, the similarity is S(i, j) = v_i · v_j. Every sum over S below is regrouped into
correlations of the frames themselves, so the matrix is never built.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from library.features.fourier import fast_size, real_spectrum
from library.features.frames import unit_frames

if TYPE_CHECKING:
    from library.features.spectrograms import Features

LONGEST_LAG_S = 8.0  # two bars of 4/4 at 60 BPM
_SHORTEST_TRACK_S = 2.0
_STORED_BANDS = 16


@dataclass(frozen=True, eq=False)
class BeatSpectrum:
    values: np.ndarray  # (lags,) float32, from lag 0, where it is 1
    lag_step_s: float

    @property
    def lags_s(self) -> np.ndarray:
        return np.arange(len(self.values)) * self.lag_step_s

    def at(self, lags_s: np.ndarray | float) -> np.ndarray:
        """The values at any lags; 0 beyond the longest."""
        return np.interp(lags_s, self.lags_s, self.values, right=0)


@dataclass(frozen=True, eq=False)
class BeatSpectrogram:
    values: np.ndarray  # (windows, lags) float32
    times_s: np.ndarray  # (windows,) the middle of each window
    lag_step_s: float


def measure_beat_spectrum(features: "Features") -> BeatSpectrum | None:
    """The whole track's beat spectrum, as the index stores it; None for silence or a mere blip."""
    from library.features.spectrograms import (
        FRAME_RATE,  # the store loads this module without scipy
    )

    if features.duration_s < _SHORTEST_TRACK_S or not features.mel.any():
        return None
    bands = features.mel.shape[1]
    pool = np.repeat(np.eye(_STORED_BANDS, dtype=np.float32), bands // _STORED_BANDS, axis=0)
    return diagonal_sums(unit_frames(np.sqrt(features.mel @ pool)), FRAME_RATE)


def diagonal_sums(
    frames: np.ndarray, rate: float, *, longest_lag_s: float = LONGEST_LAG_S
) -> BeatSpectrum:
    """B(l) = Σk S(k, k + l), over the number of terms, for unit frames (frames, features)."""
    lags = _lag_count(frames, rate, longest_lag_s)
    return _scaled(_correlate(frames, frames, lags), len(frames), rate)


def autocorrelation(
    frames: np.ndarray, rate: float, *, longest_lag_s: float = LONGEST_LAG_S
) -> BeatSpectrum:
    """B(l) = Σij S(i, j) S(i, j + l): the autocorrelation of S along one axis.

    The sum over i is the frames' scatter matrix C, which leaves Σj v_j C v_(j + l).
    """
    lags = _lag_count(frames, rate, longest_lag_s)
    return _scaled(_correlate(frames @ (frames.T @ frames), frames, lags), len(frames), rate)


def diagonal_autocorrelation(
    frames: np.ndarray, rate: float, *, longest_lag_s: float = LONGEST_LAG_S
) -> BeatSpectrum:
    """B(l) = Σij S(i, j) S(i + l, j + l): equation 3 of Bourke, Coppola & Dorsky.

    That is the squared norm of the frames' cross-scatter matrix at lag l.
    """
    count, lags = len(frames), _lag_count(frames, rate, longest_lag_s)
    norms = np.array(
        [np.linalg.norm(frames[: count - lag].T @ frames[lag:]) for lag in range(lags)]
    )
    return _scaled(norms**2 / (count - np.arange(lags)), count, rate)


def beat_spectrogram(
    frames: np.ndarray,
    rate: float,
    *,
    window_s: float = 10.0,
    step_s: float = 0.5,
    longest_lag_s: float = 4.5,
) -> BeatSpectrogram:
    """The diagonal sums of successive windows of unit frames."""
    size = min(round(window_s * rate), len(frames))
    starts = np.arange(0, len(frames) - size + 1, round(step_s * rate))
    spectra = [
        diagonal_sums(unit_frames(frames[start : start + size]), rate, longest_lag_s=longest_lag_s)
        for start in starts
    ]
    values = np.stack([spectrum.values for spectrum in spectra])
    return BeatSpectrogram(values, (starts + size / 2) / rate, 1 / rate)


def _lag_count(frames: np.ndarray, rate: float, longest_lag_s: float) -> int:
    return min(round(longest_lag_s * rate), len(frames) // 2) + 1


def _correlate(first: np.ndarray, second: np.ndarray, lags: int) -> np.ndarray:
    """Σk first[k] · second[k + l] for each lag l."""
    size = fast_size(len(first) + lags)
    early = real_spectrum(first.T, size)
    late = early if second is first else real_spectrum(second.T, size)
    return np.fft.irfft((early.conj() * late).sum(axis=0), size)[:lags]


def _scaled(sums: np.ndarray, frames: int, rate: float) -> BeatSpectrum:
    means = sums / (frames - np.arange(len(sums)))
    return BeatSpectrum((means / (means[0] or 1)).astype(np.float32), 1 / rate)

"""Jensen's measure of rhythm: perceptual spectral flux, and its running autocorrelation.

Each function uses whole windows only, so it gives the same values on a stream cut into blocks.
"""

from functools import cache

import librosa
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.interpolate import make_interp_spline
from scipy.ndimage import gaussian_filter1d

from library.features.spectrograms import SAMPLE_RATE

BLOCK, HOP = 440, 220  # 20 ms and 10 ms
FLUX_RATE = SAMPLE_RATE / HOP
WINDOW, STEP = 800, 50  # 8 s and 0.5 s of flux
STEP_S = STEP / FLUX_RATE
LAGS = 200  # 2 s
# From 0.1 s in steps of 1%, so that a change of tempo shifts a column instead of stretching it.
_LOG_LAGS = np.geomspace(10, LAGS - 1, 300)
_DRIFT_STEPS = 4
_BLUR_LAGS = 2.0  # peaks are one lag wide, narrower than a drift within their own window


def perceptual_spectral_flux(mono: np.ndarray) -> np.ndarray:
    """PSF(n) = Σk W(k) (a[n, k]^⅓ − a[n − 1, k]^⅓), for every block but the first."""
    blocks = sliding_window_view(mono, BLOCK)[::HOP] * np.hanning(BLOCK).astype(np.float32)
    return np.diff(np.vecdot(np.cbrt(np.abs(fft.rfft(blocks))), _equal_loudness()))


def rhythmogram(flux: np.ndarray) -> np.ndarray:
    """(columns, LAGS): the autocorrelation of each window, scaled to 1 at lag 0."""
    windows = sliding_window_view(flux, WINDOW)[::STEP]
    correlations = fft.irfft(np.abs(fft.rfft(windows, WINDOW + LAGS)) ** 2)[:, :LAGS]
    return correlations / (correlations[:, :1] + 1e-12)


def rhythm_shapes(columns: np.ndarray) -> np.ndarray:
    """The peaks of each rhythmogram column over the logarithm of lag, centred, at unit length."""
    peaks = gaussian_filter1d(np.maximum(columns, 0), _BLUR_LAGS, axis=1)
    shapes = make_interp_spline(np.arange(LAGS), peaks, k=1, axis=1)(_LOG_LAGS)
    shapes -= shapes.mean(axis=1, keepdims=True)
    return shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-12)


def near_similarity(columns: np.ndarray, reach: int) -> np.ndarray:
    """(columns, reach): entry (n, k) is the peak cross-correlation of columns n and n + k.

    Only this band beside the diagonal is ever computed. Past the last column it is 0.
    """
    shapes = rhythm_shapes(columns)
    padded = np.pad(shapes, ((0, reach - 1), (_DRIFT_STEPS, _DRIFT_STEPS)))
    shifted = sliding_window_view(padded, (reach, shapes.shape[1]))
    return np.vecdot(shifted, shapes[:, None, None]).max(axis=1)  # over (columns, shifts, reach)


@cache
def _equal_loudness() -> np.ndarray:
    """A-weighting, under the same cube root as the magnitudes."""
    hz = np.maximum(fft.rfftfreq(BLOCK, 1 / SAMPLE_RATE), 1)
    return np.cbrt(10 ** (librosa.A_weighting(hz) / 20)).astype(np.float32)

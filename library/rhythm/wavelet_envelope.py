"""The beat envelope that Parry & Essa rate: the amplitude of a wavelet transform's octaves."""

import numpy as np
import pywt
from scipy.ndimage import gaussian_filter1d

from library.features.spectrograms import SAMPLE_RATE

_LEVELS = 7  # the last octave of detail, 86 to 172 Hz, comes at the envelope's own rate
ENVELOPE_RATE = SAMPLE_RATE / 2**_LEVELS  # 172 Hz
_WAVELET = "db2"  # Daubechies' four-coefficient filter
_SMOOTHING_S = 0.008


def wavelet_envelope(mono: np.ndarray) -> np.ndarray:
    """(frames,) at ENVELOPE_RATE, not negative, from mono at SAMPLE_RATE.

    Each octave is rectified, low-passed and brought to one rate, and the octaves are added.
    """
    frames = len(mono) // 2**_LEVELS + 1
    padded = np.pad(mono, (2**_LEVELS // 2, 2**_LEVELS))[: frames * 2**_LEVELS]
    depth = min(_LEVELS, pywt.dwt_max_level(len(padded), _WAVELET))
    octaves = pywt.wavedec(padded, _WAVELET, mode="periodization", level=depth)
    # A coefficient is larger than the amplitude it stands for by the root of its decimation.
    envelope = sum(
        np.abs(octave).reshape(frames, -1).mean(axis=1) * np.sqrt(len(octave) / len(padded))
        for octave in octaves
    )
    return gaussian_filter1d(envelope, _SMOOTHING_S * ENVELOPE_RATE).astype(np.float32)

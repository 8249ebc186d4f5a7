"""Bourke, Coppola & Dorsky's Hamming-windowed spectra, and their low-pass filter."""

import librosa
import numpy as np
from scipy import signal

from library.errors import MixerError
from library.features.frames import unit_frames

_RANGE_DB = 110
_BEAT_WINDOW_S = 0.023
_BEAT_BANDS = 24


def hamming_spectrogram(mono: np.ndarray, size: int, hop: int) -> np.ndarray:
    """Magnitudes (frames, size / 2 + 1), frame n centred on sample n hop. A full sine reads 1."""
    window = signal.get_window("hamming", size).astype(np.float32)
    window *= 2 / window.sum()
    padded = np.pad(mono, size // 2)
    return np.abs(librosa.stft(padded, n_fft=size, hop_length=hop, window=window, center=False)).T


def spectrogram_db(mono: np.ndarray, *, size: int = 1024, columns: int = 900) -> np.ndarray:
    """(at most `columns`, bins) for drawing: the mean power of each stretch of time, in dB."""
    parts = np.array_split(mono, int(np.clip(len(mono) // size, 1, columns)))
    # Only whole frames count: a padded edge is a click, which would fill an empty band.
    spectra = (hamming_spectrogram(part, size, size // 2) for part in parts)
    power = [np.square(each[1:-1] if len(each) > 2 else each).mean(axis=0) for each in spectra]
    return 10 * np.log10(np.stack(power) + 10 ** (-_RANGE_DB / 10))


def hamming_frames(mono: np.ndarray, rate: int) -> tuple[np.ndarray, float]:
    """Unit frames (frames, bands) for the beat spectrum, and their rate."""
    size = 2 ** round(np.log2(_BEAT_WINDOW_S * rate))
    edges = np.unique(np.geomspace(1, size // 2, _BEAT_BANDS, endpoint=False).astype(int))
    bands = np.add.reduceat(hamming_spectrogram(mono, size, size // 2), edges, axis=1)
    return unit_frames(np.sqrt(bands)), rate / (size // 2)


def low_pass_taps(cutoff_hz: float, rate: int, order: int) -> np.ndarray:
    """The `order` + 1 coefficients b of equation 1: a sinc under a Hamming window."""
    if not 0 < cutoff_hz < rate / 2:
        raise MixerError(f"cannot cut at {cutoff_hz:g} Hz; choose between 0 and {rate / 2:g} Hz")
    if order < 2 or order % 2:
        raise MixerError(f"a filter of order {order} delays by no whole sample; make it even")
    return signal.firwin(order + 1, cutoff_hz, fs=rate)


def low_pass(audio: np.ndarray, rate: int, cutoff_hz: float, *, order: int = 50) -> np.ndarray:
    """y[n] = Σ b_i x[n + M/2 − i]: equation 1, with its delay of M/2 samples taken out."""
    taps = low_pass_taps(cutoff_hz, rate, order).astype(np.float32)
    delayed = signal.oaconvolve(audio, taps.reshape(-1, *[1] * (audio.ndim - 1)), axes=0)
    return delayed[order // 2 : order // 2 + len(audio)]

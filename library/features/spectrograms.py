"""The spectrograms that every analysis shares, computed once per track.

Frame n of either spectrogram is centred on n / its frame rate.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view

from library.features.products import FilterBank
from library.features.semitones import PITCH_FFT, PITCH_HOP, PITCH_SAMPLE_RATE, fold, semitones

SAMPLE_RATE = 22050
HOP = 256
FRAME_RATE = SAMPLE_RATE / HOP
PITCH_RATE = PITCH_SAMPLE_RATE / PITCH_HOP
MEL_BANDS = 64
_FFT = 1024
_BLOCK = 2**18  # samples transformed at a time, so that the work stays in the cache
_REGISTER_EDGES_HZ = 0, 200, 3000


@dataclass(frozen=True, eq=False)
class Features:
    mono: np.ndarray  # (samples,) at SAMPLE_RATE
    mel: np.ndarray  # (frames, MEL_BANDS) magnitudes, at FRAME_RATE
    onsets: np.ndarray  # (frames, 3) rise of the low, middle and high register, at FRAME_RATE
    pitches: np.ndarray  # (slow frames, 84) magnitudes of the tuned semitones from C1, PITCH_RATE
    chroma: np.ndarray  # (slow frames, 12) `pitches` folded into one octave from C
    tuning_cents: float | None

    @property
    def duration_s(self) -> float:
        return len(self.mono) / SAMPLE_RATE


def extract_features(mono: np.ndarray) -> Features:
    """`mono` is float32 at SAMPLE_RATE."""
    mel = mel_spectrogram(mono)
    low = soxr.resample(mono, SAMPLE_RATE, PITCH_SAMPLE_RATE, quality="LQ")
    pitches, tuning_cents = semitones(magnitudes(low, PITCH_FFT, PITCH_HOP))
    return Features(mono, mel, _onsets(mel), pitches, fold(pitches), tuning_cents)


def mel_spectrogram(mono: np.ndarray) -> np.ndarray:
    return magnitudes(mono, _FFT, HOP, _mel_filters())


def magnitudes(
    mono: np.ndarray, size: int, hop: int, filters: FilterBank | None = None
) -> np.ndarray:
    """Hann-windowed magnitudes (frames, bins), or (frames, bands) through filters."""
    window = (4 * np.hanning(size + 1)[:-1]).astype(np.float32)  # a full-scale sine reads 1
    width = size // 2 + 1 if filters is None else filters.bands
    result = np.empty((len(mono) // hop + 1, width), np.float32)
    step = _BLOCK // size
    for start in range(0, len(result), step):
        first = start * hop - size // 2
        last = first + (min(step, len(result) - start) - 1) * hop + size
        samples = mono[max(first, 0) : last]
        if len(samples) < last - first:
            samples = np.pad(samples, (max(-first, 0), max(last - len(mono), 0)))
        frames = sliding_window_view(samples, size)[::hop]
        with np.errstate():  # which also restores the size
            np.setbufsize(_FFT)  # with a larger one, numpy first copies the frames
            windowed = frames * window
        spectra = np.fft.rfft(windowed, norm="forward")  # so scaled, it stays in float32
        if filters is None:
            np.abs(spectra, out=result[start : start + step])
        else:
            result[start : start + step] = filters(np.abs(spectra))
    return result


def mel_centres_hz() -> np.ndarray:
    return _mel_edges_hz()[1:-1]


def _mel_edges_hz() -> np.ndarray:
    # The knee lies lower than the mel scale's 700 Hz, to tell a kick drum from a bass line.
    knee_hz = 300
    return np.geomspace(knee_hz + 20, knee_hz + 10500, MEL_BANDS + 2) - knee_hz


@cache
def _mel_filters() -> FilterBank:
    hz, edges = np.fft.rfftfreq(_FFT, 1 / SAMPLE_RATE), _mel_edges_hz()
    triangles = [np.interp(hz, edges[band : band + 3], [0, 1, 0]) for band in range(MEL_BANDS)]
    filters = np.stack(triangles, axis=1)
    return FilterBank(filters / np.sqrt(filters.sum(axis=0)))


def _onsets(mel: np.ndarray) -> np.ndarray:
    """Rectified difference of cube-root bands: loudness grows about as that root does."""
    loudness = np.cbrt(mel)
    rise = np.maximum(np.diff(loudness, axis=0, prepend=np.float32(0)), 0)
    return np.add.reduceat(rise, np.searchsorted(mel_centres_hz(), _REGISTER_EDGES_HZ), axis=1)

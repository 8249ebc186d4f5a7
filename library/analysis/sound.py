"""How a track sounds, as a point that lies close to those of tracks that sound alike.

Statistics of timbre, dynamics, rhythm and harmony are taken from blocks spread over the track. A
linear map, which `training/sound.py` learns, plays down what differs between two parts of one
track. The level of the file plays no part, and neither do its tags or its grid.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from library.features.fourier import real_spectrum
from library.features.weights import shipped_weights
from library.voice.voice import Voice

if TYPE_CHECKING:  # the store loads this module, and must not wait for the resampler
    from library.features.spectrograms import Features

SOUND_SIZE = 128  # the voice, then the map's axes; unrelated tracks lie about 1 apart
_BLOCK, _MOST_BLOCKS = 256, 20  # frames: 3 s
_QUIET = 1 / 30  # in power, of the loud blocks: a pause or a fade
_FLOOR = np.float32(2e-3)  # of the RMS; below it lies a codec's noise
_CEPSTRA, _BANDS = 20, 8
_MODULATIONS = 1, 3, 5, 8, 13, 21, 34, 60  # in cycles a block: from 0.3 Hz to beyond 20 Hz
_FFT, _FFT_EVERY = 2048, 32  # samples, and frames
_OCTAVES = 2, 19, 37, 74, 149, 297, 594, 930  # bins: up to 200 Hz, then octaves up to 10 kHz
_PULSES = 13, 26, 52, 104  # lags in frames: from 0.15 to 1.2 s, in octaves
_BARS = 104, 208, 416, 832  # and on to 10 s
_DECAYS = [3, 6, 12]  # lags in frames
_MOST_DEVIATIONS = 4  # one odd statistic must not put a track far from everything
_SUNG_SHARE, _VOICE_APART = 0.4, 0.35  # a song with this much voice, from an instrumental


def describe_sound(features: "Features", voice: Voice | None = None) -> np.ndarray | None:
    """A float32 point of SOUND_SIZE; None for silence, and for less than three seconds."""
    statistics = sound_statistics(features)
    if statistics is None:
        return None
    model = shipped_weights("library.analysis", "sound.npz")
    sung_s = sum(end_s - start_s for start_s, end_s in voice.vocals_s) if voice else 0
    sung = _VOICE_APART * min(sung_s / features.duration_s / _SUNG_SHARE, 1)
    point = standardised(statistics, model["mean"], model["deviation"]) @ model["map"]
    return np.r_[sung, point].astype(np.float32)


def stored_sounds(blobs: Sequence[bytes | None]) -> np.ndarray:
    """(tracks, SOUND_SIZE) float16 from their bytes. What is missing or outdated is zero."""
    unknown = bytes(2 * SOUND_SIZE)
    size = len(unknown)
    data = b"".join([blob if blob and len(blob) == size else unknown for blob in blobs])
    return np.frombuffer(data, "<f2").reshape(-1, SOUND_SIZE)


def sound_distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """(rows of a, rows of b) between points; NaN where either is unknown."""
    a, b = a.astype(np.float32, copy=False), b.astype(np.float32, copy=False)
    a_squares, b_squares = (np.where((n := np.vecdot(x, x)) > 0, n, np.nan) for x in (a, b))
    return np.sqrt(np.maximum(a_squares[:, None] + b_squares - 2 * (a @ b.T), 0))


def standardised(statistics: np.ndarray, mean: np.ndarray, deviation: np.ndarray) -> np.ndarray:
    return np.clip((statistics - mean) / deviation, -_MOST_DEVIATIONS, _MOST_DEVIATIONS)


def sound_statistics(features: "Features") -> np.ndarray | None:
    """What the map takes in."""
    from library.features.spectrograms import FRAME_RATE, HOP, PITCH_RATE

    count = len(features.mel) // _BLOCK
    if not count:
        return None
    blocks = features.mel[: count * _BLOCK].reshape(count, _BLOCK, -1)
    powers = np.square(blocks[:, ::8]).mean(axis=(1, 2))
    full = np.flatnonzero(powers > _QUIET * np.sort(powers)[int(0.8 * count)])
    if not len(full):
        return None
    taken = full[np.linspace(0, len(full) - 1, min(len(full), _MOST_BLOCKS)).astype(int)]
    mel = blocks[taken] / np.sqrt(powers[taken].mean())
    starts = HOP * (taken[:, None] * _BLOCK + np.arange(0, _BLOCK - _FFT // HOP, _FFT_EVERY))
    frames = np.lib.stride_tricks.sliding_window_view(features.mono, _FFT)[starts.ravel()]
    frames = frames / (np.sqrt(np.square(frames).mean()) + np.float32(1e-12))
    slow = (taken[:, None] * _BLOCK + np.arange(0, _BLOCK, 16)) * PITCH_RATE / FRAME_RATE
    chroma = features.chroma.take(slow.astype(int), axis=0, mode="clip")
    parts = *_timbre(mel), *_movement(mel), *_contrast(frames), _dynamics(frames), *_harmony(chroma)
    return np.concatenate([*parts, _repetition(features.onsets[taken[0] * _BLOCK :])])


def _timbre(mel: np.ndarray) -> list[np.ndarray]:
    """Of (blocks, frames, bands): the cepstrum's mean, its spread, and how fast it changes."""
    bands = mel.shape[2]
    cosines = np.cos(np.pi * np.outer(np.arange(bands) + 0.5, np.arange(_CEPSTRA)) / bands)
    cepstra = np.log(mel[:, ::2] + _FLOOR) @ (cosines * np.sqrt(2 / bands)).astype(np.float32)
    changes = np.abs(cepstra[:, 2:] - cepstra[:, :-2]).reshape(-1, _CEPSTRA)[:, :12]
    cepstra = cepstra.reshape(-1, _CEPSTRA)
    return [cepstra.mean(axis=0), *map(_log, (cepstra.std(axis=0), changes.mean(axis=0)))]


def _movement(mel: np.ndarray) -> list[np.ndarray]:
    """How far the level of each wide band swings, at what rates, and with which other bands."""
    width = mel.shape[2] // _BANDS
    pool = np.repeat(np.eye(_BANDS, dtype=np.float32), width, axis=0) / width
    levels = np.log(np.sqrt(np.square(mel) @ pool) + _FLOOR).transpose(2, 0, 1).copy()
    ranks = (np.array([0.1, 0.5, 0.95]) * _BLOCK / 2).astype(int)
    swings = np.diff(np.sort(levels[..., ::2])[..., ranks].mean(axis=1))
    loudness = np.exp(levels / 2)
    loudness /= loudness.mean(axis=(1, 2), keepdims=True)
    loudness -= loudness.mean(axis=2, keepdims=True)
    spectra = np.square(np.abs(real_spectrum(loudness * np.hanning(_BLOCK).astype("f4")))).mean(
        axis=1
    )
    rates = _log(np.add.reduceat(spectra, _MODULATIONS, axis=1))
    rates = (rates[::2] + rates[1::2]) / 2
    steps = (levels[..., 3:] - levels[..., :-3]).reshape(_BANDS, -1)
    steps /= steps.std(axis=1, keepdims=True) + 1e-4
    together = steps @ steps.T / steps.shape[1]
    return [
        _log(swings.ravel(), 0.02),
        (rates - rates.mean(axis=1, keepdims=True)).ravel(),
        *(np.diag(together, apart) for apart in (1, 3, 6)),
        *(_pulse(each.sum(axis=0)) for each in (spectra[:2], spectra[2:])),
    ]


def _contrast(frames: np.ndarray) -> list[np.ndarray]:
    """Peaks over valleys in each octave: high for clean notes, low for noise and distortion."""
    spectra = np.abs(real_spectrum(frames * np.hanning(_FFT).astype(np.float32))) + np.float32(3e-3)
    contrasts = []
    for low, high in pairwise(_OCTAVES):
        ranked, tenth = np.sort(spectra[:, low:high]), (high - low) // 10
        contrasts.append(ranked[:, -tenth:].mean(axis=1) / ranked[:, : 2 * tenth].mean(axis=1))
    return [_log(of(np.log(contrasts), axis=1), 0.01) for of in (np.mean, np.std)]


def _dynamics(frames: np.ndarray) -> np.ndarray:
    """Crest factors, and how much level and peaks vary: all are low for compressed music."""
    rms = np.sqrt(np.vecdot(frames, frames) / _FFT) + 1e-6
    peaks = np.abs(frames).max(axis=1) + 1e-6
    spreads = (_log(np.log(each + each.mean() / 100).std(), 0.01) for each in (rms, peaks))
    return np.array([np.log(peaks / rms).mean(), np.log(peaks.max()), *spreads])


def _pulse(spectrum: np.ndarray) -> np.ndarray:
    """From the power spectrum of a level: how fast sounds die, and how exactly they come again."""
    echoes = np.fft.irfft(spectrum)
    echoes /= echoes[0] + 1e-9
    return np.r_[echoes[_DECAYS], np.maximum.reduceat(echoes, _PULSES)[:-1]]


def _repetition(onsets: np.ndarray) -> np.ndarray:
    """How exactly each register's onsets return after bars: a machine's do, a band's do not."""
    size = _MOST_BLOCKS * _BLOCK
    onsets = onsets[1 : size - _BARS[-1]].T
    attacks = onsets[:, 4:-4] - (onsets[:, :-8] + onsets[:, 8:]) / 2
    echoes = np.fft.irfft(np.square(np.abs(real_spectrum(attacks, size))))
    peaks = np.maximum.reduceat(echoes, _BARS, axis=1)[:, :-1]
    return (peaks / (echoes[:, :1] + 1e-12)).ravel()


def _harmony(chroma: np.ndarray) -> list[np.ndarray]:
    """In any key: which intervals sound together, how diatonic it is, how fast chords change."""
    chroma = chroma / (np.linalg.norm(chroma, axis=2, keepdims=True) + np.float32(1e-9))
    circle = np.exp(2j * np.pi * np.outer(np.arange(12), np.arange(1, 7)) / 12)
    intervals = chroma.reshape(-1, 12) @ circle.astype(np.complex64)
    diatonic = np.abs(intervals[:, 4].sum()) / (chroma.sum() + 1e-9)
    held = [np.vecdot(chroma[:, lag:], chroma[:, :-lag]).mean() for lag in (1, 3, 10)]
    return [np.abs(intervals).mean(axis=0), np.array([diatonic, *held])]


def _log(values: np.ndarray, floor: float = 1e-3) -> np.ndarray:
    return np.log(values + floor)

"""How each bar sounds, and how far any two bars are apart."""

from dataclasses import dataclass

import numpy as np

from library.features.frames import frame_means
from library.features.spectrograms import FRAME_RATE, MEL_BANDS, PITCH_RATE, Features

_BANDS = 16
_PATTERN_STEPS = 16
_NOTE_STEPS = 4
_EARLY_S = 0.03  # steps begin this early, so that an attack falls inside one and not between two
# A band has nothing more to say 60 dB under the loudest band, or 30 dB under its own loud bars.
_TRACK_FLOOR, _BAND_FLOOR = 0.001, 0.03
# The differences that count as 1: RMS decibels for the first two, and between unit vectors.
_PLAIN_SPECTRUM_DB, _PLAIN_PATTERN_DB, _PLAIN_NOTES = 4.5, 7.5, 1.6


@dataclass(frozen=True, eq=False)
class BarSounds:
    """Three views of every bar. Levels are in dB above the floor."""

    spectrum: np.ndarray  # (bars, bands) which instruments play
    pattern: np.ndarray  # (bars, steps * bands) when they play
    notes: np.ndarray  # (bars, steps * semitones) what they play, at unit length


def describe_bars(features: Features, lines_s: np.ndarray) -> BarSounds:
    """`lines_s` holds both ends of every bar."""
    pool = np.eye(_BANDS, dtype=np.float32).repeat(MEL_BANDS // _BANDS, axis=0)
    bands = step_means(features.mel @ pool, FRAME_RATE, lines_s - _EARLY_S, _PATTERN_STEPS)
    loud = np.percentile(bands.mean(axis=1), 90, axis=0).astype(np.float32)
    pattern = 20 * np.log10(1 + bands / (_TRACK_FLOOR * loud.max() + _BAND_FLOOR * loud + 1e-9))
    notes = note_peaks(step_means(features.pitches, PITCH_RATE, lines_s, _NOTE_STEPS))
    notes = notes.reshape(len(notes), -1)
    notes /= np.linalg.norm(notes, axis=1, keepdims=True) + 1e-9
    return BarSounds(pattern.mean(axis=1), pattern.reshape(len(pattern), -1), notes)


def bar_distances(sounds: BarSounds) -> np.ndarray:
    """(bars, bars) Euclidean distances over all three views."""
    vectors = np.hstack(
        [
            sounds.spectrum / (_PLAIN_SPECTRUM_DB * sounds.spectrum.shape[1] ** 0.5),
            sounds.pattern / (_PLAIN_PATTERN_DB * sounds.pattern.shape[1] ** 0.5),
            sounds.notes / _PLAIN_NOTES,
        ]
    )
    vectors -= vectors.mean(axis=0)
    products = vectors @ vectors.T
    own = products.diagonal()
    return np.sqrt(np.maximum(own[:, None] + own[None, :] - 2 * products, 0))


def repeat_distance(apart: np.ndarray) -> float:
    """How exactly the track repeats itself: the distance from a typical bar to its nearest."""
    nearest = min(1, len(apart) - 1)  # after the bar itself
    return float(np.median(np.partition(apart, nearest, axis=1)[:, nearest]))


def step_means(frames: np.ndarray, rate: float, lines_s: np.ndarray, steps: int) -> np.ndarray:
    """(bars, steps, features): the mean of (frames, features) over equal parts of each bar."""
    bars = len(lines_s) - 1
    edges = rate * np.interp(np.arange(bars * steps + 1) / steps, np.arange(bars + 1), lines_s)
    return frame_means(frames, edges).reshape(bars, steps, -1)


def note_peaks(pitches: np.ndarray) -> np.ndarray:
    """How far each semitone stands above its neighbours, which leaves little of the drums.

    The lowest two and the highest two have too few neighbours, and are dropped.
    """
    loudness = np.sqrt(pitches)
    floor = (loudness[..., :-4] + loudness[..., 1:-3] + loudness[..., 3:-1] + loudness[..., 4:]) / 4
    return np.maximum(loudness[..., 2:-2] - floor, 0)

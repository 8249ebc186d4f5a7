"""How each bar sounds, and how far any two bars are apart."""

from dataclasses import dataclass

import numpy as np

from library.analysis.features import FRAME_RATE, PITCH_RATE, Features

_PATTERN_STEPS = 16
_NOTE_STEPS = 4
_BANDS_POOLED = 2
_RANGE = 0.003  # 50 dB under the track's loudest band, a band has nothing more to say


@dataclass(frozen=True, eq=False)
class BarSounds:
    """Three views of every bar. Levels are in dB above the track's floor."""

    spectrum: np.ndarray  # (bars, bands) which instruments play
    pattern: np.ndarray  # (bars, steps * bands) when they play
    notes: np.ndarray  # (bars, steps * semitones) what they play, at unit length


def describe_bars(features: Features, lines_s: np.ndarray) -> BarSounds:
    """`lines_s` holds both ends of every bar."""
    mel = step_means(features.mel, FRAME_RATE, lines_s, _PATTERN_STEPS)
    mel = sum(mel[..., band::_BANDS_POOLED] for band in range(_BANDS_POOLED))
    floor = _RANGE * np.percentile(mel.mean(axis=1).max(axis=1), 90) + 1e-9
    pattern = 20 * np.log10(1 + mel / np.float32(floor))
    notes = note_peaks(step_means(features.pitches, PITCH_RATE, lines_s, _NOTE_STEPS))
    notes = notes.reshape(len(notes), -1)
    notes /= np.linalg.norm(notes, axis=1, keepdims=True) + 1e-9
    return BarSounds(pattern.mean(axis=1), pattern.reshape(len(pattern), -1), notes)


def step_means(frames: np.ndarray, rate: float, lines_s: np.ndarray, steps: int) -> np.ndarray:
    """(bars, steps, features): the mean of (frames, features) over equal parts of each bar."""
    bars = len(lines_s) - 1
    edges_s = np.interp(np.arange(bars * steps + 1) / steps, np.arange(bars + 1), lines_s)
    edges = np.clip(np.round(edges_s * rate).astype(int), 0, len(frames) - 1)
    counts = np.maximum(np.diff(edges), 1).astype(np.float32)
    sums = np.add.reduceat(frames, edges, axis=0)[:-1]
    return (sums / counts[:, None]).reshape(bars, steps, -1)


def note_peaks(pitches: np.ndarray) -> np.ndarray:
    """How far each semitone stands above its neighbours, which leaves little of the drums."""
    loudness = np.sqrt(pitches)
    floor = (loudness[..., :-4] + loudness[..., 1:-3] + loudness[..., 3:-1] + loudness[..., 4:]) / 4
    return np.maximum(loudness[..., 2:-2] - floor, 0)


def distances(vectors: np.ndarray) -> np.ndarray:
    """(bars, bars) Euclidean distances between the rows."""
    centred = vectors - vectors.mean(axis=0)
    products = centred @ centred.T
    own = products.diagonal()
    return np.sqrt(np.maximum(own[:, None] + own[None, :] - 2 * products, 0))


def bar_distances(sounds: BarSounds) -> np.ndarray:
    """(3, bars, bars) for spectrum, pattern and notes. In each, 1 is a plain difference."""
    return np.stack(
        [
            distances(sounds.spectrum) / np.float32(3 * np.sqrt(sounds.spectrum.shape[1])),
            distances(sounds.pattern) / np.float32(5 * np.sqrt(sounds.pattern.shape[1])),
            distances(sounds.notes) / np.float32(0.8),
        ]
    )

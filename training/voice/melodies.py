"""Made-up lines, and the pitch curves with which a singer or a soloist performs them.

Times are in frames of the mel spectrogram, and pitches are MIDI notes.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from library.features.spectrograms import FRAME_RATE
from training.synthesis.song import pick

_SCALES = [(0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 3, 5, 7, 10)]


@dataclass(frozen=True)
class Manner:
    """What stays the same from line to line of one performer."""

    notes: np.ndarray  # the scale, over the performer's range
    eighth: float  # frames
    held: float  # how often a note is long
    vibrato: float  # semitones
    vibrato_hz: float
    glide_hz: float  # how fast the pitch follows the notes
    unsteady: float  # 0 is a machine, or a voice that is tuned by one


def manner(centre: float, rng: np.random.Generator, *, machine: bool = False) -> Manner:
    u = rng.uniform
    notes = (np.add.outer(np.arange(0, 132, 12), pick(rng, _SCALES)) + u(0, 12)).ravel()
    return Manner(
        notes=notes[np.abs(notes - centre) < 7],
        eighth=FRAME_RATE * u(0.16, 0.36),
        held=pick(rng, [0.05, 0.2, 0.5], [4, 4, 2]),
        vibrato=pick(rng, [0, u(0.05, 0.3), u(0.3, 0.9)], [5 if machine else 2, 4, 3]),
        vibrato_hz=u(4.6, 6.8),
        glide_hz=u(12, 30) if machine else u(4.5, 10),
        unsteady=u(0, 0.2) if machine else u(0.4, 1.4),
    )


def line(style: Manner, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The length and the pitch of each note."""
    frames, lengths = FRAME_RATE * rng.uniform(0.5, 4.2), []
    while sum(lengths) < frames:
        eighths = [2, 3, 4, 6] if rng.random() < style.held else [0.6, 1, 1, 1, 1.4, 2]
        lengths.append(pick(rng, eighths) * style.eighth * rng.uniform(0.88, 1.12))
    if rng.random() < 0.6:
        lengths[-1] = FRAME_RATE * min(0.3 + rng.exponential(0.6), 3)
    steps = rng.choice([-3, -2, -1, -1, 0, 0, 0, 1, 1, 2, 3], len(lengths))
    top = len(style.notes) - 1
    degrees = top - np.abs((rng.integers(top) + np.cumsum(steps)) % (2 * top) - top)
    return np.rint(lengths).astype(int), style.notes[degrees]


def contour(
    lengths: np.ndarray, pitches: np.ndarray, style: Manner, rng: np.random.Generator
) -> np.ndarray:
    """The pitch in each frame, with turns, scoops, overshoot, vibrato, drift and a last fall."""
    notes, depth = [], []
    for length, pitch in zip(lengths, pitches, strict=True):
        time = np.arange(length) / FRAME_RATE
        note = pitch + style.unsteady * rng.normal(0, 0.18) + np.zeros(length)
        if rng.random() < 0.5:
            note += style.unsteady * rng.normal(-1.2, 1) * np.exp(-time / rng.uniform(0.04, 0.14))
        while length > 0.4 * FRAME_RATE and rng.random() < 0.35:
            note[rng.integers(length // 4, length) :] += pick(rng, [-3, -2, -2, -1, 1, 2])
        notes.append(note)
        depth.append(np.clip((time - rng.uniform(0.05, 0.35)) / 0.3, 0, 1) * rng.uniform(0.5, 1.2))
    target = np.concatenate(notes)
    if rng.random() < 0.4:
        fall = np.linspace(0, 1, min(len(target), int(rng.integers(6, 22)))) ** 2
        target[-len(fall) :] -= style.unsteady * rng.uniform(1, 5) * fall
    pole = np.exp(2 * np.pi * style.glide_hz / FRAME_RATE * np.exp(1j * rng.uniform(2.1, 2.7)))
    feedback = np.poly([pole, pole.conjugate()]).real
    curve = target[0] + signal.lfilter([feedback.sum()], feedback, target - target[0])
    size = len(curve)
    phase = np.cumsum(style.vibrato_hz * (1 + 0.08 * style.unsteady * wander(size, 10, rng)))
    curve += style.vibrato * np.concatenate(depth) * np.sin(2 * np.pi * phase / FRAME_RATE)
    return curve + style.unsteady * (0.12 * wander(size, 9, rng) + 0.07 * wander(size, 1.5, rng))


def wander(size: int, frames: float, rng: np.random.Generator) -> np.ndarray:
    """Noise of about unit size that changes over so many frames."""
    return ndimage.gaussian_filter1d(rng.normal(size=size), frames) * np.sqrt(3.5 * frames)


def hertz(pitch: np.ndarray) -> np.ndarray:
    return 440 * 2 ** ((pitch - 69) / 12)

"""One clip or recording made into many, by working on its spectrograms.

It is played at another speed and pitch, by a band that drifts or swings, under a voice.
"""

from dataclasses import dataclass

import numpy as np
import torch

from library.features.spectrograms import FRAME_RATE, PITCH_RATE

Clip = dict[str, np.ndarray]
_RATES = {"mel": FRAME_RATE, "pitches": PITCH_RATE}
_ATTACK_S = 0.02  # either side of a sixteenth is never stretched: slow music is not smeared music


@dataclass(frozen=True)
class Timing:
    """Times in the source, and when each is played; both rise."""

    source_s: np.ndarray
    played_s: np.ndarray

    def play(self, times_s: np.ndarray) -> np.ndarray:
        return np.interp(times_s, self.source_s, self.played_s)


def excerpt(
    clip: Clip, seconds: float, speed: float, swing: float, rng: np.random.Generator
) -> Clip:
    """`seconds` from anywhere in the clip, at `speed`, with its off-beats moved to `swing`."""
    length_s = len(clip["mel"]) / FRAME_RATE
    timing = Timing(np.array([0, length_s]), np.array([0, length_s / speed]))
    if len(clip["beats_s"]):
        timing = _retimed(clip["beats_s"], speed, swing, rng.choice([0, 0.5, 1]), rng)
    first_s, last_s = timing.play(np.array([0, length_s]))
    start_s = rng.uniform(first_s, max(first_s, last_s - seconds))
    timing = Timing(timing.source_s, timing.played_s - start_s)
    labels = {"beats_s": timing.play(clip["beats_s"]), "positions": clip["positions"]}
    return _played(clip, timing, seconds, rng) | labels


def _retimed(
    beats_s: np.ndarray, speed: float, swing: float, looseness: float, rng: np.random.Generator
) -> Timing:
    """A `looseness` of 1 drifts and jitters as a band does."""
    count = len(beats_s) - 1
    wander = np.convolve(rng.normal(0, 0.03, count + 7), np.ones(8) / 8, "valid")
    gaps_s = np.diff(beats_s) / speed * np.exp(looseness * wander)
    played_beats_s = np.append(0, np.cumsum(gaps_s))
    numbers, whole = np.arange(count + 1), np.arange(count)[:, None]
    source_s = np.interp(whole + np.arange(4) / 4, numbers, beats_s).ravel()
    places = whole + np.array([0, swing / 2, swing, (1 + swing) / 2])
    played_s = np.interp(places, numbers, played_beats_s).ravel()
    played_s += rng.normal(0, 0.004 * looseness, len(played_s))
    attack_s = np.array([-_ATTACK_S, _ATTACK_S])
    sides = []
    for times_s, beyond_s in ((source_s, 60 * speed), (played_s, 60)):
        knots_s = np.maximum.accumulate((times_s[:, None] + attack_s).ravel())
        sides.append(np.r_[knots_s[0] - beyond_s, knots_s, knots_s[-1] + beyond_s])
    return Timing(*sides)


def _played(clip: Clip, timing: Timing, seconds: float, rng: np.random.Generator) -> Clip:
    """The spectrograms of the first `seconds` of `timing`, a few bands higher or lower."""
    result = {}
    for name, rate in _RATES.items():
        times_s = np.arange(round(seconds * rate)) / rate
        frames = np.interp(times_s, timing.played_s, timing.source_s) * rate
        frames = frames.clip(0, len(clip[name]) - 1.001)
        whole, part = frames.astype(int), (frames % 1).astype(np.float32)[:, None]
        source = _floats(clip[name][whole[0] : whole[-1] + 2])
        whole -= whole[0]
        spectrum = source[whole] * (1 - part) + source[whole + 1] * part
        bands = np.arange(spectrum.shape[1]) + rng.integers(-3, 4)
        result[name] = spectrum.take(bands, axis=1, mode="clip")
    return result


def overlaid(clip: Clip, other: Clip, db: float, rng: np.random.Generator) -> Clip:
    """With some stretch of `other` sounding too, `db` above it."""
    start_s = rng.uniform(0, len(other["mel"]) / FRAME_RATE)
    layers = {}
    for name, rate in _RATES.items():
        frames = round(start_s * rate) + np.arange(len(clip[name]))
        layers[name] = _floats(other[name].take(frames, axis=0, mode="wrap")) ** 2
    gain = 10 ** (db / 10) * np.mean(clip["mel"] ** 2) / (layers["mel"].mean() + 1e-12)
    return {name: np.sqrt(clip[name] ** 2 + np.float32(gain) * layers[name]) for name in _RATES}


def backwards(clip: Clip) -> Clip:
    """Played backwards, music muddies the sound without bringing a beat of its own."""
    return {name: clip[name][round(20 * rate) :: -1].copy() for name, rate in _RATES.items()}


def _floats(halves: np.ndarray) -> np.ndarray:
    return torch.from_numpy(halves).float().numpy()  # many times faster than numpy's conversion

"""Pitched instruments: a bright waveform that mellows into a dark one, under an envelope."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

_TABLE = 4096  # samples in one stored cycle


@dataclass(frozen=True)
class Voice:
    gain: float
    bright: float  # the harmonic at which the spectrum rolls off when a note starts
    dark: float  # and once it has settled
    mellow_s: float = 0.1
    even: float = 1.0  # weight of the even harmonics: 1 for a sawtooth, 0 for a square
    attack_s: float = 0.003
    decay_s: float = 10.0
    release_s: float = 0.03
    detune_cents: float = 0.0  # between left and right, which widens the sound
    vibrato_cents: float = 0.0
    echo: float = 0.0  # level of a repeat three sixteenths later


VOICES = {
    "bass": Voice(0.36, 12, 2.5, 0.07, decay_s=0.9),
    "sub": Voice(0.36, 3, 1.6, even=0.3, attack_s=0.005),
    "acid": Voice(0.24, 34, 4, 0.06, decay_s=0.4, release_s=0.015),
    "pad": Voice(0.085, 4, 6, 0.8, attack_s=0.12, release_s=0.35, detune_cents=9),
    "keys": Voice(0.15, 6, 1.5, 0.25, decay_s=0.9, release_s=0.08, detune_cents=4),
    "organ": Voice(0.12, 7, 4, even=0.4, detune_cents=5, echo=0.25),
    "pluck": Voice(0.17, 14, 2, 0.05, decay_s=0.2, release_s=0.1, detune_cents=6, echo=0.35),
    "bell": Voice(0.20, 6, 1, 0.15, even=0.1, decay_s=0.55, release_s=0.4, echo=0.3),
    "lead": Voice(0.17, 9, 6, even=0.6, attack_s=0.012, release_s=0.07, vibrato_cents=14, echo=0.2),
    "flute": Voice(0.21, 2.6, 2, attack_s=0.03, release_s=0.09, vibrato_cents=12),
}


def sound(name: str, note: int, length_s: float, rate: int) -> np.ndarray:
    """A MIDI note held for `length_s`, and its release, in stereo."""
    voice = VOICES[name]
    seconds = np.arange(round((length_s + voice.release_s) * rate)) / rate
    hz = 440 * 2 ** ((note - 69) / 12)
    cycles = hz * (seconds + _vibrato_s(seconds, voice.vibrato_cents))
    envelope = _envelope(voice, seconds.astype(np.float32), length_s)
    opening = np.exp(-seconds / voice.mellow_s, dtype=np.float32)
    harmonics = min(48, int(0.45 * rate / hz))
    bright, dark = (_cycle(edge, voice.even, harmonics) for edge in (voice.bright, voice.dark))
    sides = []
    for cents in (-voice.detune_cents / 2, voice.detune_cents / 2):
        places = (cycles * (_TABLE * 2 ** (cents / 1200))).astype(np.int64) & (_TABLE - 1)
        sides.append(envelope * (dark[places] + (bright - dark)[places] * opening))
    return np.stack(sides, axis=1)


def _envelope(voice: Voice, seconds: np.ndarray, length_s: float) -> np.ndarray:
    attack = np.minimum(seconds / voice.attack_s, 1)
    release = np.clip(1 - (seconds - length_s) / voice.release_s, 0, 1)
    return voice.gain * attack * np.exp(-seconds / voice.decay_s) * release**2


def _vibrato_s(seconds: np.ndarray, cents: float) -> np.ndarray | float:
    """The wobble in time that bends the pitch by `cents`. It sets in as a singer's does."""
    if not cents:
        return 0.0
    speed = 2 * np.pi * 5.5
    return (2 ** (cents / 1200) - 1) / speed * np.sin(speed * seconds) * np.minimum(seconds * 3, 1)


@lru_cache(maxsize=512)
def _cycle(edge: float, even: float, harmonics: int) -> np.ndarray:
    numbers = np.arange(1, harmonics + 1)
    weights = np.where(numbers % 2, 1, even) / numbers / np.sqrt(1 + (numbers / edge) ** 4)
    cycle = np.fft.irfft(np.concatenate([[0], -1j * weights]), _TABLE)
    return (cycle / np.abs(cycle).max()).astype(np.float32)

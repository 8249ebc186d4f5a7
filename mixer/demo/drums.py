"""A drum kit of swept sines and bands of noise. Every hit starts on its first sample."""

from dataclasses import dataclass
from functools import cache

import numpy as np


@dataclass(frozen=True)
class Drum:
    gain: float
    tone_hz: float = 0.0
    bend: float = 0.0  # how far above `tone_hz` the skin starts, as a multiple of it
    tone_decay_s: float = 0.01
    noise: float = 0.0
    band_hz: tuple[float, float] = (1000, 8000)
    noise_decay_s: float = 0.01


DRUMS = {
    "kick": Drum(0.85, 50, 2.6, 0.085, 0.10, (1000, 5000), 0.004),
    "snare": Drum(0.30, 185, 0.5, 0.040, 0.55, (900, 8000), 0.050),
    "tom": Drum(0.35, 115, 0.6, 0.090, 0.06, (400, 3000), 0.010),
    "conga": Drum(0.22, 270, 0.2, 0.045, 0.10, (900, 3500), 0.005),
    "rim": Drum(0.20, 1650, 0.0, 0.008, 0.40, (700, 4500), 0.006),
    "clap": Drum(0.20, noise=1, band_hz=(850, 3600), noise_decay_s=0.045),
    "hat": Drum(0.10, noise=1, band_hz=(6500, 16000), noise_decay_s=0.014),
    "open-hat": Drum(0.07, noise=1, band_hz=(6000, 15000), noise_decay_s=0.070),
    "shaker": Drum(0.05, noise=1, band_hz=(4000, 10000), noise_decay_s=0.025),
    "ride": Drum(0.05, 3150, 0.0, 0.120, 0.90, (4500, 13000), 0.150),
    "crash": Drum(0.08, noise=1, band_hz=(3000, 14000), noise_decay_s=0.450),
}


@cache
def strike(name: str, rate: int) -> np.ndarray:
    """One mono hit at full velocity."""
    drum = DRUMS[name]
    seconds = np.arange(round(6 * max(drum.tone_decay_s, drum.noise_decay_s) * rate)) / rate
    hz = drum.tone_hz * (1 + drum.bend * np.exp(-seconds / 0.018))
    tone = np.sin(2 * np.pi * np.cumsum(hz) / rate) * np.exp(-seconds / drum.tone_decay_s)
    noise = _noise(len(seconds), drum.band_hz, rate) * np.exp(-seconds / drum.noise_decay_s)
    fade = np.minimum(1, 8 * np.linspace(1, 0, len(seconds)))
    return (drum.gain * (tone + drum.noise * noise) * fade).astype(np.float32)


def _noise(samples: int, band_hz: tuple[float, float], rate: int) -> np.ndarray:
    spectrum = np.fft.rfft(np.random.default_rng(samples).standard_normal(samples))
    hz = np.maximum(np.fft.rfftfreq(samples, 1 / rate), 1)
    low, high = band_hz
    noise = np.fft.irfft(spectrum / (1 + (low / hz) ** 4 + (hz / high) ** 4), samples)
    return noise / noise.std()

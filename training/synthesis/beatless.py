"""Sound with no beat: speech, drifting chords, and noise."""

import io
import subprocess
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy import ndimage, signal

from library.features.spectrograms import SAMPLE_RATE as RATE
from training.synthesis.instruments import play
from training.synthesis.song import pick
from training.synthesis.studio import master, reverberate

_SUSTAINED = [0, 11, 19, 46, 48, 49, 52, 73, 88, 89, 91, 92, 94, 95, 96, 97, 99, 122, 123, 126]


def beatless(seconds: float, fonts: list[Path], rng: np.random.Generator) -> np.ndarray:
    size, kind = round(seconds * RATE), pick(rng, ["speech", "ambient", "noise"], [4, 5, 1])
    if kind == "speech":
        audio = reverberate(_speech(size, rng), rng.uniform(-30, -8), rng)
    elif kind == "ambient":
        audio = reverberate(_ambient(size, pick(rng, fonts), rng), rng.uniform(-8, 8), rng)
    else:
        swell = ndimage.gaussian_filter1d(rng.normal(size=200), rng.uniform(0.5, 10))
        audio = signal.lfilter([1], [1, -rng.uniform(0, 0.99)], rng.normal(size=size))
        audio *= np.exp(np.interp(np.linspace(0, 199, size), np.arange(200), swell))
    return master(audio.astype(np.float32), rng)


def _speech(size: int, rng: np.random.Generator) -> np.ndarray:

    words = [word for word in str(np.__doc__).split() if word.isalpha()]
    text = " ".join(pick(rng, words) + pick(rng, ["", ",", "."], [12, 1, 1]) for _ in range(130))
    voice = pick(rng, ["en", "en-us", "de", "es", "fr"]) + pick(rng, ["", "+f2", "+m3", "+f4"])
    command = ["espeak-ng", "--stdout", "-v", voice, "-s", str(rng.integers(120, 210)), text]
    speech, rate = soundfile.read(io.BytesIO(subprocess.check_output(command)), dtype="float32")
    return np.resize(soxr.resample(speech, rate, RATE), size)


def _ambient(size: int, font: Path, rng: np.random.Generator) -> np.ndarray:
    notes, root = [], int(rng.integers(36, 50))
    for channel in range(3):
        gap_s = rng.uniform(0.7, 6)
        for start in np.cumsum(rng.exponential(gap_s, round(size / RATE / gap_s) + 3)) - 1:
            pitch = root + 12 * int(rng.integers(3)) + pick(rng, [0, 2, 4, 7, 9])
            notes.append((start, rng.uniform(2, 10), channel, pitch, int(rng.integers(40, 100))))
    return play(notes, {channel: pick(rng, _SUSTAINED) for channel in range(3)}, font, size, rng)

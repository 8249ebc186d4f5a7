"""Sound for notes whose times are in seconds: a sound font, a drum machine and a singer."""

from ctypes import c_int, c_void_p
from functools import cache
from pathlib import Path

import fluidsynth
import numpy as np
from scipy import signal

from library.features.spectrograms import SAMPLE_RATE as RATE
from training.synthesis.song import DRUMS, Note, pick

_KITS = [0, 8, 16, 24, 25, 32, 40]
_VOWELS = [
    (750, 1200, 2600),
    (500, 1800, 2550),
    (300, 2250, 3000),
    (480, 850, 2550),
    (330, 800, 2300),
]
_FLUID_BLOCK = 64  # FluidSynth starts notes on multiples of this

_set_interpolation = fluidsynth.cfunc(
    "fluid_synth_set_interp_method",
    c_int,
    ("synth", c_void_p, 1),
    ("chan", c_int, 1),
    ("method", c_int, 1),
)


@cache
def _synth(font: Path) -> tuple[fluidsynth.Synth, int]:
    effects = {"synth.reverb.active": 0, "synth.chorus.active": 0, "synth.polyphony": 40}
    synth = fluidsynth.Synth(gain=0.35, samplerate=RATE, channels=16, **effects)
    return synth, synth.sfload(str(font))


def play(
    notes: list[Note], programs: dict[int, int], font: Path, size: int, rng: np.random.Generator
) -> np.ndarray:
    synth, bank = _synth(font)
    synth.system_reset()
    _set_interpolation(synth.synth, -1, 1)  # linear on every channel, which is faster
    cents = pick(rng, [0, rng.uniform(-45, 45)], [3, 1])
    for channel in range(16):
        if channel == DRUMS:
            synth.program_select(channel, bank, 128, pick(rng, _KITS, [3, 3, 2, 1, 1, 2, 1]))
            synth.pitch_bend(channel, int(rng.integers(-8000, 8000)))
        else:
            synth.program_select(channel, bank, 0, programs.get(channel, 0))
            synth.pitch_bend(channel, int(cents * 40.96))
        synth.cc(channel, 7, int(rng.integers(75, 120)))
    events = []
    for start, length, channel, pitch, velocity in notes:
        events.append((start, channel, pitch, int(np.clip(velocity, 1, 127))))
        events.append((start + max(length - 0.012, 0.03), channel, pitch, 0))
    blocks, done = [], 0
    for time_s, channel, pitch, velocity in sorted(events):
        due = min(size, round(time_s * RATE / _FLUID_BLOCK) * _FLUID_BLOCK)
        if due > done:
            blocks.append(synth.get_samples(due - done))
            done = due
        if done < size:
            synth.noteon(channel, pitch, velocity)
    stereo = np.concatenate([*blocks, synth.get_samples(size - done + _FLUID_BLOCK)])
    return (stereo[::2].astype(np.float32) + stereo[1::2])[:size] / 65536


def drum_machine(notes: list[Note], size: int, rng: np.random.Generator) -> np.ndarray:
    audio, sounds = np.zeros(size + 2 * RATE, np.float32), {}
    for start, _, _, drum, velocity in notes:
        if drum not in sounds:
            sounds[drum] = _drum(drum, rng)
        if 0 <= (at := round(start * RATE)) < size:
            audio[at : at + len(sounds[drum])] += sounds[drum] * (velocity / 127) ** 1.5
    return audio[:size]


def _drum(drum: int, rng: np.random.Generator) -> np.ndarray:
    time = np.arange(2 * RATE if drum == 49 else RATE // 2) / RATE

    def noise(low_hz: float, high_hz: float, decay_s: float) -> np.ndarray:
        band = signal.butter(2, [low_hz, high_hz], "bandpass", fs=RATE)
        return signal.lfilter(*band, rng.normal(size=len(time))) * np.exp(-time / decay_s)

    def thump(hz: float, sweep_hz: float, decay_s: float) -> np.ndarray:
        glide = hz + sweep_hz * np.exp(-time / rng.uniform(0.008, 0.04))
        return np.sin(2 * np.pi * np.cumsum(glide) / RATE) * np.exp(-time / decay_s)

    u = rng.uniform
    if drum == 36:
        sound = np.tanh(thump(u(40, 65), u(60, 500), u(0.04, 0.2)) * pick(rng, [1, 2, 8]))
        sound += noise(1000, 8000, 0.004) * u(0, 0.6)
    elif drum in (37, 38, 39, 40):
        sound = noise(u(300, 1500), u(4000, 10000), u(0.02, 0.12)) * u(0.2, 0.7)
        sound += thump(u(150, 260), 80, 0.04) * u(0, 0.6)
    elif drum in (42, 46, 49, 51, 54, 69, 70):
        decay_s = {46: u(0.05, 0.15), 49: 0.5, 51: 0.15}.get(drum, u(0.008, 0.04))
        sound = noise(u(3000, 7500), 10800, decay_s) * u(0.08, 0.45)
    else:
        sound = thump(u(90, 200) if drum < 51 else u(200, 900), 60, u(0.02, 0.1)) * u(0.2, 0.6)
    return (sound * np.linspace(1, 0, len(time))).astype(np.float32)


def sing(notes: list[Note], size: int, rng: np.random.Generator) -> np.ndarray:
    """A buzz through vowel formants, with scoops, vibrato and consonants; or rapped, off pitch."""
    audio = np.zeros(size + 8 * RATE, np.float32)
    octave, tract, rapped = pick(rng, [0, -12]), rng.uniform(0.9, 1.25), rng.random() < 0.2
    vibrato, tilt = rng.uniform(0, 0.6), rng.uniform(0.3, 0.9)
    for start, length, _, pitch, velocity in notes:
        at = round(start * RATE)
        if not RATE // 8 <= at < size:
            continue
        time = np.arange(round(np.clip(length, 0.08, 0.3 if rapped else 4) * RATE)) / RATE
        note = pitch + octave + rng.normal(0, 0.12) + rng.normal(-0.7, 1.2) * np.exp(-time / 0.05)
        note += vibrato * np.minimum(time / 0.4, 1) * np.sin(2 * np.pi * rng.uniform(5, 6.5) * time)
        if rapped:
            note = 60 + octave + rng.normal(0, 2) + rng.normal(-8, 10) * time
        buzz = np.cumsum(440 * 2 ** ((note - 69) / 12)) / RATE % 1 - 0.5
        buzz += rng.normal(0, 0.03, len(time))
        vowel = tilt * 0.1 * buzz
        for formant, gain in zip(pick(rng, _VOWELS), (1, 1.2, 0.8), strict=True):
            vowel += gain * signal.lfilter(*signal.iirpeak(formant * tract, 6, RATE), buzz)
        vowel *= np.minimum(time / rng.uniform(0.01, 0.08), 1) * np.minimum(time[::-1] / 0.04, 1)
        vowel *= velocity / 100 * np.exp(-time * rng.uniform(0, 1.5)) / (vowel.std() + 1e-6)
        audio[at : at + len(time)] += vowel
        if rng.random() < 0.4:
            count = int(rng.uniform(0.015, 0.11) * RATE)
            hiss = signal.lfilter(
                *signal.iirpeak(rng.uniform(2500, 8000), 1.5, RATE), rng.normal(size=count)
            )
            audio[at - count : at] += hiss * np.hanning(count) * rng.uniform(0.1, 0.9)
    return audio[:size]

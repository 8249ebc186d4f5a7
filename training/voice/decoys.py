"""What is no voice but might be taken for one: soloists, and applause."""

from functools import cache
from pathlib import Path

import fluidsynth
import numpy as np
from scipy import signal

from library.features.spectrograms import FRAME_RATE, HOP
from library.features.spectrograms import SAMPLE_RATE as RATE
from training.synthesis.song import pick
from training.voice.melodies import contour, hertz, line, manner, wander

CHOIRS = 52, 53, 54, 85, 91  # General MIDI programs that are sampled from voices
_GUITARS = 26, 27, 28, 29, 30
_SOLOISTS = *_GUITARS, *_GUITARS, 16, 18, 21, 22, 22, 24, 25, 40, 40, 41, 42, 56, 57, 59, 60, 61
_SOLOISTS += 62, 64, 65, 65, 66, 66, 67, 68, 69, 71, 73, 75, 77, 78, 80, 81, 84, 87, 104, 110, 111
_APPLAUSE = 126
_BEND = 12  # semitones either way


@cache
def _synth(font: Path) -> tuple[fluidsynth.Synth, int]:
    effects = {"synth.reverb.active": 0, "synth.chorus.active": 0}
    synth = fluidsynth.Synth(gain=0.5, samplerate=RATE, **effects)
    return synth, synth.sfload(str(font))


def _player(font: Path, program: int) -> fluidsynth.Synth:
    synth, bank = _synth(font)
    synth.system_reset()
    synth.program_select(0, bank, 0, program)
    for controller, value in (101, 0), (100, 0), (6, _BEND):
        synth.cc(0, controller, value)
    synth.get_samples(4 * HOP)
    return synth


def solo(count: int, fonts: list[Path], rng: np.random.Generator) -> list[np.ndarray]:
    """Lines of an instrument that bends and shakes its notes as a singer does."""
    program = pick(rng, _SOLOISTS) if rng.random() < 0.6 else None
    style = manner(rng.uniform(52, 82), rng, machine=rng.random() < (0.3 if program else 0.6))
    font, shape, spread = pick(rng, fonts), rng.integers(4), pick(rng, [1, 1, 2, 5])
    drive = pick(rng, [0, 3, 15], [1, 1, 1.5] if program in _GUITARS else [8, 1, 0])
    decay_s, width = pick(rng, [0.15, 0.5, 9]), rng.uniform(0.1, 0.5)
    cutoff = signal.butter(
        pick(rng, [1, 2, 4]), rng.uniform(2500, 5500 if drive else 10000), fs=RATE
    )
    lines = []
    for _ in range(count):
        lengths, pitches = line(style, rng)
        curve = contour(lengths, pitches, style, rng)
        if program:
            audio = _sampled(_player(font, program), lengths, pitches, curve, rng)
        else:
            hz = np.interp(np.arange(len(curve) * HOP) / HOP, np.arange(len(curve)), hertz(curve))
            cycles = np.cumsum(hz) / RATE
            detuned = 1 + rng.normal(0, 0.005, spread)
            audio = sum(_wave(cycles * ratio + rng.random(), shape, width) for ratio in detuned)
            times = [np.arange(length * HOP) / RATE for length in lengths]
            audio *= np.concatenate(
                [
                    np.exp(-t / decay_s) * np.minimum(1, np.minimum(t, t[::-1]) / 0.008)
                    for t in times
                ]
            )
        audio /= audio.std() + 1e-9
        lines.append(signal.lfilter(*cutoff, np.tanh(drive * audio) if drive else audio))
    return lines


def _wave(cycles: np.ndarray, shape: int, width: float) -> np.ndarray:
    if shape < 2:
        return cycles % 1 - 0.5
    if shape == 2:
        return (cycles % 1 < width) - width
    return np.sin(2 * np.pi * cycles + 8 * width * np.sin(2 * np.pi * cycles))


def _sampled(
    synth: fluidsynth.Synth,
    lengths: np.ndarray,
    pitches: np.ndarray,
    curve: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    blocks, key, swell = [], 0, np.clip(105 + 8 * wander(len(curve), 10, rng), 0, 127)
    for length, pitch in zip(lengths, pitches, strict=True):
        if not key or rng.random() < 0.75:  # the others are slurred
            synth.noteoff(0, key)
            synth.noteon(0, key := round(pitch), int(rng.integers(70, 125)))
        for frame in range(len(blocks), len(blocks) + length):
            synth.pitch_bend(0, int(np.clip((curve[frame] - key) / _BEND, -1, 0.99) * 8192))
            synth.cc(0, 11, int(swell[frame]))
            blocks.append(synth.get_samples(HOP))
    synth.noteoff(0, key)
    return np.concatenate([*blocks, synth.get_samples(8 * HOP)])[::2].astype(np.float64)


def applause(seconds: float, fonts: list[Path], rng: np.random.Generator) -> np.ndarray:
    """A sound font's recording of a hall, or from five to two hundred pairs of hands."""
    size = round(seconds * RATE)
    if rng.random() < 0.4:
        synth = _player(pick(rng, fonts), _APPLAUSE)
        for key in rng.integers(54, 70, rng.integers(1, 3)):
            synth.noteon(0, int(key), 110)
        return synth.get_samples(size + RATE)[2 * RATE :: 2].astype(np.float32)
    audio, groups = np.zeros(size, np.float32), 8
    people = np.exp(rng.uniform(np.log(5), np.log(200)))
    for _ in range(groups):
        strikes = np.zeros(size, np.float32)
        for _ in range(max(1, round(people / groups))):
            gaps = rng.uniform(0.19, 0.36) * rng.normal(1, 0.08, int(seconds * 7))
            at = ((np.cumsum(gaps) - rng.random()) * RATE).astype(int)
            at = at[(at >= 0) & (at < size)]
            strikes[at] += rng.lognormal(0, 0.6) * rng.lognormal(0, 0.25, len(at))
        clap = rng.normal(size=600) * np.exp(-np.arange(600) / rng.uniform(25, 110))
        cupped = signal.lfilter(
            *signal.iirpeak(rng.uniform(700, 2800), rng.uniform(1, 4), RATE), clap
        )
        audio += signal.oaconvolve(strikes, cupped + 0.1 * clap)[:size]
    return audio * np.exp(0.1 * np.repeat(wander(size // HOP + 1, FRAME_RATE, rng), HOP)[:size])

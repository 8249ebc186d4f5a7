"""A song played by a band or a sequencer, mixed and mastered, differently every time."""

from pathlib import Path

import numpy as np
from scipy import fft, ndimage, signal

from library.features.spectrograms import SAMPLE_RATE as RATE
from training.synthesis.instruments import drum_machine, play, sing
from training.synthesis.song import DRUMS, VOICE, Note, Song, pick


def record(
    song: Song, seconds: float, fonts: list[Path], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Mono audio, and the time of every beat of the song, some of them outside the audio."""
    size, u = round(seconds * RATE), rng.uniform
    drums = [] if rng.random() < 0.1 else [note for note in song.notes if note[2] == DRUMS]
    looseness = 0 if song.machine else pick(rng, [0.3, 1, 1.7]) * (1 if drums else 1.6)
    beats_s = _beat_times(song, looseness, rng)
    beats_s += u(-max(0, beats_s[-1] - seconds), 1)
    drums = _timed(drums, beats_s, 0.6 * looseness, rng)
    band = _timed([n for n in song.notes if n[2] not in (DRUMS, VOICE)], beats_s, looseness, rng)
    voice = _timed([note for note in song.notes if note[2] == VOICE], beats_s, 2.2, rng)
    mix = _level(play(band, song.programs, pick(rng, fonts), size, rng), 0)
    if rng.random() < 0.2:
        mix = _level(np.tanh(mix * u(0.5, 4)), 0)
    if song.machine and rng.random() < 0.35:
        mix *= _ducking([note[0] for note in drums if note[3] == 36], size, rng)
    if voice:
        mix += _level(sing(voice, size, rng), u(-7, 4))
    mix = reverberate(mix, u(-20, 0 if drums else 6), rng)
    if drums:
        synthetic = song.machine and rng.random() < 0.7
        kit = (
            drum_machine(drums, size, rng)
            if synthetic
            else play(drums, {}, pick(rng, fonts), size, rng)
        )
        mix = _level(mix, 0) + _level(
            reverberate(kit, u(-25, -4), rng), u(-6, 5) if song.machine else u(-15, 2)
        )
    return master(mix, rng), beats_s


def reverberate(audio: np.ndarray, wet_db: float, rng: np.random.Generator) -> np.ndarray:
    time = np.arange(round(rng.uniform(0.3, 2.2) * RATE)) / RATE
    tail = rng.normal(size=len(time)) * np.exp(-6 * time / time[-1]) * (time > 0.012)
    tail = signal.lfilter([1], [1, -rng.uniform(0.2, 0.85)], tail)
    tail *= 10 ** (wet_db / 20) / np.linalg.norm(tail)
    tail[0] = 1
    if rng.random() < 0.15:
        tail[rng.integers(len(tail) // 8, len(tail) // 3)] += rng.uniform(0.1, 0.4)
    return signal.oaconvolve(audio, tail.astype(np.float32))[: len(audio)]


def master(audio: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Equalise, compress, saturate and add hiss."""
    size = fft.next_fast_len(len(audio), real=True)
    points = np.geomspace(30, RATE / 2, 9)
    gains_db = rng.normal(0, 3.5, 9) + np.linspace(-1, 1, 9) * rng.normal(1, 4)
    gains = np.interp(fft.rfftfreq(size, 1 / RATE), points, 10 ** (gains_db / 20))
    audio = _level(fft.irfft(fft.rfft(audio, size) * gains.astype(np.float32))[: len(audio)], 0)
    power = ndimage.uniform_filter1d(audio**2, int(rng.uniform(0.02, 0.3) * RATE))
    audio = _level(audio * (np.abs(power) + 0.2) ** np.float32(-rng.uniform(0, 0.35)), 0)
    audio = _level(np.tanh(audio * rng.uniform(0.05, 0.7)), 0)
    hiss = rng.standard_normal(len(audio), np.float32) * 10 ** (rng.uniform(-70, -28) / 20)
    return 0.15 * (audio + hiss)


def _level(audio: np.ndarray, db: float) -> np.ndarray:
    return audio * np.float32(10 ** (db / 20) / (audio.std() + 1e-9))


def _beat_times(song: Song, looseness: float, rng: np.random.Generator) -> np.ndarray:
    count = len(song.positions)
    wander = np.cumsum(rng.normal(0, 0.0025, count)) + rng.normal(0, 0.006, count)
    wander += ndimage.gaussian_filter1d(rng.normal(0, 0.03, count), 2.5)
    if looseness > 2:  # without a drummer, players slow down at the end of a section
        for start in song.sections[1:]:
            wander[start - 3 : start] += np.array([0.3, 0.6, 1]) * rng.uniform(0, 0.07)
    return np.cumsum(np.append(0, 60 / song.bpm * np.exp(looseness * wander)))


def _timed(
    notes: list[Note], beats_s: np.ndarray, looseness: float, rng: np.random.Generator
) -> list[Note]:
    if not notes:
        return []
    starts, lengths, channels, pitches, velocities = np.array(notes).T
    starts_s, ends_s = np.interp([starts, starts + lengths], np.arange(len(beats_s)), beats_s)
    # Notes that one player strikes together are early or late together.
    _, strokes = np.unique(np.rint(starts * 12) * 32 + channels, return_inverse=True)
    late_s = rng.normal(0, 0.007 * looseness, strokes.max() + 1)[strokes]
    late_s += rng.normal(0, 0.003 * looseness, VOICE + 1)[channels.astype(int)]
    velocities *= np.exp(rng.normal(0, 0.08 * min(looseness, 1.5), len(notes)))
    rows = zip(starts_s + late_s, ends_s - starts_s, channels, pitches, velocities, strict=True)
    return [(s, n, int(c), int(p), int(v)) for s, n, c, p, v in rows if s + n > 0 and s > -0.5]


def _ducking(kicks_s: list[float], size: int, rng: np.random.Generator) -> np.ndarray:
    gain = np.ones(size + RATE, np.float32)
    dip = 1 - rng.uniform(0.5, 1) * np.linspace(1, 0, int(rng.uniform(0.1, 0.3) * RATE)) ** 1.5
    for kick_s in kicks_s:
        if 0 <= (at := round(kick_s * RATE)) < size:
            gain[at : at + len(dip)] = dip
    return ndimage.uniform_filter1d(gain[:size], 100)

"""Speech turned into singing and rap: cut at syllables, stretched to notes and given a melody.

Two vocoders share the work, so that the network cannot learn the marks of either: WORLD (Morise,
Yokomori and Ozawa 2016) and pitch-synchronous overlap-add (Moulines and Charpentier 1990).
"""

from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np
import pyworld
import soxr
from scipy import ndimage, signal

from library.features.spectrograms import FRAME_RATE, HOP
from library.features.spectrograms import SAMPLE_RATE as RATE
from training.synthesis.song import pick
from training.voice.melodies import contour, hertz, line, manner, wander

_FRAME_MS = 1000 / FRAME_RATE
_MARGIN = 1024
_HZ = np.linspace(0, RATE / 2, 513)


@dataclass(frozen=True)
class Speaker:
    doubled: np.ndarray  # the speech at twice the rate, between margins, with its pulses upward
    pitch: np.ndarray  # (frames,) MIDI notes, interpolated where there is none
    voiced: np.ndarray  # (frames,)
    envelope: np.ndarray  # (frames, 513) power
    vowel: np.ndarray  # (frames,) power in the band of the formants
    power: np.ndarray  # (frames,)
    syllables: list[np.ndarray]  # the frames of each


def analyse(audio: np.ndarray) -> Speaker:
    samples = audio.astype(np.float64)
    hz, times = pyworld.dio(
        samples, RATE, 65, 600, frame_period=_FRAME_MS, speed=4, allowed_range=0.2
    )
    envelope = pyworld.cheaptrick(samples, hz, times, RATE, fft_size=1024)
    frames, voiced = np.arange(len(hz)), ndimage.binary_closing(hz > 0, np.ones(4))
    pitch = np.interp(frames, frames[hz > 0], 69 + 12 * np.log2(hz[hz > 0] / 440))
    vowel = envelope[:, (_HZ > 250) & (_HZ < 3000)].sum(axis=1)
    smooth = ndimage.gaussian_filter1d(10 * np.log10(vowel + 1e-12), 1.5)
    peaks, _ = signal.find_peaks(smooth, np.percentile(smooth, 95) - 15, distance=8, prominence=3)
    dips = [0, *(a + smooth[a:b].argmin() for a, b in pairwise(peaks)), len(hz)]
    power = envelope.sum(axis=1)
    syllables = []
    for peak, (first, last) in zip(peaks, pairwise(dips), strict=True):
        span = frames[max(first, peak - 22) : min(last, peak + 26)]
        span = span[power[span] > 1e-3 * power[peak]]
        if voiced[peak] and voiced[span].sum() >= 4:
            syllables.append(span)
    doubled = soxr.resample(np.pad(audio, _MARGIN) * np.sign(np.mean(audio**3)), 1, 2, "LQ")
    return Speaker(doubled, pitch, voiced, envelope, vowel, power, syllables)


def sung(speaker: Speaker, count: int, rng: np.random.Generator) -> list[np.ndarray]:
    """So many lines of one song: by one singer, doubled or in harmony."""
    own = np.median(speaker.pitch[speaker.voiced])
    style = manner(np.clip(own + rng.uniform(1, 14), 50, 73), rng, machine=rng.random() < 0.1)
    intervals = pick(
        rng, [[], [0], [0, 0], [3.5], [-4.5], [3.5, -5], [-12]], [14, 3, 0.5, 2, 1, 1.5, 0.5]
    )
    vocoder = pick(rng, [_world, _overlap_add])
    timbre, legato = _timbre(rng), rng.random() < 0.4
    inflection = speaker.pitch - ndimage.median_filter(speaker.pitch, 13)
    lines = []
    for _ in range(count):
        lengths, pitches = line(style, rng)
        first = rng.integers(len(speaker.syllables))
        parts = []
        for interval in [0, *intervals]:
            place, gain = _words(speaker, first, lengths, rng, legato=legato)
            notes = pitches + np.rint(interval + rng.uniform(-0.4, 0.4, len(pitches)))
            curve = contour(
                lengths,
                notes,
                replace(style, vibrato_hz=style.vibrato_hz * rng.uniform(0.93, 1.07)),
                rng,
            )
            curve += 0.4 * style.unsteady * np.clip(inflection[place.astype(int)], -2, 2)
            part = vocoder(speaker, place, hertz(curve), gain, timbre, rng)
            late = int(rng.integers(600)) if parts else 0
            parts.append(np.pad(part, (late, 600 - late)) * (rng.uniform(0.4, 1) if parts else 1))
        lines.append(np.sum(parts, axis=0))
    return lines


def rapped(speaker: Speaker, count: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Lines whose syllables keep time, on the speaker's own intonation, raised and flattened."""
    sixteenth, own = FRAME_RATE * rng.uniform(0.13, 0.2), np.median(speaker.pitch[speaker.voiced])
    raised, lively, timbre = rng.uniform(-1, 6), rng.uniform(0.4, 1), _timbre(rng)
    vocoder, lines = pick(rng, [_world, _overlap_add]), []
    for _ in range(count):
        lengths = np.rint(rng.choice([1, 1, 1, 2], rng.integers(5, 22)) * sixteenth).astype(int)
        place, gain = _words(
            speaker, rng.integers(len(speaker.syllables)), lengths, rng, legato=False
        )
        curve = own + raised + lively * np.clip(speaker.pitch[place.astype(int)] - own, -7, 7)
        lines.append(vocoder(speaker, place, hertz(curve), gain, timbre, rng))
    return lines


def respoken(speaker: Speaker, count: int, rng: np.random.Generator) -> list[np.ndarray]:
    """The speech as it was, through a vocoder, whose marks then say nothing about singing."""
    vocoder, timbre, lines = pick(rng, [_world, _overlap_add]), _timbre(rng), []
    for _ in range(count):
        size = int(rng.uniform(1, 4) * FRAME_RATE)
        frames = rng.integers(len(speaker.pitch) - size - 2) + np.arange(size)
        hz = hertz(speaker.pitch[frames])
        lines.append(vocoder(speaker, frames.astype(float), hz, np.ones(size), timbre, rng))
    return lines


def _words(
    speaker: Speaker, first: int, lengths: np.ndarray, rng: np.random.Generator, *, legato: bool
) -> tuple[np.ndarray, np.ndarray]:
    """For each frame of a line, its place in the speech and its gain. Only the vowels stretch."""
    places, gains = [], []
    for index, length in enumerate(lengths):
        frames = speaker.syllables[(first + index) % len(speaker.syllables)]
        loud = speaker.vowel[frames] / speaker.vowel[frames].max()
        if legato and (core := speaker.voiced[frames] & (loud > 0.03)).sum() > 3:
            frames, loud = (frames[core], loud[core]) if rng.random() < 0.7 else (frames, loud)
        share = speaker.voiced[frames] * loud**2 + 1e-6
        taken = 1 + max(length - len(frames), 0) * share / share.sum()
        middles = (np.cumsum(taken) - taken / 2) * length / taken.sum()
        within = np.interp(np.arange(length) + 0.5, middles, np.arange(len(frames)))
        places.append(frames[within.astype(int)] + within % 1 * 0.999)
        even = (np.interp(within, np.arange(len(frames)), loud) + 0.1) ** -(
            0.3 * speaker.voiced[places[-1].astype(int)]
        )
        swell = 10 ** ((rng.normal(0, 1.5) + np.linspace(0, rng.normal(-1, 2.5), length)) / 20)
        gains.append(even * swell / np.sqrt(speaker.power[frames].max()))
    gain = ndimage.gaussian_filter1d(np.concatenate(gains), 1)
    gain *= np.minimum(np.arange(len(gain), 0, -1) / rng.uniform(2, 12), 1)
    return np.minimum(np.concatenate(places), len(speaker.pitch) - 2), gain


def _timbre(rng: np.random.Generator) -> np.ndarray:
    """The share of breath in each bin."""
    knots_db = np.array([-45, -32, -20, -10, -3]) + rng.normal(0, 5) + rng.normal(0, 2, 5)
    return 10 ** (np.minimum(np.interp(_HZ, [0, 1000, 3000, 6000, 10000], knots_db), -0.5) / 20)


def _world(
    speaker: Speaker,
    place: np.ndarray,
    hz: np.ndarray,
    gain: np.ndarray,
    breath: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    frames, between = place.astype(int), (place % 1)[:, None]
    envelope = (1 - between) * speaker.envelope[frames] + between * speaker.envelope[frames + 1]
    # A held vowel is never still: the formants move, and most with the jaw.
    bins = np.arange(513) * np.exp(0.025 * wander(len(hz), 8, rng))[:, None]
    envelope = np.take_along_axis(envelope, np.minimum(np.rint(bins), 512).astype(int), axis=1)
    envelope *= (1 + _HZ / 1500) ** (0.3 * wander(len(hz), 6, rng)[:, None]) * gain[:, None] ** 2
    voiced = speaker.voiced[frames]
    noise = np.where(voiced[:, None], breath, 1.0)
    audio = pyworld.synthesize(hz * voiced, envelope + 1e-14, noise, RATE, _FRAME_MS)
    return np.pad(audio, (0, HOP))[: len(hz) * HOP].astype(np.float32)


def _overlap_add(
    speaker: Speaker,
    place: np.ndarray,
    hz: np.ndarray,
    gain: np.ndarray,
    breath: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    margin, size = _MARGIN, len(hz) * HOP
    rough, frames = 0.004 + 0.2 * breath[46], place.astype(int)
    rates = np.where(speaker.voiced[frames], hz, rng.uniform(130, 250, len(hz)))
    cycles = np.cumsum(rates) / FRAME_RATE
    pulses = np.interp(np.arange(cycles[0], cycles[-1]), cycles, np.arange(len(hz)))
    before, count = pulses.astype(int), len(pulses)
    steps, voiced = RATE / rates[before], speaker.voiced[frames[before]]
    periods = np.where(voiced, RATE / hertz(speaker.pitch[frames[before]]), steps)
    moved = pulses % 1 * np.clip(np.diff(place, append=0)[before], 0, 1)
    searches = (place[before] + moved) * HOP + periods * rng.normal(-0.5, 0.4, count).clip(
        -1.5, 0.5
    )
    halves = np.minimum(periods, 1.6 * steps).astype(int)
    starts = margin + pulses * HOP + 0.3 * rough * steps * rng.normal(size=count)
    gains = gain[before] * (1 + 4 * rough * rng.normal(size=count))
    # Twice the rate, so that rounding the pulses to samples does not make the voice hoarse.
    source, audio = speaker.doubled, np.zeros(2 * (size + 2 * margin), np.float32)
    columns = margin + searches, periods, halves, starts
    for (search, period, half, start), level in zip(
        (2 * np.transpose(columns)).astype(int).tolist(), gains.tolist(), strict=True
    ):
        centre = search + source[search : search + period].argmax()
        grain = source[centre - half : centre + half] * _window(2 * half)
        audio[start - half : start + half] += level * grain
    return soxr.resample(audio, 2, 1, "LQ")[margin:-margin]


@cache
def _window(size: int) -> np.ndarray:
    return np.hanning(size).astype(np.float32)

"""Turns a made-up song into what the analysis would measure of its bars, without making audio.

The network sees only how bars compare with each other, so rough spectra will do, and a song takes
milliseconds.
"""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import binary_closing, gaussian_filter1d

from library.features.semitones import NOTES
from library.structure.bar_sounds import BAND_STEPS, BANDS, BarSounds, sounds_of
from training.structure.composer import CHORDS, GROOVES, LAYERS, REST, SYLLABLES, Song

_STEPS = BAND_STEPS // 4  # in a beat
_HARMONICS = np.array([0, 12, 19, 24, 28, 31, 34, 36])
_ROOTS = np.array([0, 7, 5, 9, 2, 4, 10, 3, 8, 11])
# The band in which each layer is loudest, and over how many it spreads. The last is the tune.
_CENTRES = np.array([0, 0.7, 7, 14, 4, 7, 9, 12, 6.5])
_WIDTHS = np.array([1.2, 1.3, 5, 2.5, 3, 3.5, 3, 3, 3.2])
_BASS, _CHORDAL, _RIFF = 1, (4, 5), 6


def play(song: Song, random: Generator) -> BarSounds:
    """The song's whole bars."""
    bars = len(song.played) // 4
    # A sequencer repeats itself almost exactly, and a band does not.
    least, most = {"band": (0.25, 1.0), "pop": (0.15, 1.1), "dance": (0.05, 0.7)}[song.style]
    looseness = random.uniform(least, most)
    gains = song.played.gains * 10 ** (random.normal(0, 3, LAYERS + 1) / 20)
    wander = gaussian_filter1d(random.normal(0, 3 * looseness, gains.shape), 3, axis=0)
    gains = (gains * 10 ** (wander / 20)).astype(np.float32)
    gains[:, -1] *= (song.played.tune != REST) * random.uniform(0.8, 2)
    bands = _bands(song, gains, looseness, random)[: 4 * bars].reshape(bars, BAND_STEPS, BANDS)
    pitches = _pitches(song, gains, looseness, random)[: 4 * bars].reshape(bars, 4, NOTES)
    sung = _detected(song, random)[: 4 * bars].reshape(bars, 4)
    return sounds_of(bands, pitches, sung, song.bar_s)


def _spread(random: Generator, deviation: float, *shape: int) -> np.ndarray:
    """Factors round 1."""
    return np.exp(np.float32(deviation) * random.standard_normal(shape, np.float32))


def _bands(song: Song, gains: np.ndarray, looseness: float, random: Generator) -> np.ndarray:
    """(beats, steps, bands) magnitudes."""
    played, beats = song.played, len(gains)
    centres = _CENTRES + random.normal(0, 0.8, LAYERS + 1)
    shapes = np.exp(-0.5 * ((np.arange(BANDS) - centres[:, None]) / _WIDTHS[:, None]) ** 2) + 0.02
    tones = shapes * _spread(random, 0.25, LAYERS + 1, BANDS)
    tones = tones * _spread(random, random.uniform(0.03, 0.25), GROOVES, LAYERS + 1, BANDS)
    rhythms = np.tile(_spread(random, 0.6, 4, LAYERS + 1, _STEPS), (2, 1, 1))
    rhythms = rhythms * _spread(random, random.uniform(0.1, 0.5), GROOVES, 8, LAYERS + 1, _STEPS)
    rhythms /= np.sqrt(np.square(rhythms).mean(axis=(1, 3), keepdims=True))
    in_section = np.arange(beats) - song.starts.repeat(np.diff(song.starts, append=beats))
    place = np.arange(beats) % 4 + 4 * (in_section // 4 % 2)
    tone = tones.astype(np.float32)[played.groove]  # (beats, layers, bands)
    rhythm = rhythms[played.groove, place] * _spread(random, 0.22 * looseness, beats, LAYERS + 1, 1)
    for layer in (_BASS, *_CHORDAL):
        tone[:, layer] *= _spread(random, 0.3, CHORDS, BANDS)[played.chords]
    tone[:, _RIFF] *= _spread(random, 0.4, 15, BANDS)[played.riff]
    tone[:, -1] *= _spread(random, 0.4, 18, BANDS)[played.tune]
    tone[:, -1] *= np.where(played.sung[:, None], 1, _spread(random, 0.5, BANDS))
    words = np.where(played.sung, played.words, 0)
    tone[:, -1] *= _spread(random, random.uniform(0.2, 0.6), SYLLABLES, BANDS)[words]
    rhythm[:, -1] = _spread(random, 0.35, SYLLABLES, _STEPS)[words]
    power = np.square(rhythm * gains[..., None]).transpose(0, 2, 1) @ np.square(tone)
    return np.sqrt(power) * _spread(random, 0.02 + 0.13 * looseness, *power.shape)


def _pitches(song: Song, gains: np.ndarray, looseness: float, random: Generator) -> np.ndarray:
    """(beats, semitones) magnitudes."""
    played, beats, key = song.played, len(gains), random.integers(12)
    roots = (key + np.append(_ROOTS[:3], random.permutation(_ROOTS[3:]))) % 12
    thirds = np.where(random.random(CHORDS) < 0.35, 3, 4)
    triads = (roots[:, None] + np.stack([0 * thirds, thirds, 0 * thirds + 7], axis=1)) % 12
    passing = np.where(random.random(8) < 0.4, random.choice([4, 7, 9, 12], 8), 0)
    bass = 4 + roots[played.chords] + passing[(np.arange(beats) % 4 + played.groove) % 8]
    pitches = gains[:, _BASS, None] * _instrument(random)[bass]
    for layer in _CHORDAL:
        lowest = random.integers(18, 38)
        voicings = _instrument(random)[lowest + (triads - lowest) % 12].sum(axis=1)
        pitches += 0.4 * gains[:, layer, None] * voicings[played.chords]
    riff = 30 + played.riff + roots[played.chords] * random.integers(2)
    pitches += random.uniform(0.1, 0.7) * gains[:, _RIFF, None] * _instrument(random)[riff]
    tune = _instrument(random)[24 + key + played.tune]
    tune += random.uniform(0, 0.8) * np.roll(tune, 1, axis=0)  # notes do not keep to the beats
    vowels = _spread(random, 0.5, SYLLABLES // 8, NOTES)[played.words // 8 * played.sung]
    pitches += random.uniform(0.3, 0.9) * gains[:, -1:] * tune * vowels
    if random.random() < 0.08:  # the last sections go up a key
        start = song.starts[-random.integers(1, 4) :][0]
        pitches[start:] = np.roll(pitches[start:], random.integers(1, 3), axis=1)
    pitches *= _spread(random, 0.05 + 0.4 * looseness, beats, NOTES)
    noise = random.uniform(0.08, 0.45) * gains.mean(axis=1, keepdims=True)
    return pitches + noise * _spread(random, 0.1 + 0.4 * looseness, beats, NOTES)


def _instrument(random: Generator) -> np.ndarray:
    """(notes, semitones): each note's partials."""
    partials = random.uniform(0.5, 0.85) ** np.arange(len(_HARMONICS))
    partials *= _spread(random, 0.3, len(partials))
    table = np.zeros((NOTES, NOTES + _HARMONICS[-1]), np.float32)
    table[np.arange(NOTES)[:, None], np.arange(NOTES)[:, None] + _HARMONICS] = partials
    return table[:, :NOTES]


def _detected(song: Song, random: Generator) -> np.ndarray:
    """(beats,) where a detector would hear a voice. It misses some, and mistakes instruments."""
    played = song.played
    tune = played.tune != REST
    if random.random() < (0.08 if played.sung.any() else 0.6):
        return np.zeros(len(tune), np.float32)
    score = np.where(played.sung, random.uniform(0.8, 2), random.uniform(0, 0.9)) * tune
    score += gaussian_filter1d(random.normal(0, random.uniform(0.1, 1), len(tune)), 1.5)
    score += gaussian_filter1d(random.normal(0, random.uniform(0, 1.5), len(tune)), 10)
    heard = binary_closing(score > 0.6, np.ones(random.integers(1, 4), bool))
    return gaussian_filter1d(heard.astype(np.float32), 0.5)

"""A formant synthesiser that sings and speaks, a band and an audience, for tests that need them.

All sounds are mono float32 at `rate`, with an RMS of 0.1 while they last.
"""

import numpy as np
import soxr
from scipy import ndimage, signal

RATE = 22050
_CONTROL = 210  # settings a second
_VOWELS = np.array(
    [(750, 1200, 2600), (520, 1850, 2550), (320, 2250, 2950), (500, 880, 2500), (650, 1650, 2450)]
)
_CONSONANTS = np.array([(260, 900, 2200), (280, 1700, 2700), (300, 2100, 2500), (330, 1100, 1700)])
_SCALE = [0, 2, 4, 7, 9]


def sung(seconds, *, seed=0, pitch=52, rate=RATE):
    """One unbroken line on a pentatonic scale from the MIDI note `pitch`."""
    rng = np.random.default_rng(seed)
    lengths = _lengths(seconds, [0.2, 0.24, 0.28, 0.36], rng)
    notes = [
        pitch + rng.choice(_SCALE) - rng.uniform(0.5, 2) * np.exp(-np.arange(length) / 14)
        for length in lengths
    ]
    curve = np.concatenate(notes)
    curve += 0.25 * np.sin(2 * np.pi * 5.6 * np.arange(len(curve)) / _CONTROL)
    return _finished(_utterance(lengths, curve, rng), seconds, rate)


def spoken(seconds, *, seed=0, rate=RATE):
    """Sentences with short pauses between them."""
    rng, parts = np.random.default_rng(seed), []
    while sum(map(len, parts)) < seconds * RATE:
        lengths = _lengths(rng.uniform(1.5, 3), [0.11, 0.14, 0.17, 0.21, 0.27], rng)
        curve = np.concatenate([np.linspace(*rng.normal(47, 2, 2), length) for length in lengths])
        curve += np.linspace(2, -3, len(curve))
        parts += [_utterance(lengths, curve, rng, stress_db=4), np.zeros(round(0.3 * RATE))]
    return _finished(np.concatenate(parts), seconds, rate)


def with_lines(music, lines_s, *, seed=0, rate=RATE):
    """Mono or (samples, channels) `music` with a line sung from each start to each end."""
    mix = np.array(music, np.float32)
    for index, (start_s, end_s) in enumerate(lines_s):
        part = mix[round(start_s * rate) : round(end_s * rate)]
        line = sung(len(part) / rate, seed=seed + index, rate=rate)
        part.T[...] += 10 * np.std(music) * line
    return mix


def band(seconds, *, bpm=120, seed=0, rate=RATE):
    """Drums, a bass and plucked chords."""
    rng, beat = np.random.default_rng(seed), round(60 / bpm * RATE)
    time = np.arange(beat) / RATE
    kick = np.sin(2 * np.pi * (50 * time - 2 * np.exp(-time / 0.02))) * np.exp(-time / 0.09)
    hat = np.roll(np.diff(rng.normal(size=beat + 1)) * np.exp(-time / 0.02), beat // 2)
    snare = rng.normal(size=beat) * np.exp(-time / 0.05)
    bars = []
    for chord in (45, 57, 60, 64), (41, 57, 60, 65), (48, 55, 60, 64), (43, 55, 59, 62):
        tones = sum(
            np.sin(2 * np.pi * partial * _hertz(note) * time)
            * np.exp(-time * 2 * partial)
            / partial
            for note in chord
            for partial in range(1, 7)
        )
        bars += [kick + 0.1 * hat + 0.3 * snare * (count % 2) + 0.25 * tones for count in range(4)]
    return _finished(np.resize(np.concatenate(bars), round(seconds * RATE)), seconds, rate)


def applause(seconds, *, seed=0, rate=RATE):
    """Two hundred claps a second, in a hall."""
    rng, size = np.random.default_rng(seed), round(seconds * RATE)
    audio = np.zeros(size)
    for hz in 900, 1400, 2200:
        strikes = (rng.random(size) < 67 / RATE) * rng.lognormal(0, 0.6, size)
        ring = np.exp(-np.arange(8000) / 60) + 0.05 * np.exp(-np.arange(8000) / 2500)
        clap = signal.lfilter(*signal.iirpeak(hz, 1.5, RATE), rng.normal(size=8000) * ring)
        audio += signal.oaconvolve(strikes, clap)[:size]
    return _finished(audio, seconds, rate)


def _lengths(seconds, choices_s, rng):
    """Syllables, in settings, that fill `seconds`."""
    total, lengths = int(np.ceil(seconds * _CONTROL)), []
    while total - sum(lengths) > 1.6 * max(choices_s) * _CONTROL:
        lengths.append(round(rng.choice(choices_s) * _CONTROL))
    return [*lengths, total - sum(lengths)]


def _utterance(lengths, pitches, rng, stress_db=1):
    formants, voicing, hiss = [], [], []
    for length in lengths:
        closed = np.arange(length) < min(rng.integers(9, 17), length // 2)
        vowel = np.linspace(*rng.choice(_VOWELS, 2), 2 * length)[:length]
        formants.append(np.where(closed[:, None], rng.choice(_CONSONANTS), vowel))
        hissed = rng.random() < 0.55
        voicing.append(np.where(closed, 0.4 * (not hissed), 10 ** (rng.normal(0, stress_db) / 20)))
        hiss.append(closed * float(hissed))
    formants = ndimage.gaussian_filter1d(np.concatenate(formants), 3.5, axis=0)
    pitches = ndimage.gaussian_filter1d(pitches + rng.normal(0, 0.35, len(pitches)), 3.5)
    voicing, hiss = (
        ndimage.gaussian_filter1d(np.concatenate(x), 1.8, mode="constant") for x in (voicing, hiss)
    )
    hz = _hertz(pitches)
    partials = hz[:, None] * np.arange(1, 5000 // hz.mean())
    levels = (1 + partials / 250) ** -1.1
    for centre, width in zip(
        [*formants.T[..., None], 3500, 4400], (90, 110, 160, 220, 300), strict=True
    ):
        levels /= np.hypot(1 - (partials / centre) ** 2, partials * width / centre**2)
    levels *= (voicing / np.linalg.norm(levels, axis=1))[:, None]
    each = RATE // _CONTROL
    places, settings = np.arange(len(hz) * each) / each, np.arange(len(hz))
    phase = (2 * np.pi * (np.cumsum(np.interp(places, settings, hz)) / RATE % 1)).astype(np.float32)
    audio = sum(
        np.interp(places, settings, level) * np.sin(number * phase)
        for number, level in enumerate(levels.T, 1)
    )
    noise = signal.lfilter(*signal.iirpeak(6000, 1.5, RATE), rng.normal(size=len(places)))
    return audio + noise * np.interp(places, settings, 0.35 * hiss + 0.01 * voicing)


def _hertz(pitch):
    return 440 * 2 ** ((pitch - 69) / 12)


def _finished(audio, seconds, rate):
    size = round(seconds * rate)
    audio = np.pad(soxr.resample(audio, RATE, rate), (0, size))[:size]
    return (0.1 * audio / audio.std()).astype(np.float32)

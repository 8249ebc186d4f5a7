"""Chord progressions and tunes in a known key."""

import numpy as np

from library.harmony.key import Key
from training.synthesis.song import Note, pick

Chord = tuple[int, str]  # semitones above the tonic, and quality
TONES = {"": (0, 4, 7), "m": (0, 3, 7), "7": (0, 4, 7, 10), "m7": (0, 3, 7, 10)}
TONES |= {"M7": (0, 4, 7, 11), "m7b5": (0, 3, 6, 10), "sus4": (0, 5, 7)}
_NUMERALS = {"I": 0, "II": 2, "III": 4, "IV": 5, "V": 7, "VI": 9, "VII": 11}
_MAJOR = [
    *("I V vi IV", "I vi IV V", "I IV V IV", "I IV I V", "I I IV V", "I IV", "I V", "I V V I"),
    *("ii V I I", "I vi ii V", "IV V I vi", "IV V iii vi", "IV I V vi", "I iii IV V", "I ii"),
    *("I bVII IV I", "I V IV I", "I I IV IV I I V V", "I I I V V V V I", "IV IV I I V V I I"),
    *("I V vi iii IV I IV V", "I VI II V", "I III vi IV", "I IV iv I", "I I ii V", "I", "I IV V I"),
    *("I I I I IV IV I I V IV I V", "I I IV I I II V V", "vi IV I V I I", "iii vi ii V I I I I"),
]
_MINOR = [
    *("i bVI bIII bVII", "i bVII bVI bVII", "i bVII bVI V", "i iv", "i iv V i", "i iv v i", "i"),
    *("i bVI bVII i", "bVI bVII i i", "i i bVI bVII", "i bIII bVII iv", "i v", "i bVII", "i IV"),
    *("i i iv V", "iv bVII bIII bVI ii V i i", "i bVI iv V", "i i i bII", "i bIII IV i", "i V V i"),
    *("i i i i iv iv i i bVI V i V", "i i iv iv i i V V", "bVI iv i bVII", "i bVI", "i i i bVII"),
]


def progression(key: Key, rng: np.random.Generator, *, jazz: bool) -> list[Chord]:
    numerals = pick(rng, _MINOR if key.minor else _MAJOR).split()
    if rng.random() < 0.2:
        numerals[rng.integers(len(numerals))] = pick(
            rng, pick(rng, _MINOR if key.minor else _MAJOR).split()
        )
    bluesy = len(numerals) == 12 or rng.random() < 0.08
    chords = []
    for numeral in numerals:
        root = _NUMERALS[numeral.lstrip("b").upper()] - numeral.startswith("b")
        quality = "m" if numeral[-1].islower() else ""
        if key.minor and numeral == "ii":
            quality = "m7b5"
        elif bluesy or rng.random() < (0.9 if jazz else 0.12):
            quality += "7" if bluesy or quality or root in (2, 4, 7, 9, 10) else "M7"
        chords.append((root, quality))
    return chords


def scale_of(key: Key, rng: np.random.Generator) -> list[int]:
    if key.minor:
        return pick(rng, [[0, 2, 3, 5, 7, 8, 10], [0, 3, 5, 7, 10], [0, 2, 3, 5, 7, 10]])
    return pick(rng, [[0, 2, 4, 5, 7, 9, 11], [0, 2, 4, 7, 9], [0, 3, 4, 5, 7, 9, 10]], [6, 3, 1])


def rhythm(
    beats: int, metre: int, steps: int, density: float, syncopation: float, rng: np.random.Generator
) -> np.ndarray:
    """Random onsets over `beats`, likelier on strong places, some pushed ahead of their beat."""
    times = np.arange(beats * steps) / steps
    strength = (
        0.25 + 0.45 * (times % 0.5 == 0) + 0.4 * (times % 1 == 0) + 0.7 * (times % metre == 0)
    )
    onsets = times[rng.random(len(times)) < density * strength]
    push = pick(rng, [0.5, 0.5, 0.25]) if steps == 4 else 1 / steps
    pushed = (onsets % 1 == 0) & (onsets > 0) & (rng.random(len(onsets)) < syncopation)
    return np.unique(onsets - push * pushed) if len(onsets) else np.zeros(1)


def tune(
    chords: list[Chord], key: Key, metre: int, steps: int, channel: int, rng: np.random.Generator
) -> list[Note]:
    """Two-bar lines with a breath between them, over one chord per beat."""
    scale, centre = scale_of(key, rng), int(rng.integers(56, 74))
    density, syncopation = rng.uniform(0.3, 1.2), pick(rng, [0, 0.15, 0.4])
    span, pitch, notes = 2 * metre, centre, []
    pickup = pick(rng, [0, 0, -1, -2, 1])
    onsets = rhythm(span, metre, steps, density, syncopation, rng)
    for line in range(0, len(chords), span):
        if rng.random() < 0.55:
            onsets = rhythm(span, metre, steps, density, syncopation, rng)
        cycled = np.sort((onsets - pickup) % span) + pickup
        sung = line + cycled[cycled < span + pickup - pick(rng, [0, 1, 2, 3])]
        ends = np.append(sung[1:], sung[-1:] + rng.uniform(0.5, 2))
        for start, end in zip(sung, ends, strict=True):
            root, quality = chords[int(np.clip(start + 0.5, 0, len(chords) - 1))]
            in_chord = [(root + tone) % 12 for tone in TONES[quality]]
            allowed = in_chord if end - start >= 1 and rng.random() < 0.8 else scale
            aim = 0.8 * pitch + 0.2 * centre + rng.normal(0, 2.8)
            pitch = min(
                (p for p in range(45, 90) if (p - key.tonic) % 12 in allowed),
                key=lambda p: abs(p - aim),
            )
            notes.append((start, (end - start) * 0.95, channel, pitch, int(rng.integers(75, 115))))
    return notes

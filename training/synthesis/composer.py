"""Whole songs, made up at random, whose beats, bars and key are known exactly."""

import numpy as np

from library.harmony.key import Key
from training.synthesis.backing import bass_line, chord_part
from training.synthesis.drummer import GENRES, Genre, drum_bars
from training.synthesis.grooves import Style, accompany
from training.synthesis.harmony import Chord, progression, tune
from training.synthesis.song import DRUMS, VOICE, Note, Song, pick

_BASS, _LEAD, _CHORDS = 0, 1, (2, 3, 4)
_BAND = [0, 0, 2, 4, 7, 16, 18, 24, 25, 25, 26, 27, 27, 28, 29, 30, 30, 48, 52, 61]
_SYNTHS = [0, 4, 5, 17, 30, 45, 48, 50, 55, 62, 80, 81, 81, 84, 87, 88, 89, 90, 95]
_ORCHESTRA = [0, 0, 0, 6, 19, 24, 40, 41, 42, 45, 46, 48, 48, 49, 52, 60, 68, 70, 71, 73]
_SOLOISTS = [0, 11, 22, 26, 27, 29, 30, 40, 56, 57, 65, 66, 71, 73, 80, 81]


def compose(seconds: float, rng: np.random.Generator, style: Style | None = None) -> Song:
    """A song with drums and backing from `style`, or else from our own patterns."""
    key = Key(int(rng.integers(12)), bool(rng.random() < 0.5))
    name = pick(rng, list(GENRES), [genre.weight for genre in GENRES.values()])
    genre = GENRES["rock" if style else name]
    odd = 4 if name == "chamber" else 0.1 if genre.machine == 1 else 0.6
    metre = style.metre if style else pick(rng, [4, 3, 5, 7], [10, odd, 0.2, 0.2])
    bpm = float(np.exp(rng.uniform(*np.log(style.bpms if style else genre.bpms))))
    jazz = style.jazz if style else name == "swing"
    sections: list[list[Chord]] = []
    while sum(map(len, sections)) < seconds * bpm / 60:
        sections.append(_section(key, metre, bpm, jazz, rng))
    starts = np.cumsum([0, *map(len, sections)])
    song = Song([], {}, np.arange(starts[-1]) % metre, bpm, key, sections=starts[:-1].tolist())
    if style:
        song.notes, song.programs = accompany(style, key, sections, rng)
    else:
        song.machine = bool(rng.random() < genre.machine)
    swing = _swing_of(song.notes) if style else _chosen_swing(genre, rng)
    has_drums = any(note[2] == DRUMS for note in song.notes)
    has_backing = any(note[2] != DRUMS for note in song.notes)
    palette = _SYNTHS if song.machine else _ORCHESTRA if genre is GENRES["chamber"] else _BAND
    if not has_backing:
        basses = [0, 42, 43, 45, 48, 70] if palette is _ORCHESTRA else range(32, 40)
        song.programs = {_BASS: pick(rng, basses), **{c: pick(rng, palette) for c in _CHORDS}}
    lead = VOICE if rng.random() < (0.15 if palette is _ORCHESTRA else 0.6) else _LEAD
    song.programs.setdefault(_LEAD, pick(rng, palette if rng.random() < 0.5 else _SOLOISTS))
    for start, chords in zip(song.sections, sections, strict=True):
        notes = [] if has_backing else _backing(chords, key, metre, genre, rng)
        if not (has_drums or has_backing) and rng.random() < 0.9:
            notes += drum_bars(genre, metre, len(chords) // metre, rng)
        if rng.random() < 0.8:
            notes += tune(chords, key, metre, 2 if bpm > 125 else pick(rng, [2, 4]), lead, rng)
        song.notes += [_placed(note, start, *swing) for note in notes]
    return song


def _section(key: Key, metre: int, bpm: float, jazz: bool, rng: np.random.Generator) -> list[Chord]:
    """One chord per beat."""
    chords = progression(key, rng, jazz=jazz)
    halves = 6 if bpm < 85 else 3.5 if bpm < 105 else 2 if bpm < 135 else 1
    each = pick(
        rng,
        [metre, 2 * metre, 2],
        [10, 1 if bpm < 85 else 3 if bpm < 150 else 6, halves * (metre == 4)],
    )
    beats = [chord for chord in chords for _ in range(metre if len(chords) == 12 else each)]
    if metre == 4 and len(chords) == 4 and rng.random() < 0.15:
        uneven = pick(rng, [(4, 4, 6, 2), (4, 2, 2, 8), (8, 4, 2, 2), (2, 2, 3, 1), (6, 2, 4, 4)])
        beats = [chord for chord, count in zip(chords, uneven, strict=True) for _ in range(count)]
    bars = 12 if len(chords) == 12 else pick(rng, [8, 4])
    return (beats * bars * metre)[: bars * metre]


def _backing(
    chords: list[Chord], key: Key, metre: int, genre: Genre, rng: np.random.Generator
) -> list[Note]:
    notes = bass_line(chords, key, metre, genre, _BASS, rng) if rng.random() < 0.9 else []
    for channel, chance in zip(_CHORDS, (0.92, 0.6, 0.25), strict=True):
        if rng.random() < chance:
            notes += chord_part(chords, key, metre, genre, channel, rng)
    return notes


def _chosen_swing(genre: Genre, rng: np.random.Generator) -> tuple[float, float]:
    """The span that is divided unevenly, in beats, and where it is divided."""
    if genre.compound:
        return 1, 2 / 3
    if rng.random() >= genre.swing:
        return 1, 0.5
    span = 1 if genre.swing == 1 or (not genre.machine and genre.bpms[1] > 160) else 0.5
    return span, rng.uniform(0.6, 0.7) if span == 1 else rng.uniform(0.54, 0.67)


def _swing_of(notes: list[Note]) -> tuple[float, float]:
    sixths = np.bincount([round(note[0] * 6) % 6 for note in notes], minlength=6)
    return 1, 2 / 3 if sixths[4] > 2 * sixths[3] else 0.5


def _placed(note: Note, start: int, span: float, division: float) -> Note:
    whole, part = divmod(note[0] / span, 1)
    return start + span * (whole + np.interp(part, [0, 0.5, 1], [0, division, 1])), *note[1:]

"""How a score spells rhythms, notes and chords. data/README.md describes it."""

import re
from dataclasses import dataclass, replace

_PITCH_CLASSES = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
_NAME = re.compile(r"([A-G])([#b]?)(.*)")
# Semitones above the root: root, third, fifth, and the seventh or ninth where there is one.
_QUALITIES = {
    "": (0, 4, 7),
    "m": (0, 3, 7),
    "7": (0, 4, 7, 10),
    "m7": (0, 3, 7, 10),
    "maj7": (0, 4, 7, 11),
    "m9": (0, 3, 7, 10, 14),
    "sus4": (0, 5, 7),
    "dim": (0, 3, 6),
}
_VELOCITIES = {"X": 1.0, "x": 0.72, "o": 0.35}
_DEGREES = "13578"


@dataclass(frozen=True)
class Chord:
    root: int  # semitones above C
    intervals: tuple[int, ...]

    def tone(self, degree: str, lowest: int) -> int:
        """The chord's 1, 3, 5, 7 or 8, counted from the first root at or above note `lowest`."""
        tones = (*self.intervals, 12)[:4]  # a triad has no seventh: the octave stands in
        return lowest + (self.root - lowest) % 12 + (*tones, 12)[_DEGREES.index(degree)]

    def voicing(self, lowest: int) -> tuple[int, ...]:
        """Every tone within the octave above `lowest`, so that the voices move by small steps."""
        return tuple(sorted(lowest + (self.root + step - lowest) % 12 for step in self.intervals))


@dataclass(frozen=True)
class Step:
    start: float  # in bars, from the start of its own bar
    length: float
    velocity: float
    degree: str | None = None  # one tone of the current chord
    note: int | None = None  # a MIDI number; with neither, a drum hit or the whole chord


Pattern = tuple[tuple[Step, ...], ...]  # bar by bar


def read_chords(text: str) -> tuple[Chord, ...]:
    chords = []
    for name in text.split():
        root, quality = _split_name(name)
        if quality not in _QUALITIES:
            raise ValueError(f"{name!r} is not a chord")
        chords.append(Chord(root % 12, _QUALITIES[quality]))
    return tuple(chords)


def read_note(name: str) -> int:
    pitch, octave = _split_name(name)
    if not octave.isdigit():
        raise ValueError(f"{name!r} is not a note")
    return pitch + 12 * (int(octave) + 1)


def read_steps(text: str) -> Pattern:
    """One character a step, as in "X..x ..1-"."""
    return tuple(_read_bar(list("".join(bar.split()))) for bar in text.split("|"))


def read_melody(text: str) -> Pattern:
    """One word a step, as in "A4 - . C5"."""
    return tuple(_read_bar(bar.split()) for bar in text.split("|"))


def _read_bar(symbols: list[str]) -> tuple[Step, ...]:
    steps: list[Step] = []
    for index, symbol in enumerate(symbols):
        start, length = index / len(symbols), 1 / len(symbols)
        if symbol == "-" and steps:
            steps[-1] = replace(steps[-1], length=start + length - steps[-1].start)
        elif symbol in _VELOCITIES:
            steps.append(Step(start, length, _VELOCITIES[symbol]))
        elif symbol in _DEGREES:
            steps.append(Step(start, length, 0.85, degree=symbol))
        elif symbol != ".":
            steps.append(Step(start, length, 0.85, note=read_note(symbol)))
    return tuple(steps)


def _split_name(name: str) -> tuple[int, str]:
    match = _NAME.fullmatch(name)
    if not match:
        raise ValueError(f"{name!r} is not a step, note or chord")
    return _PITCH_CLASSES[match[1]] + {"#": 1, "b": -1, "": 0}[match[2]], match[3]

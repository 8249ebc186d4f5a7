"""Makes up the form of a song, and writes out what is played on every beat.

There are three styles: a band's verses and bridges, told apart by their chords and tunes; pop and
rock, which loop a few chords and change the line-up; and dance music, which adds and drops layers.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from numpy.random import Generator

LAYERS = 8  # kick, bass, snare, hats, two that play chords, a riff, and percussion
CHORDS, GROOVES, SYLLABLES = 10, 8, 512
REST = -1

# Intro, Verse, Pre-chorus, Chorus, Bridge, Riff, two more parts X and Y, and Outro. A small letter
# is a turn without the singer. In dance music P is the build, B the break, and C and D are drops.
_FORMS = {
    "band": "IVVBVO IVVBVBVO IVVBVvBVO IVVBVvVO IVVBVVBVO IVBVBVO IVVBVXBVO IVVVvVO IVVvVVO "
    "IVBVvBVO IVVBVbVO IVCVCO IVCVCVCO IVVCVCO IVVCVVCO IVCVCBVCO IVCVCvCO IVVCVCvCVCO ICVCVCO "
    "ICVVCVCO ICVCVCBCO ICVCvCVCCO IVCVCBCCO IVCRVCRVCO IVVCvCVCCO IVPCVPCO IVCBVCBVCO IVRVBVRVO "
    "IVVBVXVBVO IVBXYO IVVBXO IVCVO",
    "pop": "IVCVCBCO IVPCVPCBCO IVPCRVPCBCCO IRVCRVCBCO IRVPCRVPCXBCRO IVCRVCXCCO IVVCVCBCCO "
    "ICVCVCBCO IVPCVPCXPCO IVCVCVCO IRVCVCBXCO IVPCO IRVPCRO IVPCXBCO IRVXPCRBYCO IVCRVCBXYO "
    "IRVBXCYCO IVCXVCXBCXO IRVRVCBvCO IVPCCO IRVVPCCRO",
    "dance": "IVPCBPCO IPCBPCO IRVPCBVPCO IVCBCO IRPCCBPCCO IVBPCXBPCO IRVBPCO IVPCXO ICBPCO "
    "IRVCBXCRO IVXBPCYO IVCVCO IRVXCBYPCO ICVBCO IVPCRBPCCO IVPCBPDO IRVPCDRO IRVPCXBYDO "
    "IRVPCRO IRVXPCCRO IVPCDBPCDO IRVCBXPDO IVXBYPCDO IRVPCBXYCDO",
}
_BARS = {
    "band": {
        "V": (8, 8, 8, 8, 12, 12, 16, 16, 16, 10, 9, 14, 7, 11, 6, 13, 18),
        "C": (8, 8, 8, 8, 4, 6, 7, 10, 12, 16, 5, 9),
        "B": (8, 8, 8, 8, 8, 4, 6, 9, 10, 12, 16, 5, 7),
        "P": (4, 4, 6, 8),
        "R": (2, 4, 4, 4, 6, 8),
        "I": (1, 2, 2, 2, 4, 4, 4, 4, 3, 5, 6, 8, 8),
    },
    "pop": {
        "V": (8, 8, 16, 16, 16, 12),
        "C": (8, 8, 8, 16, 16, 16, 12, 10),
        "B": (8, 8, 8, 16, 16, 12, 4),
        "P": (4, 8, 8, 8, 6),
        "R": (4, 4, 8, 8, 8),
        "I": (2, 4, 4, 8, 8, 8, 16),
    },
    "dance": {
        "V": (8, 16, 16),
        "C": (8, 16, 16, 16, 16, 32),
        "B": (8, 8, 16, 16, 4),
        "P": (4, 8, 8, 8, 16),
        "R": (8, 8, 16),
        "I": (4, 8, 8, 16, 16),
    },
}
# The order of a section's phrases, by how many there are.
_SCHEMES = {
    1: "a",
    2: "ab ab aa",
    3: "aab aab abc abc aba abb",
    4: "aaba aabc aabc abac abab abab abcd abcd aaab aabb aaaa",
}
_INTENSITY = {"I": 0.3, "V": 0.45, "P": 0.55, "C": 0.9, "D": 0.9, "B": 0.45, "R": 0.7, "O": 0.55}
_ROLES = {"C": 1, "D": 1, "V": 2}


@dataclass(frozen=True, eq=False)
class Passage:
    """Each array has a row for every beat."""

    chords: np.ndarray
    tune: np.ndarray  # semitones, or REST
    words: np.ndarray
    riff: np.ndarray
    groove: np.ndarray
    gains: np.ndarray  # (beats, LAYERS + 1) amplitudes; the last is the tune's
    sung: np.ndarray  # whether a voice has the tune

    def __len__(self) -> int:
        return len(self.chords)

    def at(self, beats: np.ndarray) -> "Passage":
        """A copy of these beats."""
        return Passage(*(values[beats] for values in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Song:
    style: str
    bar_s: float
    played: Passage
    starts: np.ndarray  # (sections,) the first beat of each
    groups: np.ndarray  # (sections,) equal for turns of one part
    roles: np.ndarray  # (sections,) 1 for a chorus or drop, 2 for a verse, else 0


def pick(random: Generator, choices: Sequence[Any]) -> Any:
    return choices[random.integers(len(choices))]


def compose(random: Generator) -> Song:
    """A song in a style drawn at random."""
    return _Composer(random, pick(random, ("band", "band", "pop", "pop", "dance"))).song()


class _Composer:
    def __init__(self, random: Generator, style: str) -> None:
        self.random, self.style = random, style
        self.band, self.dance = style == "band", style == "dance"
        # The grid may count the song at twice or half its tempo.
        self.beats = pick(random, (4,) * 9 + (8, 2) if self.dance else (4,) * 7 + (8, 2))
        self.bar_s = random.uniform(*{4: (1.3, 2.6), 8: (1.2, 1.9), 2: (2.3, 3.4)}[self.beats])
        self.contrast = random.uniform(0.03, 0.6) if self.band else random.uniform(0.15, 1.1)
        self.sharing = random.uniform(0, 0.3) if self.band else random.uniform(0, 1)
        self.has_singer = self.chance({"band": 0.97, "pop": 0.75, "dance": 0.25}[style])
        self.entry = random.uniform(-0.1, 0.85, LAYERS)  # the intensity at which each layer joins
        self.entry[4] = -1
        self.chord_odds = random.dirichlet(random.uniform(2, 8) * 0.65 ** np.arange(CHORDS) + 0.1)
        self.loop = self.progression(pick(random, (1, 2, 4, 4, 4, 8)))
        self.one_loop = self.dance and self.chance(0.2)  # only the line-up ever changes
        self.parts: dict[str, Passage] = {}
        self.pickups: dict[str, int] = {}

    def chance(self, odds: float) -> bool:
        return bool(self.random.random() < odds)

    def song(self) -> Song:
        form = self.form()
        for name in dict.fromkeys(form.upper()):
            if name not in "IO":
                self.parts[name] = self.part(name)
        if self.one_loop:
            form, turns = self.layered(form)
        else:
            turns = [self.turn(form, place) for place in range(len(form))]
        played = Passage(*map(np.concatenate, zip(*(vars(t).values() for t in turns), strict=True)))
        starts = np.cumsum([0, *map(len, turns)])
        for name, start, end in zip(form.upper(), starts, starts[1:], strict=False):
            self.lead_in(played, start, end, self.pickups.get(name, 0))
        self.end(played, len(turns[-1]))
        groups = np.array([ord(name) for name in form.upper()])
        roles = np.array([_ROLES.get(name, 0) for name in form.upper()])
        return Song(self.style, self.bar_s, played, starts[:-1], groups, roles)

    def form(self) -> str:
        names = list(pick(self.random, _FORMS[self.style].split()))
        if self.chance(0.25):
            names.insert(self.random.integers(2, len(names)), pick(self.random, "VXRvYB"))
        if self.chance(0.2) and len(names) > 5:
            del names[self.random.integers(2, len(names) - 1)]
        return "".join(names[self.chance(0.12) : len(names) - self.chance(0.25)])

    def layered(self, form: str) -> tuple[str, list[Passage]]:
        """One loop, of which each part plays other layers. Now and then there is only one part."""
        random, loop = self.random, self.part("C")
        self.pickups.clear()
        size = min(self.beats * pick(random, (1, 2, 4, 4, 8)), len(loop))
        form = "X" if self.chance(0.12) else "".join(name for name, _ in groupby(form.upper()))
        line_ups = {}
        playing, full = random.random(LAYERS + 1) < 0.5, self.line_up(1)
        for name in sorted(set(form), key=lambda name: _INTENSITY.get(name, 0.6)):
            playing = playing.copy()
            if (silent := np.flatnonzero(~playing)).size:
                playing[random.choice(silent, random.integers(1, 3))] = True
            else:
                playing[random.integers(LAYERS)] = False
            line_ups[name] = full * np.where(playing, 1, 0.02)
        turns = []
        for name in form:
            bars = self.length(name) if len(form) > 1 else random.integers(16, 80)
            turns.append(loop.at(np.arange(bars * self.beats) % size))
            turns[-1].gains[:] = line_ups[name]
            turns[-1].sung[:] &= line_ups[name][-1] > 0.1
        return form, turns

    def length(self, name: str) -> int:
        lengths = _BARS[self.style]
        bars = pick(self.random, lengths.get(name.replace("D", "C"), lengths["B"]))
        while bars * self.beats / 4 * self.bar_s > 42 and bars % 2 == 0:
            bars //= 2
        return int(bars)

    def progression(self, bars: int) -> np.ndarray:
        hold = max(int(self.beats * pick(self.random, (0.5, 0.5, 1, 1, 1, 1, 2))), 1)
        count = bars * self.beats // hold + 1
        chords = self.random.choice(CHORDS, count, p=self.chord_odds)
        return chords.repeat(hold)[: bars * self.beats]

    def line(self, beats: int, height: int, breath: float) -> np.ndarray:
        """A phrase of a tune, which ends in a breath."""
        steps = self.random.integers(-3, 4, beats) * (self.random.random(beats) < 0.65)
        tune = np.clip(height + steps.cumsum() // 2, 0, 17)
        tune[beats - round(beats * breath * self.random.uniform(0.3, 1.5)) :] = REST
        if self.chance(0.4):
            tune[round(beats / 2 * (1 - breath)) : beats // 2] = REST
        return tune

    def line_up(self, intensity: float) -> np.ndarray:
        random = self.random
        over = intensity - self.entry + random.normal(0, 0.17, LAYERS)
        gains_db = self.contrast * (np.clip(over * 70, -22, 0) + random.normal(0, 1.5, LAYERS))
        gains_db += 5 * self.contrast * (intensity - 1)
        tune_db = random.normal(2 * (intensity - 0.6), 1.5)
        return 10 ** (np.append(gains_db, tune_db) / 20)

    def part(self, name: str) -> Passage:
        random, bars = self.random, self.length(name)
        unit = 8 if bars > 18 else 2 if bars <= 8 and self.chance(0.45) else 4
        count = min(max(round(bars / unit), 1), 4)
        scheme = pick(random, _SCHEMES[count].split())
        size, beats = unit * self.beats, bars * self.beats
        height = random.integers(3, 9) + 3 * (name in "CDB")
        breath = random.uniform(0.05, 0.35)
        self.chord_odds, usual = np.roll(self.chord_odds, self.wander(name)), self.chord_odds
        phrases = {k: (self.progression(unit), self.line(size, height, breath)) for k in "abcd"}
        chords, tune = (np.concatenate([phrases[k][row] for k in scheme]) for row in (0, 1))
        if self.chance(0.6):  # the last phrase closes differently
            tail = pick(random, (1, 2)) * self.beats
            chords[-tail:], tune[-tail:] = self.progression(2)[:tail], phrases["d"][1][-tail:]
        if self.chance(0.15 if self.band else 0.7):
            own = self.progression(pick(random, (1, 2, 4, 4, 4, 8)))
            chords = np.resize(self.loop if self.chance(self.sharing) else own, len(chords))
        spare = max(beats - len(chords), 0)
        chords = np.append(chords, self.progression(bars)[:spare])[:beats]
        tune = np.append(tune, self.line(beats, height, 0.2)[beats - spare :])[:beats]
        self.chord_odds = usual
        if self.parts and self.band and self.chance(0.15):  # two parts end on the same hook
            other = pick(random, list(self.parts.values()))
            tail = min(2 * self.beats, len(other), beats)
            chords[-tail:], tune[-tail:] = other.chords[-tail:], other.tune[-tail:]
        words = random.integers(SYLLABLES, size=beats)
        if name == "C" and self.chance(0.6):
            words = np.resize(words[: size * pick(random, (1, 2))], beats)
        intensity = _INTENSITY.get(name, 0.6) + random.normal(0, 0.07 if name in "CD" else 0.17)
        if name == "B" and self.dance:
            intensity -= 0.3
        gains = np.tile(self.line_up(intensity), (beats, 1))
        if name == "P" and self.chance(0.6):
            gains[:, 2:4] *= np.geomspace(0.5, 1.5, beats)[:, None]
        sung = self.has_singer and name not in "RI" and self.chance(0.4 if name in "XYO" else 0.93)
        if not sung and self.chance(0.1 if name in "CD" else 0.5):
            tune[:] = REST
        self.pickups[name] = pick(random, (-3, -2, -2, -1, -1, -1, 0, 0, 0, 0, 1, 1, 2))
        figure = random.integers(0, 15, self.beats * pick(random, (1, 2, 2, 4)))
        groove = random.integers(GROOVES) if self.chance(0.25 + self.contrast) else 0
        riff, groove = np.resize(figure, beats), np.full(beats, groove)
        return Passage(chords, tune, words, riff, groove, gains, np.full(beats, sung))

    def wander(self, name: str) -> int:
        """How far a part's chords stray from the home key."""
        return int(self.random.integers(1, 4)) if self.chance(0.6 if name == "B" else 0.25) else 0

    def turn(self, form: str, place: int) -> Passage:
        name = form[place]
        if name in "IO":
            return self.edge(name, form[place - 1].upper() if name == "O" else form[1].upper())
        random, part = self.random, self.parts[name.upper()]
        beats = np.arange(len(part))
        again = name.upper() in form[:place].upper()
        if self.chance(0.2 if self.band else 0.12):  # held on or cut short
            more = self.beats * pick(random, (-2, -1, 1, 1, 2, 2, 4))
            more = more if self.band or self.chance(0.5) else 4 * self.beats
            beats = (
                np.append(beats, beats[-more:]) if more > 0 else beats[: max(len(part) + more, 8)]
            )
        elif again and len(part) >= 16 * self.beats and self.chance(0.15):
            beats = beats[: len(part) // 2] if self.chance(0.5) else beats[len(part) // 2 :]
        if self.chance(0.05 if self.band else 0.01):  # half a bar that the grid counts through
            beats = np.append(beats, beats[-2:])
        turn = part.at(beats)
        if self.chance(0.35):  # another way into what follows
            tail = min(self.beats * pick(random, (1, 1, 2)), len(turn))
            turn.chords[-tail:] = self.progression(2)[:tail]
        if name != "C" and self.chance(0.85 if name == "V" else 0.35):
            turn.words[:] = random.integers(SYLLABLES, size=len(turn))
            moved = (random.random(len(turn)) < random.uniform(0, 0.4)) & (turn.tune != REST)
            turn.tune[moved] = np.clip(
                turn.tune[moved] + random.integers(-2, 3, moved.sum()), 0, 17
            )
        if name.islower():
            turn.sung[:] = False
            if self.chance(0.7):
                turn.tune[:] = self.line(len(turn), 10, 0.05)
        self.arrange(turn, thin=not again and name == "V")
        if not self.band and form[place + 1 : place + 2] in ("C", "D") and self.chance(0.35):
            turn.gains[-pick(random, (2, 4, 4, 8)) :, :3] *= 0.1  # the breath before a drop
        return turn

    def arrange(self, turn: Passage, *, thin: bool) -> None:
        """What sets one turn apart from another, and what changes within it."""
        random, beats = self.random, len(turn)
        turn.gains[:] *= 10 ** (random.normal(0, random.uniform(0.2, 1.6), LAYERS + 1) / 20)
        for odds, start, end in (0.3 + 0.3 * thin, 0, beats), (0.3, *self.half(beats)):
            if self.chance(odds):
                layers = random.integers(LAYERS, size=random.integers(1, 3))
                turn.gains[start:end, layers] *= 0.2 if thin or self.chance(0.5) else 1.8
        if self.chance(0.2 if self.band else 0.4):  # a stop or a fill
            tail = pick(random, (1, 2, 2, 4, 4, 8))
            turn.gains[-tail:, :LAYERS] *= 10 ** random.uniform(-1.1, 0.2, LAYERS)
        if self.chance(0.15):  # and one that ends nothing
            start = random.integers(max(beats // 4, 1)) * 4
            turn.gains[start : start + 4, :LAYERS] *= 10 ** random.uniform(-1, 0.1, LAYERS)
        for start in range(0, beats, 4 * self.beats):  # cymbals
            if self.chance((0.15 if start else 0.3) * (1 if self.band else 2)):
                turn.gains[start : start + 2, 3] += random.uniform(0.2, 1)

    def half(self, beats: int) -> tuple[int, int]:
        middle = beats // (2 * self.beats) * self.beats
        return (0, middle) if self.chance(0.5) else (middle, beats)

    def edge(self, name: str, neighbour: str) -> Passage:
        """An intro or outro: music of its own, or a piece of some part played round."""
        random = self.random
        beats = self.beats * max(self.length("I"), 1 if name == "I" else 3)
        beats += self.beats * random.integers(5) * (name == "O" and self.band)
        if name == "O" and "I" in self.parts and self.chance(0.3):
            source = self.parts["I"]
        elif self.chance(0.35):
            source = self.part(name)
        else:
            other = pick(random, list(self.parts.values()))
            source = self.parts[neighbour] if self.chance(0.55) else other
        size = min(self.beats * pick(random, (1, 2, 2, 4, 4, 8)), len(source))
        first = len(source) - size if self.chance(0.7 if name == "O" else 0.35) else 0
        turn = source.at(first + np.arange(beats) % size)
        if self.chance(0.88 if name == "I" else 0.45):
            turn.sung[:] = False
            if self.chance(0.6):
                turn.tune[:] = REST
        if self.chance(0.75 if name == "I" or self.dance else 0.3):
            turn.gains[:] = self.line_up(_INTENSITY[name] + random.normal(-0.1, 0.2))
        self.arrange(turn, thin=name == "I")
        self.parts[name] = turn
        if name == "I" and self.chance(0.25):  # a count-in or a lone first bar
            turn = turn.at(np.append(np.arange(-min(4, beats), 0), np.arange(beats)))
            turn.gains[:4] *= 10 ** random.uniform(-1.2, 0, LAYERS + 1)
        return turn

    def lead_in(self, played: Passage, start: int, end: int, pickup: int) -> None:
        """Tunes start before the bar line, or after it."""
        if pickup and start + pickup >= 0 and end + pickup <= len(played):
            for values in played.tune, played.words, played.sung:
                values[start + pickup : end + pickup] = values[start:end].copy()
            vacated = slice(end + pickup, end) if pickup < 0 else slice(start, start + pickup)
            played.tune[vacated] = REST

    def end(self, played: Passage, last: int) -> None:
        """A dead stop, a fade, or a last chord that rings out."""
        if self.chance(0.15):
            return
        fades = self.chance(0.4)
        beats = min(last, self.random.integers(12, 40) if fades else self.random.integers(1, 9))
        played.gains[-beats:] *= np.geomspace(1, 0.04, beats)[:, None]
        if not fades:
            played.chords[-beats:], played.tune[-beats:] = 0, REST
            played.gains[-beats:, [0, 2, 7]] *= 0.1

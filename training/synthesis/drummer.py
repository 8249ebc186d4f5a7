"""Drum parts by genre. A pattern has sixteen steps to four beats; a digit is a chance in nine."""

from dataclasses import dataclass

import numpy as np

from training.synthesis.song import DRUMS, Note, pick


@dataclass(frozen=True)
class Genre:
    weight: float
    bpms: tuple[int, int]
    kick: str
    snare: str
    machine: float  # the chance that it is sequenced
    swing: float = 0.15  # the chance that it swings
    offbeat: float = 0.1  # the chance that chords or bass keep to the off-beats
    compound: bool = False  # three steps to the beat: the first three of four, swung by 2/3


_FOUR, _BACKBEAT, _NONE = "9000900090009001", "0000900000009001", "0" * 16
GENRES = {
    "rock": Genre(10, (72, 175), "9021002370410021", "0000900101009001", 0.15),
    "punk": Genre(2, (150, 210), "9020001080700010", _BACKBEAT, 0.05, 0),
    "metal": Genre(2, (85, 180), "9575657595756575", _BACKBEAT, 0.05, 0),
    "ballad": Genre(9, (54, 84), "9002004370310022", _BACKBEAT, 0.25, 0.08, 0.03),
    "twelve-eight": Genre(7, (48, 92), "9020104080301040", _BACKBEAT, 0.05, 1, 0.02, True),
    "triplets": Genre(1.5, (92, 140), "9010303080203030", _BACKBEAT, 0.3, 1, 0.1, True),
    "country": Genre(4, (85, 200), "9000000190000010", "0011901100119011", 0, 0.35),
    "shuffle": Genre(5, (60, 170), "9000203080102030", _BACKBEAT, 0, 1),
    "funk": Genre(3, (85, 122), "9033013232520221", "0100900212019012", 0.2, 0.3),
    "hip-hop": Genre(6, (76, 112), "9123002433620232", _BACKBEAT, 0.95, 0.4),
    "disco": Genre(4, (104, 135), _FOUR, _BACKBEAT, 0.3, 0.05, 0.2),
    "house": Genre(7, (116, 148), _FOUR, "0000700100007011", 1, 0.2, 0.5),
    "hardcore": Genre(4, (148, 205), _FOUR, "0000600000006000", 1, 0, 0.7),
    "breaks": Genre(2, (120, 142), "9021004102710110", "0000900202009002", 1, 0.3),
    "jungle": Genre(2, (160, 180), "9020001001810010", "0000900303009012", 1, 0),
    "half-time": Genre(2, (132, 152), "9001002100210121", "0000000090000001", 1, 0.1),
    "dembow": Genre(1.5, (86, 108), _FOUR, "0009009000090090", 1, 0, 0.4),
    "one-drop": Genre(1.5, (125, 180), "1000000090000000", "0000000190000010", 0.1, 0.5, 1),
    "reggae": Genre(2, (66, 100), "6000800060008001", "0000900100019011", 0.2, 0.5, 1),
    "swing": Genre(4, (70, 210), "3000101020101010", "0010002000100020", 0, 1, 0),
    "chamber": Genre(6, (60, 165), _NONE, _NONE, 0, 0, 0.03),
}
_HATS = [
    *("9090909090909090", "9090909090909090", "9999999999999999", "0090009000900090"),
    *("9000900090009000", "9099909990999099", "9000909090009090", "7474747474747474", _NONE),
]
_TRIPLET_HATS = ["9990", "9990", "9990", "9090", "99909993"]
_RIDES = ["90009090", "90309080", "9090"]
_PERCUSSION = [54, 56, 60, 61, 62, 63, 64, 69, 70, 75, 76, 39]
CRASH = 49


def drum_bars(genre: Genre, metre: int, bars: int, rng: np.random.Generator) -> list[Note]:
    """One section: a looped pattern with small changes, a fill at the end, a crash at the start."""
    if genre.kick == _NONE:
        return []
    cymbal = pick(rng, [42, 46, 51, 70], [6, 1.5, 2, 1])
    lines = [(genre.kick, 36, 110), (genre.snare, pick(rng, [38, 40, 39, 37], [4, 3, 2, 1]), 105)]
    hats = _TRIPLET_HATS if genre.compound else _HATS
    if genre is GENRES["swing"]:
        hats, cymbal = _RIDES, pick(rng, [51, 59, 42])
        lines.append((_BACKBEAT, 44, 70))
    lines.append((pick(rng, hats), cymbal, int(rng.integers(45, 100))))
    if genre.offbeat >= 0.2 and rng.random() < 0.5:
        lines.append((_HATS[3], 46, int(rng.integers(60, 110))))
    for _ in range(pick(rng, [0, 1, 2], [5, 3, 1])):
        pattern = pick(rng, ["3330", "5550"] if genre.compound else ["3", "5"])
        lines.append((pattern, pick(rng, _PERCUSSION), int(rng.integers(40, 95))))
    loop, steps, notes = pick(rng, [1, 2]), 4 * metre, []
    for pattern, drum, velocity in lines:
        if rng.random() < 0.08:
            continue
        if metre == 3 and drum in (37, 38, 39, 40):
            pattern = pick(rng, ["000090009000", "000000009000", "000090000000"])
        chances = np.resize([int(digit) / 9 for digit in pattern], steps)
        looped = rng.random((loop, steps)) < chances
        accents = rng.uniform(0.6, 1, steps) ** (1 if velocity < 105 else 1.3 - chances)
        for bar in range(bars):
            varied = rng.random() < 0.25 * (1 - genre.machine)
            hits = rng.random(steps) < chances if varied else looped[bar % loop]
            for step in np.flatnonzero(hits):
                notes.append(
                    (bar * metre + step / 4, 0.2, DRUMS, drum, int(velocity * accents[step]))
                )
    return _with_fill(notes, bars * metre, rng)


def _with_fill(notes: list[Note], end: int, rng: np.random.Generator) -> list[Note]:
    if rng.random() < 0.6:
        start = end - pick(rng, [1, 2, 2, 4])
        drums = pick(rng, [[38], [38, 48, 45, 41], [50, 47, 43], []])
        notes = [note for note in notes if note[0] < start]
        for time in np.arange(start, end, 0.25) if drums else ():
            if rng.random() < 0.75:
                drum = drums[int((time - start) / (end - start) * len(drums))]
                notes.append((time, 0.2, DRUMS, drum, int(rng.integers(70, 115))))
    if rng.random() < 0.6:
        notes.append((0, 2, DRUMS, CRASH, int(rng.integers(70, 115))))
    return notes

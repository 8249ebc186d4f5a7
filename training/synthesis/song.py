"""Music as notes, before anyone has played it. Times are in beats."""

from dataclasses import dataclass, field

import numpy as np

from library.harmony.key import Key

Note = tuple[float, float, int, int, int]  # start, length, channel, pitch, velocity
DRUMS = 9
VOICE = 16  # beyond MIDI's channels: sung, not played


@dataclass
class Song:
    notes: list[Note]
    programs: dict[int, int]  # General MIDI program by channel
    positions: np.ndarray  # (beats,) place in the bar; negative where the bar lines are in doubt
    bpm: float
    key: Key | None = None
    machine: bool = False  # sequenced, with synthesised drums
    sections: list[int] = field(default_factory=list)  # the beats on which they start


def pick(rng: np.random.Generator, options, weights=None):
    chances = None if weights is None else np.divide(weights, np.sum(weights))
    return options[rng.choice(len(options), p=chances)]

"""The form of a track: its sections, and the places to mix."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Section:
    """A stretch of a track, in seconds of its file, with the letter of its form and its role."""

    start_s: float
    end_s: float
    label: str  # "A", "B", ...; sections that repeat each other share one
    role: str = ""  # intro, build, peak, break, outro, verse or chorus; only the default names one


@dataclass(frozen=True, eq=False)
class Structure:
    sections: tuple[Section, ...]
    mix_in_bars: tuple[int, ...]  # bars on which an overlap into this track may start, best first
    mix_out_bars: tuple[int, ...]  # bars on which an overlap out of it may start, best first
    lead: np.ndarray  # (bars,) how much lead voice or melody sounds, 0 to 1; empty with no grid


def letter(number: int) -> str:
    """The form label for a count from 0: A to Z, then A2 to Z2 and so on."""
    lap, place = divmod(number, 26)
    return chr(ord("A") + place) + (str(lap + 1) if lap else "")

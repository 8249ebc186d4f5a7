"""The form of a track: its sections, and the places to mix."""

from dataclasses import dataclass

import numpy as np

CLIMAXES = "chorus", "drop"  # the roles that a listener waits for


@dataclass(frozen=True)
class Section:
    """A stretch of a track, in seconds of its file, with the letter of its form and its role."""

    start_s: float
    end_s: float
    label: str  # "A", "B", ...; sections that repeat each other share one
    # intro, verse, chorus, bridge, build, drop, peak, break or outro; the papers' methods name none
    role: str = ""


@dataclass(frozen=True, eq=False)
class Structure:
    """Sections and mix points. Every mix point starts a phrase of `Grid.phrase_bars`."""

    sections: tuple[Section, ...]
    mix_in_bars: tuple[int, ...]  # bars on which an overlap into this track may start, best first
    mix_out_bars: tuple[int, ...]  # bars on which an overlap out of it may start, best first
    lead: np.ndarray  # (bars,) the share of each bar in which a voice sounds; empty with no grid


def letter(number: int) -> str:
    """The form label for a count from 0: A to Z, then A2 to Z2 and so on."""
    lap, place = divmod(number, 26)
    return chr(ord("A") + place) + (str(lap + 1) if lap else "")

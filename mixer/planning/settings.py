"""What a caller may ask of transitions."""

import math
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import NamedTuple

from library.errors import MixerError
from mixer.plans.plan import MOST_GAP_S, STYLES

RANKINGS = "all", "elaboration"
MOST_BARS = 64
RAMPED_STRETCH = 0.16  # the widest gap in tempo that is closed where no limit is given


class _Unstated(float):
    """A default that can be told from the same number given on purpose."""


class Occasion(NamedTuple):
    """Defaults for the fields of `Settings` with the same names."""

    max_skip_s: float
    ideal_bars: int
    max_overlap_s: float
    skip_breaks: bool


OCCASIONS = {
    "party": Occasion(max_skip_s=16, ideal_bars=16, max_overlap_s=120, skip_breaks=False),
    "radio": Occasion(max_skip_s=0, ideal_bars=2, max_overlap_s=6, skip_breaks=False),
    "club": Occasion(max_skip_s=90, ideal_bars=32, max_overlap_s=120, skip_breaks=False),
    "workout": Occasion(max_skip_s=45, ideal_bars=8, max_overlap_s=120, skip_breaks=True),
}


@dataclass(frozen=True)
class Weights:
    """What each fault of a transition costs. A fault runs from 0 to about 1."""

    elaboration: float = 1.0
    tempo: float = 0.2
    key: float = 0.3
    energy: float = 0.15
    timbre: float = 0.08
    voices: float = 0.25
    grid: float = 0.4
    place: float = 0.12
    length: float = 0.12
    unmatched: float = 2.0  # no blend at all: dearer than a poor one
    loss: float = 0.5  # of music, words or a chorus at either end
    sound: float = 0.35  # a change of sound from one track to the next

    def __post_init__(self) -> None:
        for name in WEIGHT_NAMES:
            check_range(f"the weight of {name}", getattr(self, name), 0, 100)


WEIGHT_NAMES = tuple(weight.name for weight in fields(Weights))


@dataclass(frozen=True)
class Settings:
    """How every transition is chosen."""

    style: str | None = None  # None chooses from the material
    bars: int | None = None  # the length of a blend, wherever both tracks allow it
    play_time_s: float | None = None  # about how long a track is heard; None for most of it
    # The widest gap in tempo that a blend closes. Left alone, instrumental bars may close more.
    max_stretch: float = _Unstated(0.08)
    bpm: float | None = None  # one tempo for the whole mix
    key_shift: bool = False  # let a track move by a semitone to mend a key clash
    rank: str = "all"  # or "elaboration", for the rating alone
    weights: Weights = field(default_factory=Weights)
    seed: int | None = None  # None for the best plan found, any number for another good one
    occasion: str = "party"  # gives the next four their values where they are None
    max_skip_s: float | None = None  # of full-level music left out at either end of a track
    ideal_bars: int | None = None  # the length of blend to aim for
    max_overlap_s: float | None = None
    skip_breaks: bool | None = None  # play only the part with no quiet intro, break or outro
    gap_s: float | None = None  # this much silence between songs, in place of any overlap

    def __post_init__(self) -> None:
        check_choice("style", self.style, STYLES)
        check_choice("rank", self.rank, RANKINGS)
        check_range("the number of bars", self.bars, 1, MOST_BARS)
        check_range("the play time in seconds", self.play_time_s, 20, 86400)
        check_range("the stretch in percent", 100 * self.max_stretch, 0, 25)
        check_range("the tempo", self.bpm, 40, 300)
        check_range("the seed", self.seed, 0, math.inf)
        check_choice("occasion", self.occasion, tuple(OCCASIONS))
        check_range("the most to skip, in seconds,", self.max_skip_s, 0, 3600)
        check_range("the ideal number of bars", self.ideal_bars, 1, MOST_BARS)
        check_range("the longest overlap in seconds", self.max_overlap_s, 0, 240)
        check_range("the gap in seconds", self.gap_s, 0, MOST_GAP_S)

    @cached_property
    def wanted(self) -> Occasion:
        """The occasion's values, but for those that are set singly."""
        given = {name: getattr(self, name) for name in Occasion._fields}
        return OCCASIONS[self.occasion]._replace(
            **{k: v for k, v in given.items() if v is not None}
        )

    @property
    def widest_stretch(self) -> float:
        """The gap in tempo that a blend may close by ramping through instrumental bars."""
        free = isinstance(self.max_stretch, _Unstated) and self.bpm is None
        return RAMPED_STRETCH if free else self.max_stretch

    def weight(self, name: str) -> float:
        if self.rank == "elaboration" and name not in ("elaboration", "unmatched"):
            return 0.0
        return getattr(self.weights, name)


@dataclass(frozen=True)
class Wish:
    """What is fixed about one transition. The planner chooses the rest."""

    style: str | None = None
    bars: int | None = None
    out_s: float | None = None  # where it starts in the outgoing file; snaps to a bar line
    in_s: float | None = None  # the same in the incoming file
    after_s: float | None = None  # leave on the first usable phrase after this time
    fade_s: float | None = None  # the length of a plain timed fade, which this asks for
    swap_bar: int | None = None  # bars before the bass changes hands
    out_beats: int = 0  # the outgoing span starts this many beats after its bar line
    in_beats: int = 0

    def __post_init__(self) -> None:
        check_choice("style", self.style, STYLES)
        check_range("the number of bars", self.bars, 1, MOST_BARS)
        check_range("the fade in seconds", self.fade_s, 0.1, 240)
        check_range("the swap bar", self.swap_bar, 0, self.bars or MOST_BARS)


def check_choice(what: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        raise MixerError(f"there is no {what} {value!r}; choose from {', '.join(choices)}")


def check_range(what: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise MixerError(f"{what} must be from {least} to {most}, not {value:g}")

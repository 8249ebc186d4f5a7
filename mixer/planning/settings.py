"""What a caller may ask of transitions."""

import math
from dataclasses import dataclass, field, fields

from library.errors import MixerError
from mixer.plans.plan import STYLES

RANKINGS = "all", "elaboration"
MOST_BARS = 64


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
    max_stretch: float = 0.08  # the widest gap in tempo that a blend closes
    bpm: float | None = None  # one tempo for the whole mix
    key_shift: bool = False  # let a track move by a semitone to mend a key clash
    rank: str = "all"  # or "elaboration", for the rating alone
    weights: Weights = field(default_factory=Weights)
    seed: int | None = None  # None for the best plan found, any number for another good one

    def __post_init__(self) -> None:
        check_choice("style", self.style, STYLES)
        check_choice("rank", self.rank, RANKINGS)
        check_range("the number of bars", self.bars, 1, MOST_BARS)
        check_range("the play time in seconds", self.play_time_s, 20, 86400)
        check_range("the stretch in percent", 100 * self.max_stretch, 0, 25)
        check_range("the tempo", self.bpm, 40, 300)
        check_range("the seed", self.seed, 0, math.inf)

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

    def __post_init__(self) -> None:
        check_choice("style", self.style, STYLES)
        check_range("the number of bars", self.bars, 1, MOST_BARS)


def check_choice(what: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        raise MixerError(f"there is no {what} {value!r}; choose from {', '.join(choices)}")


def check_range(what: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise MixerError(f"{what} must be from {least} to {most}, not {value:g}")

"""What a caller may ask of the planner."""

import math
from dataclasses import dataclass, field, fields

from library.errors import MixerError
from library.track import Track
from mixer.plans.plan import STYLES

RANKINGS = "all", "elaboration"
SHAPES = "flat", "rise", "peak", "wave"
MOST_BARS = 64
MOST_TRACKS = 500  # on a route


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
            _within(f"the weight of {name}", getattr(self, name), 0, 100)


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
        _one_of("style", self.style, STYLES)
        _one_of("rank", self.rank, RANKINGS)
        _within("the number of bars", self.bars, 1, MOST_BARS)
        _within("the play time in seconds", self.play_time_s, 20, 86400)
        _within("the stretch in percent", 100 * self.max_stretch, 0, 25)
        _within("the tempo", self.bpm, 40, 300)
        _within("the seed", self.seed, 0, math.inf)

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
        _one_of("style", self.style, STYLES)
        _within("the number of bars", self.bars, 1, MOST_BARS)


@dataclass(frozen=True)
class Request:
    """The set that is wanted. `via`, `length` and `duration_s` apply to routes only."""

    start: Track | None = None
    end: Track | None = None
    via: tuple[Track, ...] = ()  # in this order
    length: int | None = None  # tracks, ends included
    duration_s: float | None = None
    shape: str | None = None  # how the energy moves
    artist_gap: int = 0  # at least this many other tracks between two by one artist

    def __post_init__(self) -> None:
        _one_of("shape", self.shape, SHAPES)
        _within("the number of tracks", self.length, 1, MOST_TRACKS)
        _within("the duration in seconds", self.duration_s, 1, 86400)
        _within("the artist gap", self.artist_gap, 0, MOST_TRACKS)
        if self.length is not None and self.duration_s is not None:
            raise MixerError("ask for a number of tracks or for a duration, not both")

    @property
    def stops(self) -> list[Track]:
        return [track for track in (self.start, *self.via, self.end) if track is not None]


def _one_of(what: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        raise MixerError(f"there is no {what} {value!r}; choose from {', '.join(choices)}")


def _within(what: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise MixerError(f"{what} must be from {least} to {most}, not {value:g}")

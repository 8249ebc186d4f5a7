"""What every part of the scoring is given, and what it gives back."""

import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import permutations

import numpy as np

import mixer
from benchmarks.scoring.annotations import Annotation

Figures = dict[str, float]


@dataclass(frozen=True, eq=False)
class Song:
    """An annotation beside what mixer found. A file that cannot be indexed has found nothing."""

    truth: Annotation
    track: mixer.Track | None
    analysis: mixer.Analysis | None

    @property
    def name(self) -> str:
        return self.truth.name


Pair = tuple[Song, Song]


@dataclass(frozen=True)
class Trial:
    songs: list[Song]
    planner: mixer.Planner
    pairs: int = 40  # the most that are drawn
    sound: mixer.Sound = field(default_factory=mixer.Sound)

    def having(self, field: str) -> list[Song]:
        """The songs whose annotation has this field."""
        return [song for song in self.songs if getattr(song.truth, field) is not None]

    def plan(self, songs: Iterable[Song]) -> mixer.Plan:
        return self.planner.plan([song.track for song in songs])


@dataclass(frozen=True)
class Scores:
    """The figures of each track or pair, by name, and those that are no mean of theirs."""

    each: dict[str, Figures]
    overall: Figures = field(default_factory=dict)

    def summary(self) -> Figures:
        return means(list(self.each.values())) | self.overall


def means(scores: list[Figures]) -> Figures:
    """Every track that has a figure counts the same."""
    names = dict.fromkeys(name for each in scores for name in each)
    return {name: float(np.mean([each[name] for each in scores if name in each])) for name in names}


def drawn_pairs(songs: Iterable[Song], fits: Callable[[Song, Song], bool]) -> list[Pair]:
    """Every ordered pair that fits, in a shuffled order that is the same each time."""
    pairs = [(a, b) for a, b in permutations(songs, 2) if a.track and b.track and fits(a, b)]
    random.Random(0).shuffle(pairs)
    return pairs


def pair_name(a: Song, b: Song) -> str:
    return f"{a.name} > {b.name}"

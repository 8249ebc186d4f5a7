"""The options of the commands that plan."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from library.errors import MixerError
from mixer.planning.request import SHAPES
from mixer.planning.settings import RANKINGS, WEIGHT_NAMES, Settings, Weights
from mixer.plans.plan import STYLES

Style = StrEnum("Style", STYLES)  # type: ignore[misc]
Ranking = StrEnum("Ranking", RANKINGS)  # type: ignore[misc]
EnergyShape = StrEnum("EnergyShape", SHAPES)  # type: ignore[misc]

_NUMBER = r"(\d{1,9}(?:\.\d+)?)"
_WITH_UNITS = re.compile(rf"(?:{_NUMBER}h)?(?:{_NUMBER}m(?:in)?)?(?:{_NUMBER}s)?")
_WITH_COLONS = re.compile(rf"(?:(\d{{1,9}}):)?(\d{{1,9}}):{_NUMBER}")


def parse_time(text: str) -> float:
    """Seconds from 90s, 60m, 1h30m, 2:30 or 1:00:00. A bare number could mean either."""
    compact = "".join(text.lower().split())
    match = _WITH_UNITS.fullmatch(compact) or _WITH_COLONS.fullmatch(compact)
    if not match or not any(match.groups()):
        raise typer.BadParameter(f"write a time as 90s, 60m, 1h30m or 2:30, not as {text!r}")
    hours, minutes, seconds = (float(part or 0) for part in match.groups())
    return 3600 * hours + 60 * minutes + seconds


def time_option(help: str) -> typer.models.OptionInfo:
    return typer.Option(parser=parse_time, metavar="TIME", help=help)


@contextmanager
def as_usage_error() -> Iterator[None]:
    try:
        yield
    except MixerError as error:
        raise typer.BadParameter(str(error)) from None


Limit = Annotated[int, typer.Option("--limit", "-n", min=1, max=500, help="List this many.")]
StyleOption = Annotated[
    Style | None, typer.Option(help="Use this style. Default: chosen from the music.")
]
BarsOption = Annotated[
    int | None, typer.Option(metavar="N", help="Blend for this many bars, looping if need be.")
]


@dataclass(frozen=True)
class TransitionOptions:
    style: StyleOption = None
    bars: BarsOption = None
    play_time: Annotated[
        float | None, time_option("Play about this much of each track. Default: most of it.")
    ] = None
    tempo: Annotated[
        float | None, typer.Option(metavar="BPM", help="Hold one tempo, as for a workout.")
    ] = None
    max_stretch: Annotated[
        float, typer.Option(metavar="PERCENT", help="The widest gap in tempo that a blend closes.")
    ] = 100 * Settings.max_stretch
    rank: Annotated[
        Ranking, typer.Option(help="Rank on all costs, or on the elaboration rating alone.")
    ] = Ranking(Settings.rank)  # noqa: RUF009
    weight: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=N", help=f"Reweigh a cost: {', '.join(WEIGHT_NAMES)}."),
    ] = None

    def settings(self, *, key_shift: bool = False, seed: int | None = None) -> Settings:
        with as_usage_error():
            return Settings(
                style=self.style and self.style.value,
                bars=self.bars,
                play_time_s=self.play_time,
                max_stretch=self.max_stretch / 100,
                bpm=self.tempo,
                key_shift=key_shift,
                rank=self.rank.value,
                weights=Weights(**dict(map(_weight, ",".join(self.weight).split(","))))
                if self.weight
                else Weights(),
                seed=seed,
            )


@dataclass(frozen=True)
class FilterOptions:
    filter: Annotated[
        list[str] | None,
        typer.Option(
            metavar="QUERY",
            help="Use only tracks that match, as in `ls`: bpm:120..128 key:8A genre:dub folder:x",
        ),
    ] = None
    exclude: Annotated[
        list[str] | None,
        typer.Option(metavar="QUERY", help="Leave out a track, a folder, or all that match."),
    ] = None


@dataclass(frozen=True)
class SetOptions:
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SOURCE]...", help="Tracks, folders or playlists. Default: the library."
        ),
    ] = None
    keep_order: Annotated[
        bool, typer.Option("--keep-order", help="Play the sources in the order given.")
    ] = False
    start: Annotated[
        str | None, typer.Option("--from", metavar="TRACK", help="Begin with this track.")
    ] = None
    end: Annotated[str | None, typer.Option("--to", metavar="TRACK", help="End with this.")] = None
    via: Annotated[
        list[str] | None, typer.Option(metavar="TRACK", help="Pass through these, in order.")
    ] = None
    length: Annotated[int | None, typer.Option(metavar="N", help="Choose this many tracks.")] = None
    duration: Annotated[float | None, time_option("Choose tracks to last about this long.")] = None
    energy: Annotated[EnergyShape | None, typer.Option(help="How the energy moves.")] = None
    artist_gap: Annotated[
        int, typer.Option(metavar="N", help="Keep N other tracks between two by one artist.")
    ] = 0
    key_shift: Annotated[
        bool, typer.Option("--key-shift", help="Let a track move a semitone to mend a key clash.")
    ] = False
    seed: Annotated[int | None, typer.Option(metavar="N", help="Find another good plan.")] = None
    playlist: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which list of a rekordbox or Traktor file.")
    ] = None
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw tempo, key and energy over time.")
    ] = None
    plot_transition: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="With --plot: draw this transition's two rhythms."),
    ] = None

    def __post_init__(self) -> None:
        route = self.start, self.end, self.via, self.length, self.duration
        if not self.sources and (self.keep_order or all(part is None for part in route)):
            raise typer.BadParameter("name tracks, folders or playlists, or use --from or --length")
        if self.keep_order and any([*route, self.energy, self.artist_gap]):
            raise typer.BadParameter(
                "--keep-order leaves nothing for --from, --to, --via, --length, --duration, "
                "--energy or --artist-gap to choose"
            )
        if self.plot_transition and not self.plot:
            raise typer.BadParameter("--plot-transition needs --plot FILE")


def _weight(text: str) -> tuple[str, float]:
    name, _, number = (part.strip() for part in text.partition("="))
    if name not in WEIGHT_NAMES:
        raise MixerError(f"there is no cost {name!r}; choose from {', '.join(WEIGHT_NAMES)}")
    try:
        return name, float(number)
    except ValueError:
        raise MixerError(f"write a weight as {name}=0.5, not as {text!r}") from None

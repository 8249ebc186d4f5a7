"""The options that say how transitions are chosen."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

import typer

from library.errors import MixerError
from mixer.cli.options import as_usage_error, time_option
from mixer.planning.settings import OCCASIONS, RANKINGS, WEIGHT_NAMES, Settings, Weights
from mixer.plans.plan import STYLES

Style = StrEnum("Style", STYLES)  # type: ignore[misc]
Ranking = StrEnum("Ranking", RANKINGS)  # type: ignore[misc]
OccasionName = StrEnum("OccasionName", tuple(OCCASIONS))  # type: ignore[misc]


StyleOption = Annotated[
    Style | None, typer.Option(help="Use this style. Default: chosen from the music.")
]
BarsOption = Annotated[
    int | None, typer.Option(metavar="N", help="Blend for this many bars, looping if need be.")
]


@dataclass(frozen=True)
class TransitionOptions:
    occasion: Annotated[
        OccasionName,
        typer.Option("--for", help="The occasion: defaults for the next four options."),
    ] = OccasionName(Settings.occasion)  # noqa: RUF009
    max_skip: Annotated[
        float | None,
        time_option("The most full-level music to leave out at either end of a track."),
    ] = None
    ideal_bars: Annotated[
        int | None, typer.Option(metavar="N", help="The length of blend to aim for.")
    ] = None
    max_overlap: Annotated[float | None, time_option("The longest that two tracks overlap.")] = None
    skip_breaks: Annotated[
        bool | None,
        typer.Option(
            "--skip-breaks/--keep-breaks", help="Leave out quiet intros, breaks and outros."
        ),
    ] = None
    gap: Annotated[
        float | None, time_option("Play songs whole, with this much silence between them.")
    ] = None
    style: StyleOption = None
    bars: BarsOption = None
    play_time: Annotated[
        float | None,
        time_option("Play about this much of each track. Default: most of it.", bare=False),
    ] = None
    tempo: Annotated[
        str | None,
        typer.Option(
            metavar="BPM", help="Hold one tempo, or follow a path: 125..145, 140..170..130."
        ),
    ] = None
    max_stretch: Annotated[
        float | None,
        typer.Option(
            metavar="PERCENT",
            help="The widest gap in tempo to close. Default: 8, or 16 where nobody sings.",
        ),
    ] = None
    rank: Annotated[
        Ranking, typer.Option(help="Rank on all costs, or on the elaboration rating alone.")
    ] = Ranking(Settings.rank)  # noqa: RUF009
    weight: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=N", help=f"Reweigh a cost: {', '.join(WEIGHT_NAMES)}."),
    ] = None

    @property
    def tempo_path(self) -> tuple[float, ...]:
        """The tempos named by --tempo: none, one to hold, or several to pass through."""
        try:
            return tuple(map(float, self.tempo.split(".."))) if self.tempo is not None else ()
        except ValueError:
            cure = "write a tempo as 170, or a path as 125..145"
            raise typer.BadParameter(f"{cure}, not as {self.tempo!r}") from None

    def settings(self, *, key_shift: bool = False, seed: int | None = None) -> Settings:
        with as_usage_error():
            return Settings(
                style=self.style and self.style.value,
                bars=self.bars,
                play_time_s=self.play_time,
                max_stretch=Settings.max_stretch
                if self.max_stretch is None
                else self.max_stretch / 100,
                bpm=path[0] if len(path := self.tempo_path) == 1 else None,
                key_shift=key_shift,
                rank=self.rank.value,
                weights=Weights(**dict(map(_weight, ",".join(self.weight).split(","))))
                if self.weight
                else Weights(),
                seed=seed,
                occasion=self.occasion.value,
                max_skip_s=self.max_skip,
                ideal_bars=self.ideal_bars,
                max_overlap_s=self.max_overlap,
                skip_breaks=self.skip_breaks,
                gap_s=self.gap,
            )


def _weight(text: str) -> tuple[str, float]:
    name, _, number = (part.strip() for part in text.partition("="))
    if name not in WEIGHT_NAMES:
        raise MixerError(f"there is no cost {name!r}; choose from {', '.join(WEIGHT_NAMES)}")
    try:
        return name, float(number)
    except ValueError:
        raise MixerError(f"write a weight as {name}=0.5, not as {text!r}") from None

"""The options that say which tracks a set is made of."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from mixer.cli.options import time_option
from mixer.planning.request import SHAPES

EnergyShape = StrEnum("EnergyShape", SHAPES)  # type: ignore[misc]


Limit = Annotated[int, typer.Option("--limit", "-n", min=1, max=500, help="List this many.")]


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
        typer.Option(
            metavar="QUERY",
            help="Leave out a track, a folder, a playlist, a plan, or all that match.",
        ),
    ] = None
    fresh: Annotated[
        int | None,
        typer.Option(
            metavar="DAYS", min=1, max=36500, help="Leave out what was rendered or played lately."
        ),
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
        bool, typer.Option("--keep-order", help="Play the sources as written, repeats included.")
    ] = False
    start: Annotated[
        str | None, typer.Option("--from", metavar="TRACK", help="Begin with this track.")
    ] = None
    end: Annotated[str | None, typer.Option("--to", metavar="TRACK", help="End with this.")] = None
    via: Annotated[
        list[str] | None, typer.Option(metavar="TRACK", help="Pass through these, in order.")
    ] = None
    length: Annotated[int | None, typer.Option(metavar="N", help="Choose this many tracks.")] = None
    duration: Annotated[
        float | None, time_option("Choose tracks to last about this long.", bare=False)
    ] = None
    energy: Annotated[
        EnergyShape | None, typer.Option(help="How energy and tempo move. Default: they build.")
    ] = None
    like: Annotated[
        list[str] | None,
        typer.Option(metavar="TRACK", help="Build the set round this track, in its sound."),
    ] = None
    travel: Annotated[
        bool, typer.Option("--travel", help="Move away from the first track's sound, by steps.")
    ] = False
    jingle: Annotated[
        list[str] | None,
        typer.Option(metavar="SOURCE", help="Play this between tracks; several take turns."),
    ] = None
    jingle_every: Annotated[
        int | None, typer.Option(metavar="N", help="A jingle after every N tracks. Default: 4.")
    ] = None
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
        if self.keep_order and not self.sources:
            raise typer.BadParameter("--keep-order needs tracks, folders or playlists")
        if self.keep_order and any([*route, self.energy, self.artist_gap, self.like, self.travel]):
            raise typer.BadParameter(
                "--keep-order leaves nothing for --from, --to, --via, --length, --duration, "
                "--energy, --artist-gap, --like or --travel to choose"
            )
        if self.jingle_every is not None and not self.jingle:
            raise typer.BadParameter("--jingle-every needs --jingle FILE")
        if self.like and self.travel:
            raise typer.BadParameter("--like keeps to a sound and --travel leaves it; give one")
        if self.plot_transition and not self.plot:
            raise typer.BadParameter("--plot-transition needs --plot FILE")

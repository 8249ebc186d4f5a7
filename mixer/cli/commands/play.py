"""mixer play"""

import time
from typing import TYPE_CHECKING, Annotated

import typer

from mixer.cli import terminal
from mixer.cli.rendering import Loudness, PlanFile
from mixer.rendering.settings import Sound
from mixer.text import clock, track_name

if TYPE_CHECKING:
    from mixer.playback.player import Player

_POLL_S = 0.1


def register(app: typer.Typer) -> None:
    app.command()(play)


def play(
    plan_file: PlanFile,
    start: Annotated[
        float, typer.Option(metavar="SECONDS", min=0, help="Start this far into the mix.")
    ] = 0,
    transition: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Start just before this transition.")
    ] = None,
    loudness: Loudness = Sound.loudness_lufs,
) -> None:
    """Play a plan while it is rendered. Ctrl-C stops."""
    from mixer.plans.plan_file import load_plan
    from mixer.playback.device import LATENCY_S
    from mixer.playback.player import Player
    from mixer.rendering.audition import excerpt_s
    from mixer.rendering.sources import check_sources

    plan = load_plan(plan_file, on_note=terminal.note)
    if transition is not None:
        start, _ = excerpt_s(plan, transition - 1)
    if not start < plan.duration_s:
        raise typer.BadParameter(
            f"the mix lasts only {clock(plan.duration_s)}", param_hint="--start"
        )
    # Reading every file through would hold up the first sound, so that waits until it plays.
    check_sources(plan.tracks, contents=False)
    with Player(loudness_lufs=loudness) as player:
        player.play(plan, start)
        while player.playing and not player.sounding:
            time.sleep(_POLL_S)
        check_sources(plan.tracks)
        _announce_tracks(player)
        if player.error:
            raise player.error
        time.sleep(LATENCY_S)


def _announce_tracks(player: "Player") -> None:
    announced = None
    while not player.finished and (now := player.position):
        if now.index != announced:
            announced, tracks = now.index, now.plan.tracks
            name = track_name(tracks[announced].artist, tracks[announced].title)
            terminal.note(f"{clock(now.mix_s):>7}  {announced + 1}/{len(tracks)}  {name}")
        time.sleep(_POLL_S)

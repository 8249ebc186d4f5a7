"""mixer play"""

from typing import Annotated

import typer

from mixer.cli import terminal
from mixer.cli.options import time_option
from mixer.cli.rendering import Loudness, PlanFile
from mixer.rendering.settings import Sound
from mixer.text import clock, track_name


def register(app: typer.Typer) -> None:
    app.command()(play)


def play(
    plan_file: PlanFile,
    start: Annotated[float, time_option("Start this far into the mix.")] = 0,
    transition: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Start just before this transition.")
    ] = None,
    loudness: Loudness = Sound.loudness_lufs,
) -> None:
    """Play a plan while it is rendered. Ctrl-C stops."""
    from mixer.plans.plan_file import load_plan
    from mixer.playback import playing
    from mixer.rendering.audition import excerpt_s

    plan = load_plan(plan_file, on_note=terminal.note)
    if transition is not None:
        start, _ = excerpt_s(plan, transition - 1)
    if not start < plan.duration_s:
        raise typer.BadParameter(
            f"the mix lasts only {clock(plan.duration_s)}", param_hint="--start"
        )

    def announce(k: int, mix_s: float) -> None:
        name = track_name(plan.tracks[k].artist, plan.tracks[k].title)
        terminal.note(f"{clock(mix_s):>7}  {k + 1}/{len(plan.tracks)}  {name}")

    playing.play(plan, start, loudness_lufs=loudness, on_track=announce)

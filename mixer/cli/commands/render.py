"""`mixer render`"""

from typing import Annotated

import typer

from mixer.cli import rendering, terminal
from mixer.cli.option_groups import with_groups
from mixer.cli.options import Db, time_option
from mixer.cli.rendering import PlanFile, RenderOptions
from mixer.rendering.settings import LEAD_IN_S


def register(app: typer.Typer) -> None:
    app.command()(render)


@with_groups
def render(
    plan_file: PlanFile,
    options: RenderOptions,
    transition: Annotated[
        list[int] | None,
        typer.Option(metavar="N", min=1, help="Only this transition, from 1. May be repeated."),
    ] = None,
    transitions: Annotated[
        bool, typer.Option("--transitions", help="Only the transitions, back to back.")
    ] = False,
    lead_in: Annotated[
        float, time_option("Music kept either side of such a transition.", min_s=1)
    ] = LEAD_IN_S,
    db: Db = None,
) -> None:
    """Render a plan as one continuous mix."""
    from mixer.rendering.render import render_transitions

    auditioning = bool(transition or transitions)
    if auditioning and (options.cue or options.tracklist or options.page or options.split):
        raise typer.BadParameter("--cue, --tracklist, --page and --split need the whole mix")
    plan = rendering.open_plan(plan_file, db)
    if not auditioning:
        rendering.render_with_progress(plan, options, db)
        return
    every = range(len(plan.transitions))
    chosen = every if transitions else [number - 1 for number in transition or ()]
    if options.streams:
        rendering.stream_with_progress(plan, options, chosen, lead_in)
        return
    with rendering.nothing_written(options), rendering.progress_bar() as on_progress:
        render_transitions(
            plan,
            options.output,
            chosen,
            lead_in_s=lead_in,
            sound=options.sound,
            force=options.force,
            on_progress=on_progress,
        )
    terminal.note(f"Wrote {options.output}.")

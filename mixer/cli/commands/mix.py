"""`mixer mix`"""

from pathlib import Path
from typing import Annotated

import typer

from mixer.cli import rendering
from mixer.cli.option_groups import with_groups
from mixer.cli.options import Db, Json
from mixer.cli.plan_options import FilterOptions, SetOptions
from mixer.cli.transition_options import TransitionOptions


def register(app: typer.Typer) -> None:
    app.command()(mix)


@with_groups
def mix(
    sound: rendering.RenderOptions,
    asked: SetOptions,
    transitions: TransitionOptions,
    filters: FilterOptions,
    plan_path: Annotated[
        Path | None, typer.Option("--save-plan", metavar="FILE", help="Keep the plan as well.")
    ] = None,
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Index, plan and render in one go."""
    from mixer.cli.planning import check_plan_path, plan_as_asked, show_set, source_files
    from mixer.plans.plan_file import save_plan

    rendering.check(sound, source_files(asked))
    if plan_path:
        check_plan_path(plan_path, asked, force=sound.force)
    planned = plan_as_asked(db, asked, transitions, filters, force=sound.force, output=sound.output)
    if plan_path:
        save_plan(planned.plan, plan_path, force=sound.force)
    show_set(planned, as_json=as_json)
    rendering.render_with_progress(planned.plan, sound)

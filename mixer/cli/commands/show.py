"""`mixer show`: one track's analysis."""

import typer

from mixer.cli import terminal
from mixer.cli.options import Db, Json, TrackName


def register(app: typer.Typer) -> None:
    app.command()(show)


def show(track: TrackName, as_json: Json = False, db: Db = None) -> None:
    """Draw one track's analysis."""
    from library.store.library import Library
    from mixer.track_json import track_json

    with Library(db) as library:
        found = library.find(track)
        analysis = library.analysis(found)
    if as_json:
        terminal.print_json(track_json(found, analysis))
        return
    from mixer.cli.track_view import track_view

    console = terminal.console()
    console.print(track_view(found, analysis, console.width))

"""`mixer history`"""

from typing import Annotated

import typer

from mixer.cli import terminal
from mixer.cli.options import Db, Json
from mixer.text import counted, track_name


def register(app: typer.Typer) -> None:
    app.command()(history)


def history(
    limit: Annotated[
        int, typer.Option("--limit", "-n", min=1, metavar="N", help="List the last N.")
    ] = 50,
    forget: Annotated[bool, typer.Option("--forget", help="Start the history afresh.")] = False,
    as_json: Json = False,
    db: Db = None,
) -> None:
    """List the tracks that were rendered or played."""
    from library.store.library import Library
    from mixer.track_json import track_json

    with Library(db) as library:
        if forget:
            terminal.note(f"Forgot {counted(library.forget_history(), 'play')}.")
        plays = library.history()[-limit:]
    if as_json:
        terminal.print_json(
            [{"at": p.at.isoformat(), "how": p.how, "track": track_json(p.track)} for p in plays]
        )
        return
    for play in plays:
        name = track_name(play.track.artist, play.track.title)
        typer.echo(f"{play.at.astimezone():%Y-%m-%d %H:%M}  {play.how:8}  {name}")
    if not plays and not forget:
        terminal.note("Nothing has been rendered or played yet.")

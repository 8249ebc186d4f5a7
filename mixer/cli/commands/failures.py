"""`mixer failures`"""

import typer

from mixer.cli import terminal
from mixer.cli.options import Db, Json
from mixer.text import printable


def register(app: typer.Typer) -> None:
    app.command()(failures)


def failures(as_json: Json = False, db: Db = None) -> None:
    """List the files that could not be indexed, and why."""
    from library.store.library import Library

    with Library(db) as library:
        found = library.failures()
    if as_json:
        terminal.print_json([{"path": str(f.path), "reason": f.reason} for f in found])
        return
    for failure in found:
        typer.echo(printable(f"{failure.path}: {failure.reason}"))
    if not found:
        terminal.note("No file has failed.")

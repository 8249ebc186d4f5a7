"""`mixer import`: the tracks and grids of another program's playlist or collection."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from library.errors import FileError
from mixer.cli import terminal
from mixer.cli.options import Db

if TYPE_CHECKING:
    from library.store.library import Library
    from mixer.exchange.playlists import Playlist


def import_(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="rekordbox XML, Traktor NML, or any playlist.")
    ],
    playlist: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="One playlist in the file. Default: all its tracks."),
    ] = None,
    grids: Annotated[
        bool, typer.Option("--grids", help="Take over its beat grids as corrections.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Let those grids replace your earlier corrections.")
    ] = False,
    db: Db = None,
) -> None:
    """Index the tracks of another program's playlist or collection, and on request its grids."""
    from library.store.library import Library
    from mixer.cli.indexing import index_with_progress
    from mixer.exchange.playlists import read_playlist

    with Library(db) as library:
        listed = read_playlist(file, library.tracks(), name=playlist, collection=True)
        if grids and listed.program is None:
            raise FileError(file, "holds no grids, as rekordbox XML and Traktor NML do")
        for line in listed.missing:
            terminal.note(line)
        if not listed.paths:
            raise FileError(file, "none of its tracks was found; index their folder first")
        index_with_progress(library, listed.paths)
        terminal.note(f"Found {len(listed.paths)} of {len(listed.paths) + len(listed.missing)}.")
        if grids:
            _take_grids(library, listed, force)


def _take_grids(library: "Library", listed: "Playlist", force: bool) -> None:
    from rich.progress import Progress

    from mixer.exchange.grid_import import import_grids

    console = terminal.console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("Grids", total=len(set(listed.paths)))
        report = import_grids(
            library, listed, force=force, on_progress=lambda: progress.advance(task)
        )
    for line in report.skipped:
        terminal.note(line)
    terminal.note(f"Grids taken from {listed.program}: {len(report.taken)}.")


def register(app: typer.Typer) -> None:
    app.command("import")(import_)

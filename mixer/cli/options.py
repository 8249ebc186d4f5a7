"""Arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

Db = Annotated[
    Path | None,
    typer.Option("--db", help="The library file. Default: MIXER_DB, else the user data folder."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Force = Annotated[bool, typer.Option("--force", help="Replace the output file if it exists.")]
TrackName = Annotated[
    str,
    typer.Argument(metavar="TRACK", help="A path, an id, or words from the artist, title or name."),
]

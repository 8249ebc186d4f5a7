"""The `mixer` command: its subcommands, and the one place where errors become text."""

import gc
import importlib
import io
import os
import pkgutil
import sys
from typing import Annotated

import typer

from library.errors import MixerError
from mixer.cli import commands, shell, terminal
from mixer.cli.help import Command, Group
from mixer.cli.options import Db

app = typer.Typer(
    cls=Group,
    context_settings={"max_content_width": 100, "help_option_names": ["-h", "--help"]},
    name="mixer",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"mixer {version('mixer-dj')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    context: typer.Context,
    db: Db = None,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Turn a folder of music into a beat-matched, non-stop mix."""
    if db is not None:  # given before the command's name, it stands in for the command's own --db
        context.default_map = {context.invoked_subcommand or "": {"db": db}}


for _module in pkgutil.iter_modules(commands.__path__):
    importlib.import_module(f"{commands.__name__}.{_module.name}").register(app)
for _command in app.registered_commands:
    _command.cls = Command


def main() -> None:
    # Work is spread by process and by track; BLAS threads on top of that only fight for cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # importing makes many objects and next to no garbage
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy code page lacks most of Unicode
            stream.reconfigure(errors="replace")
    try:
        app(shell.expanded(sys.argv[1:]) if os.name == "nt" else None)
    except MixerError as error:
        terminal.complain(error)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)

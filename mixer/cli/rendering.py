"""The options of the commands that make sound, and a render with a progress bar."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mixer.cli import terminal
from mixer.cli.options import Force
from mixer.rendering.settings import LOUDNESS_RANGE_LUFS, Sound
from mixer.text import clock

if TYPE_CHECKING:
    from mixer.plans.plan import Plan


class Engine(StrEnum):
    auto = "auto"
    builtin = "builtin"
    rubberband = "rubberband"


class Quality(StrEnum):
    fast = "fast"
    fine = "fine"


PlanFile = Annotated[Path, typer.Argument(metavar="PLAN", help="A file from `mixer plan -o`.")]
Loudness = Annotated[
    float,
    typer.Option(
        metavar="LUFS",
        min=LOUDNESS_RANGE_LUFS[0],
        max=LOUDNESS_RANGE_LUFS[1],
        help="How loud the mix is.",
    ),
]


@dataclass(frozen=True)
class RenderOptions:
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FILE", help="The mix: .wav, .flac, .mp3, .m4a or .opus."
        ),
    ]
    quality: Annotated[Quality, typer.Option(help="Stretch quickly, or more finely.")] = (
        Quality.fast
    )
    engine: Annotated[
        Engine,
        typer.Option(
            envvar="MIXER_ENGINE", help="What stretches. auto: rubberband, if it is installed."
        ),
    ] = Engine.auto
    loudness: Loudness = Sound.loudness_lufs
    title: Annotated[str | None, typer.Option(help="The mix's title tag.")] = None
    artist: Annotated[str | None, typer.Option(help="The mix's artist tag.")] = None
    cue: Annotated[bool, typer.Option("--cue", help="Write a cue sheet beside the mix.")] = False
    tracklist: Annotated[
        bool, typer.Option("--tracklist", help="Write the tracks and their times beside the mix.")
    ] = False
    split: Annotated[
        bool, typer.Option("--split", help="Write a folder with one gapless file a track instead.")
    ] = False
    force: Force = False

    @property
    def sound(self) -> Sound:
        return Sound(self.engine.value, self.quality.value, self.loudness)  # type: ignore[arg-type]


def check(options: RenderOptions, inputs: Sequence[Path] = ()) -> None:
    """Refuse what is bound to fail, before any indexing or planning."""
    from mixer.rendering.render import Destination
    from mixer.rendering.stretch.engines import choose_engine

    choose_engine(options.sound.engine)
    Destination(options.output, options.cue, options.tracklist, options.split, options.force).check(
        inputs
    )


def render_with_progress(plan: "Plan", options: RenderOptions) -> list[Path]:
    from mixer.rendering.render import render

    warnings: list[str] = []
    with progress_bar() as on_progress:
        written = render(
            plan,
            options.output,
            sound=options.sound,
            title=options.title,
            artist=options.artist,
            cue=options.cue,
            tracklist=options.tracklist,
            split=options.split,
            force=options.force,
            on_progress=on_progress,
            on_note=warnings.append,
        )
    count = len(plan.tracks)
    names = [written[0].parent, *written[count:]] if options.split else written
    tracks = f"{count} track{'s' * (count != 1)}"
    terminal.note(f"Wrote {', '.join(map(str, names))}: {tracks}, {clock(plan.duration_s)}.")
    for warning in warnings:
        terminal.note(warning)
    return written


@contextmanager
def progress_bar() -> Iterator[Callable[[float, float], None]]:
    from rich.progress import Progress

    console = terminal.console(stderr=True)
    animated = console.is_terminal and not console.no_color
    with Progress(console=console, transient=True, disable=not animated) as progress:
        task = progress.add_task("Rendering", total=None)
        yield lambda done_s, total_s: progress.update(task, completed=done_s, total=total_s)

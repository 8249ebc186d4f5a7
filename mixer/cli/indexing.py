"""Indexing as the commands show it: a bar while it runs, then what was skipped and why."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from library.indexing.indexer import IndexReport, Progress, index
from library.store.library import Library
from mixer.cli import terminal


def index_with_progress(
    library: Library, paths: Iterable[Path | str], **options: Any
) -> IndexReport:
    """Takes the options of `index`."""
    with _progress_bar() as on_progress:
        report = index(library, paths, on_progress=on_progress, **options)
    for failure in report.failures:
        terminal.note(f"skipped {failure.path}: {failure.reason}")
    if report.analysed:
        analysed = set(report.analysed)
        for track in report.tracks:
            if track.warning and track.path in analysed:
                terminal.note(f"warning: {track.path}: {track.warning}")
    return report


@contextmanager
def _progress_bar() -> Iterator[Callable[[Progress], None] | None]:
    """Appears only on a terminal, and only once there is work to show."""
    if not sys.stderr.isatty() or os.environ.get("NO_COLOR"):
        yield None
        return
    from rich import progress

    bar = progress.Progress(
        progress.TextColumn("Analysing {task.description}"),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
        console=terminal.console(stderr=True),
        transient=True,
        refresh_per_second=4,
        speed_estimate_period=120,
    )
    task = bar.add_task("", total=1)
    with ExitStack() as shown:

        def update(state: Progress) -> None:
            bar.update(task, completed=state.share, description=f"{state.done}/{state.total}")
            if not state.done:
                shown.enter_context(bar)

        yield update

"""`mixer.selection` as the commands use it: with a progress bar, and notes on standard error."""

from pathlib import Path

from library.store.library import Library
from library.store.query import joined_query
from library.track import Track
from mixer import selection
from mixer.cli import terminal
from mixer.cli.plan_options import FilterOptions


def source_tracks(library: Library, sources: list[str], playlist: str | None) -> list[Track]:
    return selection.source_tracks(
        library, sources, playlist, on_note=terminal.note, indexer=_index
    )


def named_track(library: Library, text: str) -> Track:
    return selection.named_track(library, text, indexer=_index)


def filtered(
    library: Library, tracks: list[Track] | None, options: FilterOptions
) -> list[Track] | None:
    return selection.filtered(library, tracks, *query_of(options), on_note=terminal.note)


def query_of(options: FilterOptions) -> tuple[str, list[str]]:
    """The query and the exclusions."""
    fresh = [] if options.fresh is None else [f"-played:..{options.fresh}"]
    return joined_query([*fresh, *(options.filter or [])]), options.exclude or []


def mention_upgrade(library: Library) -> None:
    if notice := library.upgrade_notice():
        terminal.note(notice)


def _index(library: Library, paths: list[Path]) -> list[Track]:
    from mixer.cli.indexing import index_with_progress

    return index_with_progress(library, paths).tracks

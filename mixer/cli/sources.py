"""From what was typed to tracks of the library, indexing files that are new to it."""

import os
from collections.abc import Sequence
from pathlib import Path

from library.errors import MixerError
from library.store.library import Library
from library.store.listing import located
from library.track import Track
from mixer.cli import terminal
from mixer.cli.plan_options import FilterOptions
from mixer.cli.track_list import explain_no_match, joined_query


def source_tracks(library: Library, sources: Sequence[str], playlist: str | None) -> list[Track]:
    """In the order given; a folder's tracks in the order of their paths."""
    wanted = [item for source in sources for item in _expand(library, source, playlist)]
    paths = [item for item in wanted if isinstance(item, Path)]
    indexed = {track.path: track for track in _index(library, paths)}
    tracks = []
    for item in wanted:
        if isinstance(item, Track):
            tracks.append(item)
        elif item.is_dir():
            tracks += [track for path, track in indexed.items() if path.is_relative_to(item)]
        elif item in indexed:
            tracks.append(indexed[item])
    if not tracks:
        raise MixerError(f"no music that can be read was found in {', '.join(sources[:5])}")
    return tracks


def named_track(library: Library, text: str) -> Track:
    if _is_there(text) and Path(text).is_file():
        _index(library, [Path(text)])
    return library.find(text)


def filtered(
    library: Library, tracks: list[Track] | None, options: FilterOptions
) -> list[Track] | None:
    """What the filters leave of `tracks`. None stands for the whole library, both ways."""
    if not options.filter and not options.exclude:
        return tracks
    query = joined_query(options.filter or [])
    if tracks is None:
        kept = library.tracks(query)
    else:
        matching = library.ids(query)
        kept = [track for track in tracks if track.id in matching]
    if not kept:
        raise MixerError(f"--filter {query} leaves nothing. {explain_no_match(library, query)}")
    barred = {t.recording for text in options.exclude or () for t in _excluded(library, text)}
    if not (kept := [track for track in kept if track.recording not in barred]):
        raise MixerError("--exclude leaves no track to choose from; exclude less")
    return kept


def _expand(library: Library, source: str, playlist_name: str | None) -> Sequence[Path | Track]:
    if not _is_there(source):
        return [library.find(source)]
    from mixer.exchange.playlists import is_playlist, read_playlist

    if Path(source).is_dir() or not is_playlist(Path(source)):
        return [located(source)]
    playlist = read_playlist(Path(source), library.tracks(), name=playlist_name)
    for line in playlist.missing:
        terminal.note(line)
    return [located(path) for path in playlist.paths]


def _index(library: Library, paths: list[Path]) -> list[Track]:
    if not paths:
        return []
    from mixer.cli.indexing import index_with_progress

    return index_with_progress(library, paths).tracks


def _excluded(library: Library, text: str) -> list[Track]:
    if _is_there(text):
        place = located(text)
        found = [track for track in library.tracks() if track.path.is_relative_to(place)]
    else:
        query = joined_query([text]).replace(" - ", " ")
        found = library.tracks(f"id:{text}") if text.isascii() and text.isdigit() else []
        found = found or (library.tracks(query) if query.strip() else [])
    if not found:
        terminal.note(f"--exclude {text} matches no track")
    return found


def _is_there(text: str) -> bool:
    return os.path.exists(text)  # noqa: PTH110 (Path.exists raises on too long a name)

"""From what a user names to tracks of the library, indexing files that are new to it."""

import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from library.errors import MixerError
from library.store.library import Library
from library.store.lookup import located
from library.store.query import explain_no_match, joined_query
from library.track import Track

Note = Callable[[str], None]
Indexer = Callable[[Library, list[Path]], list[Track]]


def _unheard(note: str) -> None:
    pass


def _index(library: Library, paths: list[Path]) -> list[Track]:
    from library.indexing.indexer import index

    return index(library, paths).tracks


def select_tracks(
    library: Library,
    sources: Iterable[str | Path] | None = None,
    *,
    query: str = "",
    exclude: Iterable[str | Path] = (),
    playlist: str | None = None,
    on_note: Note = _unheard,
) -> list[Track]:
    """The tracks of `sources`, or of the whole library, that match `query` and are not excluded.

    A source is a file, a folder, a playlist, an id or words from a name; new files are indexed.
    `playlist` picks one list of a file that holds many. An exclusion is a track, a folder or a
    query. `on_note` is told of entries that were not found.
    """
    tracks = None
    if sources is not None:
        tracks = source_tracks(library, list(map(str, sources)), playlist, on_note=on_note)
    kept = filtered(library, tracks, query, list(map(str, exclude)), on_note=on_note)
    return library.tracks() if kept is None else kept


def source_tracks(
    library: Library,
    sources: Sequence[str],
    playlist: str | None = None,
    *,
    on_note: Note = _unheard,
    indexer: Indexer = _index,
) -> list[Track]:
    """In the order given; a folder's tracks in the order of their paths."""
    wanted = [item for source in sources for item in _expand(library, source, playlist, on_note)]
    paths = [item for item in wanted if isinstance(item, Path)]
    indexed = {track.path: track for track in (indexer(library, paths) if paths else ())}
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


def named_track(library: Library, text: str, *, indexer: Indexer = _index) -> Track:
    if _is_there(text) and Path(text).is_file():
        indexer(library, [Path(text)])
    return library.find(text)


def filtered(
    library: Library,
    tracks: list[Track] | None,
    query: str,
    exclude: Sequence[str],
    *,
    on_note: Note = _unheard,
) -> list[Track] | None:
    """What the filters leave of `tracks`. None stands for the whole library, both ways."""
    if not query and not exclude:
        return tracks
    if tracks is None:
        kept = library.tracks(query)
    else:
        matching = library.ids(query)
        kept = [track for track in tracks if track.id in matching]
    if not kept:
        reason = explain_no_match(query, empty=not library.ids())
        raise MixerError(f"--filter {query} leaves nothing. {reason}")
    barred = {t.recording for text in exclude for t in _excluded(library, text, on_note)}
    if not (kept := [track for track in kept if track.recording not in barred]):
        raise MixerError("--exclude leaves no track to choose from; exclude less")
    return kept


def _expand(
    library: Library, source: str, playlist_name: str | None, on_note: Note
) -> Sequence[Path | Track]:
    if not _is_there(source):
        return [library.find(source)]
    from mixer.exchange.playlists import is_playlist, read_playlist

    if Path(source).is_dir() or not is_playlist(Path(source)):
        return [located(source)]
    playlist = read_playlist(Path(source), library.tracks(), name=playlist_name)
    for line in playlist.missing:
        on_note(line)
    return [located(path) for path in playlist.paths]


def _excluded(library: Library, text: str, on_note: Note) -> list[Track]:
    if _is_there(text):
        place = located(text)
        found = [track for track in library.tracks() if track.path.is_relative_to(place)]
    else:
        query = joined_query([text]).replace(" - ", " ")
        found = library.tracks(f"id:{text}") if text.isascii() and text.isdigit() else []
        found = found or (library.tracks(query) if query.strip() else [])
    if not found:
        on_note(f"--exclude {text} matches no track")
    return found


def _is_there(text: str) -> bool:
    return os.path.exists(text)  # noqa: PTH110 (Path.exists raises on too long a name)

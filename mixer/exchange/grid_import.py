"""Taking over the grids that a DJ has set in rekordbox or Traktor."""

from collections.abc import Callable
from dataclasses import dataclass, field

from library.errors import MixerError
from library.indexing.regrid import regrid
from library.store.library import Library
from library.track import Track
from mixer.exchange.entries import Entry, Program
from mixer.exchange.markers import grid_of
from mixer.exchange.playlists import Playlist
from mixer.exchange.start_offsets import start_offset_s
from mixer.text import track_name

_SAME_LENGTH_S = 2


@dataclass
class GridReport:
    taken: list[Track] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # one line each, with the reason


def import_grids(
    library: Library,
    playlist: Playlist,
    *,
    force: bool = False,
    on_progress: Callable[[], object] = lambda: None,
) -> GridReport:
    """Store the grids of a rekordbox or Traktor `playlist` as corrections in `library`.

    One that the user has made already gives way only to `force`. Returns the tracks `taken`, and a
    line for each that was `skipped`.
    """
    if playlist.program is None:
        raise MixerError("only rekordbox XML and Traktor NML hold grids; leave out --grids")
    tracks = {track.path.resolve(): track for track in library.tracks()}
    report = GridReport()
    for path, entry in {path: entry for entry, path in playlist.found}.items():
        track = tracks.get(path.resolve())
        try:
            if track is None:
                raise MixerError("it is not in the library")
            report.taken.append(_take(library, track, entry, playlist.program, force))
        except MixerError as error:
            name = track_name(track.artist, track.title) if track else path
            report.skipped.append(f"{name}: grid not taken: {error}")
        on_progress()
    return report


def _take(library: Library, track: Track, entry: Entry, program: Program, force: bool) -> Track:
    if not entry.markers:
        raise MixerError(f"{program} has none for it")
    other_format = not entry.location.lower().endswith(track.path.suffix.lower())
    other_length = abs((entry.duration_s or track.duration_s) - track.duration_s) > _SAME_LENGTH_S
    if other_format or other_length:
        raise MixerError(f"{program} set it on another copy, which may start at another time")
    present = library.analysis(track).grid
    if present and present.corrected and not force:
        raise MixerError("it is corrected already; use --force to replace that")
    grid = grid_of(entry.markers, track.duration_s, start_offset_s(track.path, program))
    return regrid(library, track, grid)

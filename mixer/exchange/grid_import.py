"""Taking over the grids that a DJ has set in rekordbox or Traktor."""

from collections.abc import Callable

from library.errors import MixerError
from library.indexing.regrid import regrid
from library.store.library import Library
from library.track import Track
from mixer.exchange.entries import GRID_PROGRAMS, Entry
from mixer.exchange.markers import grid_of
from mixer.exchange.playlists import Playlist
from mixer.exchange.start_offsets import start_offset_s
from mixer.exchange.taking_over import ImportReport, refuse_other_copy, take_each


def import_grids(
    library: Library,
    playlist: Playlist,
    *,
    force: bool = False,
    on_progress: Callable[[], object] = lambda: None,
) -> ImportReport:
    """Store the grids of a rekordbox or Traktor `playlist` as corrections in `library`.

    One that the user has made already gives way only to `force`. Returns the tracks `taken`, and a
    line for each that was `skipped`.
    """
    if (program := playlist.program) is None or program not in GRID_PROGRAMS:
        raise MixerError("grids are taken only from rekordbox XML and Traktor NML")

    def take(track: Track, entry: Entry) -> Track:
        if not entry.markers:
            raise MixerError(f"{program} has none for it")
        refuse_other_copy(track, entry)
        present = library.analysis(track).grid
        if present and present.corrected and not force:
            raise MixerError("it is corrected already, and stays so unless forced", flag="--force")
        offset_s = start_offset_s(track.path, program, track.fingerprint)
        return regrid(library, track, grid_of(entry.markers, track.duration_s, offset_s))

    return take_each(library, playlist, "grid", take, on_progress)

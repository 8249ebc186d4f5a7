"""Keeping a user's grid, and redoing what depends on it."""

from math import inf

from library.errors import FileError
from library.indexing.examine import examine
from library.indexing.jobs import Job
from library.rhythm.grid import Grid
from library.store import saving
from library.store.library import Library
from library.store.records import StoredGrid
from library.track import Track


def regrid(library: Library, track: Track, grid: Grid | None) -> Track:
    """Only the beats and their places in the bar are kept. None drops the correction."""
    correction = StoredGrid(grid.beats_s.tolist(), grid.positions.tolist()) if grid else None
    job = Job(track.path, "", correction=correction, max_minutes=inf, fingerprint=track.fingerprint)
    found = examine(job)
    if found.file.fingerprint != track.fingerprint or found.audio is None:
        raise FileError(track.path, "has changed since it was indexed; run `mixer index` on it")
    with library.database.writing() as connection:
        saving.save_correction(connection, track.fingerprint, correction)
        saving.save_audio(connection, track.fingerprint, found.audio)
    for updated in library.tracks(f"id:{track.id}"):
        return updated
    raise FileError(track.path, "is no longer in the library; index it again")

"""The whole library as arrays. Making a `Track` of every row would take several times as long."""

from collections.abc import Iterable, Iterator

import numpy as np
from sqlalchemy import select

from library.analysis.summary import SUMMARY_SIZE
from library.errors import MixerError
from library.store.library import Library
from library.store.lookup import among, tracks_where
from library.store.schema import CAMELOT, TRACKS, audio, files, summaries
from library.track import Track

_BATCH = 64
_QUERY = (
    select(files.c.id, files.c.artist, CAMELOT, *audio.c["bpm", "energy", "beats_per_bar"])
    .add_columns(audio.c.duration_s, summaries.c.data)
    .select_from(TRACKS.join(summaries, summaries.c.fingerprint == audio.c.fingerprint))
    .order_by(files.c.id)
)


class Survey:
    """A track's *number* is its row in each array. What is unknown is NaN or None."""

    def __init__(self, library: Library) -> None:
        self._database = library.database
        with self._database.reading() as connection:
            rows = connection.execute(_QUERY).all()
        ids, artists, camelots, *figures, blobs = list(zip(*rows, strict=True)) or [()] * 8
        self.ids = np.array(ids, int)
        self.artists, self.camelots = np.array(artists, object), np.array(camelots, object)
        self.bpm, self.energy, self.beats_per_bar, self.duration_s = np.array(figures, np.float32)
        if all(len(blob) == 2 * SUMMARY_SIZE for blob in blobs):
            self.summaries = np.frombuffer(b"".join(blobs), "<f2").reshape(-1, SUMMARY_SIZE)
        else:  # some were laid out by another version of the analysis
            self.summaries = library.summaries(self._fetch(self.ids).values())

    def __len__(self) -> int:
        return len(self.ids)

    def numbers(self, tracks: Iterable[Track]) -> np.ndarray:
        ids = np.array([track.id for track in tracks], int)
        if not np.isin(ids, self.ids).all():
            raise MixerError("the library has changed since planning began; try again")
        return np.searchsorted(self.ids, ids)

    def tracks(self, numbers: np.ndarray) -> Iterator[tuple[int, Track]]:
        """Each track with its place in `numbers`, read only as far as the caller goes."""
        for start in range(0, len(numbers), _BATCH):
            ids = self.ids[numbers[start : start + _BATCH]]
            found = self._fetch(ids)
            yield from ((k, found[id]) for k, id in enumerate(ids.tolist(), start) if id in found)

    def with_fingerprints(self, fingerprints: Iterable[str]) -> list[Track]:
        with self._database.reading() as connection:
            found = tracks_where(connection, among(files.c.fingerprint, fingerprints))
        return [track for track in found if track.id in self.ids]

    def _fetch(self, ids: np.ndarray) -> dict[int, Track]:
        with self._database.reading() as connection:
            found = tracks_where(connection, among(files.c.id, ids.tolist()), files.c.id)
        return {track.id: track for track in found}

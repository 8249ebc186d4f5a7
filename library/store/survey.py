"""The whole library as arrays. Making a `Track` of every row would take several times as long."""

from collections.abc import Iterable, Iterator

import numpy as np
from sqlalchemy import select

from library.analysis.sound import stored_sounds
from library.analysis.summary import read_summaries
from library.errors import MixerError
from library.store.library import Library
from library.store.lookup import among, tracks_where
from library.store.query import Condition
from library.store.schema import CAMELOT, TRACKS, audio, files, summaries
from library.track import Track

_BATCH = 64
_QUERY = (
    select(files.c.id, files.c.artist, CAMELOT, *audio.c["bpm", "energy", "beats_per_bar"])
    .add_columns(*audio.c["duration_s", "spoken"], *summaries.c["sound", "data"])
    .select_from(TRACKS.join(summaries, summaries.c.fingerprint == audio.c.fingerprint))
    .order_by(files.c.id)
)


class Survey:
    """A track's *number* is its row in each array. What is unknown is NaN or None."""

    def __init__(self, library: Library) -> None:
        self.library, self._database = library, library.database
        with self._database.reading() as connection:
            rows = connection.execute(_QUERY).all()
        ids, artists, camelots, *figures, spoken, sounds, blobs = (
            list(zip(*rows, strict=True)) or [()] * 10
        )
        self.spoken, self.sounds = np.array(spoken, bool), stored_sounds(sounds)
        self.ids = np.array(ids, int)
        self.artists, self.camelots = np.array(artists, object), np.array(camelots, object)
        self.bpm, self.energy, self.beats_per_bar, self.duration_s = np.array(figures, np.float32)
        self.summaries = read_summaries(blobs)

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
        return self._where(among(files.c.fingerprint, fingerprints))

    def later_on_album(self, track: Track) -> list[Track]:
        """What may be the next track of its album."""
        if track.album is None or track.number is None:
            return []
        return self._where((files.c.album == track.album) & (files.c.number == track.number + 1))

    def _where(self, condition: Condition) -> list[Track]:
        with self._database.reading() as connection:
            found = tracks_where(connection, condition)
        return [track for track in found if track.id in self.ids]

    def _fetch(self, ids: np.ndarray) -> dict[int, Track]:
        with self._database.reading() as connection:
            found = tracks_where(connection, among(files.c.id, ids.tolist()), files.c.id)
        return {track.id: track for track in found}

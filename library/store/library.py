"""The library as its users see it: tracks, their analyses, and the transitions pinned between."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from sqlalchemy import Table, delete, insert, select

from library.errors import FileError
from library.store import lookup, schema
from library.store.database import Database, default_path
from library.store.lookup import among
from library.store.query import condition
from library.store.records import FileRecord, audio_record
from library.track import Failure, Track

if TYPE_CHECKING:  # listing tracks does not have to wait for numpy
    import numpy as np

    from library.analysis.result import Analysis


class Library:
    """One SQLite file, created if need be. Any thread may use it, also while another indexes."""

    def __init__(self, path: Path | str | None = None) -> None:
        self.path = Path(path or default_path()).expanduser().absolute()
        self.database = Database(self.path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of the file. Leaving a `with` block does the same."""
        self.database.close()

    def tracks(self, query: str = "") -> list[Track]:
        """Those that match a query such as "bpm:120..128 key:8A", by artist and title."""
        with self.database.reading() as connection:
            return lookup.tracks_where(connection, condition(query))

    def ids(self, query: str = "") -> set[int]:
        """The ids of `tracks(query)`, several times faster."""
        matching = select(schema.files.c.id).select_from(lookup.TRACKS).where(condition(query))
        with self.database.reading() as connection:
            return set(connection.scalars(matching).all())

    def find(self, text: str | Path | int) -> Track:
        """The one track with this path or id, or with these words in its name."""
        with self.database.reading() as connection:
            return lookup.find(connection, str(text))

    def analysis(self, track: Track) -> "Analysis":
        """The stored `Analysis` of a track, with any grid correction in it."""
        return self.analyses([track])[0]

    def analyses(self, tracks: Iterable[Track]) -> list["Analysis"]:
        """`analysis` for each of some tracks, read in one go."""
        from library.analysis.result import Analysis
        from library.store.blobs import from_blob

        tracks, found = list(tracks), []
        for track, blob in zip(tracks, self._data(schema.analyses, tracks), strict=True):
            try:
                found.append(from_blob(Analysis, blob))
            except (ValueError, TypeError, AttributeError) as error:
                reason = "its stored analysis is damaged; run `mixer index --force` on it"
                raise FileError(track.path, reason) from error
        return found

    def summaries(self, tracks: Iterable[Track]) -> "np.ndarray":
        """(tracks, SUMMARY_SIZE) float32."""
        import numpy as np

        from library.analysis.summary import SUMMARY_SIZE, summarise

        tracks = list(tracks)
        blobs = self._data(schema.summaries, tracks)
        for number, blob in enumerate(blobs):
            if len(blob) != 2 * SUMMARY_SIZE:  # laid out by another version of the analysis
                old = self.analysis(tracks[number])
                try:
                    summary = summarise(old.grid, old.bars, old.structure, old.beat_spectrum)
                except (ValueError, IndexError):  # it lacks a part that summaries now draw on
                    summary = np.zeros(SUMMARY_SIZE)
                blobs[number] = summary.astype("<f2").tobytes()
        return np.frombuffer(b"".join(blobs), "<f2").reshape(-1, SUMMARY_SIZE).astype(np.float32)

    def pin(self, out: Track, into: Track, transition: dict[str, Any]) -> None:
        """Keep the user's transition for this pair, in place of any earlier one."""
        row = out.fingerprint, into.fingerprint, transition
        with self.database.writing() as connection:
            connection.execute(insert(schema.pins).prefix_with("OR REPLACE").values(row))

    def unpin(self, out: Track, into: Track) -> bool:
        """Whether there was a pin to drop."""
        pair = (
            schema.pins.c.out_fingerprint == out.fingerprint,
            schema.pins.c.in_fingerprint == into.fingerprint,
        )
        with self.database.writing() as connection:
            return connection.execute(delete(schema.pins).where(*pair)).rowcount > 0

    def pins(self) -> dict[tuple[str, str], dict[str, Any]]:
        """By the fingerprints of the outgoing and the incoming track."""
        with self.database.reading() as connection:
            return {(a, b): pin for a, b, pin in connection.execute(select(schema.pins))}

    def failures(self) -> list[Failure]:
        """What the indexer skipped, and why."""
        query = select(*schema.failures.c["path", "reason"]).order_by(schema.failures.c.path)
        with self.database.reading() as connection:
            rows = connection.execute(query).all()
        return [Failure(Path(os.fsdecode(path)), reason) for path, reason in rows]

    def add(self, rows: Iterable[tuple[FileRecord, "Analysis"]]) -> None:
        """Save analyses that were made elsewhere, in one transaction."""
        from library.store import saving

        with self.database.writing() as connection:
            for file, analysis in rows:
                saving.save_audio(connection, file.fingerprint, audio_record(analysis))
                saving.save_file(connection, file)

    def remove(self, tracks: Iterable[Track]) -> None:
        """Forget tracks. Their files stay, and so do corrections and pins, should they return."""
        files, audio, recordings = schema.files, schema.audio, schema.recordings
        with self.database.writing() as connection:
            connection.execute(delete(files).where(among(files.c.id, (t.id for t in tracks))))
            for table in (audio, schema.analyses, schema.summaries):
                unused = table.c.fingerprint.not_in(select(files.c.fingerprint))
                connection.execute(delete(table).where(unused))
            unused = recordings.c.id.not_in(select(audio.c.recording))
            connection.execute(delete(recordings).where(unused))

    def _data(self, table: Table, tracks: Sequence[Track]) -> list[bytes]:
        wanted = among(table.c.fingerprint, (track.fingerprint for track in tracks))
        with self.database.reading() as connection:
            found = {row[0]: row[1] for row in connection.execute(select(table).where(wanted))}
        for track in tracks:
            if track.fingerprint not in found:
                raise FileError(track.path, "is no longer in the library; index it again")
        return [found[track.fingerprint] for track in tracks]

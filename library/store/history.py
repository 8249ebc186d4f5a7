"""When each track was rendered or played, so that later sets can avoid it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal, Protocol, get_args

from sqlalchemy import Connection, insert, select

from library.errors import MixerError
from library.store.lookup import tracks_where
from library.store.schema import files, history
from library.track import Track

How = Literal["rendered", "played"]


class Fingerprinted(Protocol):
    """A track of a library or of a plan."""

    @property
    def fingerprint(self) -> str | None: ...


@dataclass(frozen=True)
class Play:
    """One use of a track."""

    track: Track
    at: datetime  # in UTC
    how: How


def save_plays(
    connection: Connection, tracks: Iterable[Fingerprinted], how: How, at: datetime
) -> None:
    if how not in get_args(How):
        raise MixerError(f"a track is remembered as rendered or as played, not as {how!r}")
    names = dict.fromkeys(track.fingerprint for track in tracks if track.fingerprint)
    if rows := [{"fingerprint": name, "at_s": at.timestamp(), "how": how} for name in names]:
        connection.execute(insert(history), rows)


def plays(connection: Connection) -> list[Play]:
    """Oldest first. Those of tracks that have left the library are kept, but not listed."""
    used = files.c.fingerprint.in_(select(history.c.fingerprint))
    known = {track.fingerprint: track for track in tracks_where(connection, used)}
    query = select(*history.c["fingerprint", "at_s", "how"]).order_by(history.c.at_s, history.c.id)
    return [
        Play(known[fingerprint], datetime.fromtimestamp(at_s, UTC), how)
        for fingerprint, at_s, how in connection.execute(query)
        if fingerprint in known
    ]

"""What taking over grids and taking over cues have in common: matching entries with tracks."""

from collections.abc import Callable
from dataclasses import dataclass, field

from library.errors import Hint, MixerError
from library.paths import real_path
from library.store.library import Library
from library.track import Track
from mixer.exchange.entries import Entry
from mixer.exchange.playlists import Playlist
from mixer.text import track_name

_SAME_LENGTH_S = 2


@dataclass
class ImportReport:
    taken: list[Track] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # one line each, with the reason


def take_each(
    library: Library,
    playlist: Playlist,
    what: str,
    take: Callable[[Track, Entry], Track | None],
    on_progress: Callable[[], object],
) -> ImportReport:
    """`take` gives the track as it then is, None to pass it over, or raises the reason why not."""
    tracks = {real_path(track.path): track for track in library.tracks()}
    report = ImportReport()
    for path, entry in {path: entry for entry, path in playlist.found}.items():
        track = tracks.get(real_path(path))
        try:
            if track is None:
                raise MixerError("it is not in the library")
            if taken := take(track, entry):
                report.taken.append(taken)
        except MixerError as error:
            name = track_name(track.artist, track.title) if track else path
            report.skipped.append(Hint(f"{name}: {what} not taken: {error}", error.flag))
        on_progress()
    return report


def refuse_other_copy(track: Track, entry: Entry) -> None:
    """Times that were set on one file do not hold for another of the same song."""
    other_format = not entry.location.lower().endswith(track.path.suffix.lower())
    other_length = abs((entry.duration_s or track.duration_s) - track.duration_s) > _SAME_LENGTH_S
    if other_format or other_length:
        raise MixerError("the entry is for another copy, which may start at another time")

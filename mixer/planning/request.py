"""The set that a caller asks for."""

from dataclasses import dataclass

from library.errors import MixerError
from library.track import Track
from mixer.planning.settings import check_choice, check_range

SHAPES = "flat", "rise", "peak", "wave"
MOST_TRACKS = 500  # on a route


@dataclass(frozen=True)
class Request:
    """The set that is wanted. `via`, `length` and `duration_s` apply to routes only."""

    start: Track | None = None
    end: Track | None = None
    via: tuple[Track, ...] = ()  # in this order
    length: int | None = None  # tracks, ends included
    duration_s: float | None = None
    shape: str | None = None  # how the energy moves
    artist_gap: int = 0  # at least this many other tracks between two by one artist

    def __post_init__(self) -> None:
        check_choice("shape", self.shape, SHAPES)
        check_range("the number of tracks", self.length, 1, MOST_TRACKS)
        check_range("the duration in seconds", self.duration_s, 1, 86400)
        check_range("the artist gap", self.artist_gap, 0, MOST_TRACKS)
        if self.length is not None and self.duration_s is not None:
            raise MixerError("ask for a number of tracks or for a duration, not both")

    @property
    def stops(self) -> list[Track]:
        return [track for track in (self.start, *self.via, self.end) if track is not None]

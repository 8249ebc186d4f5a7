"""The set that a caller asks for, and the tracks that are offered for it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from library.errors import MixerError
from library.track import Track
from mixer.planning.settings import check_choice, check_range

SHAPES = "flat", "rise", "peak", "wave", "free"
MOST_TRACKS = 500  # on a route


@dataclass(frozen=True)
class Request:
    """The set that is wanted. `via`, `length`, `duration_s` and `like` make it a route."""

    start: Track | None = None
    end: Track | None = None
    via: tuple[Track, ...] = ()  # in this order
    length: int | None = None  # tracks, ends included and jingles not
    duration_s: float | None = None
    shape: str | None = None  # how energy and tempo move; None builds gently, "free" goes anywhere
    artist_gap: int = 0  # at least this many other tracks between two by one artist
    like: tuple[Track, ...] = ()  # the set is built round these, of tracks that sound like them
    travel: bool = False  # move away from the first track's sound instead of keeping to it
    tempo_path: tuple[float, ...] = ()  # two or more tempos to pass through, evenly spaced
    jingles: tuple[Track, ...] = ()  # played in turn
    jingle_every: int = 4  # tracks

    def __post_init__(self) -> None:
        check_choice("shape", self.shape, SHAPES)
        check_range("the number of tracks", self.length, 1, MOST_TRACKS)
        check_range("the duration in seconds", self.duration_s, 1, 86400)
        check_range("the artist gap", self.artist_gap, 0, MOST_TRACKS)
        check_range("the number of tracks between jingles", self.jingle_every, 1, MOST_TRACKS)
        for bpm in self.tempo_path:
            check_range("the tempo", bpm, 40, 300)
        if len(self.tempo_path) == 1:
            raise MixerError("a tempo path needs two tempos; one to hold belongs in the settings")
        if self.length is not None and self.duration_s is not None:
            raise MixerError("ask for a number of tracks or for a duration, not both")
        if self.like and self.travel:
            raise MixerError("a set can keep to the sound of some tracks or travel, not both")

    @property
    def stops(self) -> list[Track]:
        """The tracks that the set must hold, in their order."""
        return [track for track in (self.start, *self.via, self.end) if track is not None]


class Limit(NamedTuple):
    """A filter or an exclusion, and what would be on offer without it."""

    name: str
    flag: str
    without: list[Track]


class Offer(list[Track]):
    """Tracks as `select_tracks` gives them: a list that knows how they came to be in it.

    Those whose id is in `named` were named or listed. The others lay in a folder or the library,
    and of those a set takes only music, and one version of each song.
    """

    def __init__(
        self,
        tracks: Iterable[Track],
        named: Iterable[int] = (),
        limits: Callable[[], Iterable[Limit]] = tuple,
    ) -> None:
        super().__init__(tracks)
        self.named, self.limits = frozenset(named), limits


def named_ids(tracks: Iterable[Track]) -> frozenset[int]:
    """A caller's own list counts as listed."""
    return tracks.named if isinstance(tracks, Offer) else frozenset(track.id for track in tracks)


class UnmetError(MixerError):
    """The tracks on offer do not suffice. `cure` is what would work with them as they are."""

    def __init__(self, cause: str, cure: str, *, flag: str | None = None) -> None:
        super().__init__(cause, cure, flag=flag)
        self.cause, self.cure = cause, cure

    def __str__(self) -> str:
        return f"{self.cause}; {self.cure}"

"""Why a request cannot be met: the option that excludes most tracks, and the least change."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from library.errors import Hint, MixerError
from library.track import Track
from mixer.planning.planner import MOST_ORDERED, Planner
from mixer.planning.request import Limit, Offer, Request, UnmetError
from mixer.planning.search import crate


class _Obstacle(NamedTuple):
    name: str
    excluded: int
    of: int
    cure: Callable[[], Hint | None]  # plans again to see that it works


def explained(
    error: UnmetError, planner: Planner, request: Request, among: Sequence[Track] | None
) -> MixerError:
    obstacles = sorted(_obstacles(planner, request, among), key=lambda each: -each.excluded)
    cause = error.cause
    if obstacles and (worst := obstacles[0]).excluded:
        cause += f": {worst.name} excludes {worst.excluded} of {worst.of} tracks"
    if cure := next(filter(None, (obstacle.cure() for obstacle in obstacles)), None):
        return UnmetError(cause, cure, flag=cure.flag)
    return UnmetError(cause, error.cure, flag=error.flag)


def _obstacles(
    planner: Planner, request: Request, among: Sequence[Track] | None
) -> Iterator[_Obstacle]:
    tracks, settings = planner.library.tracks() if among is None else list(among), planner.settings
    if tempos := crate.held_tempos(settings, request.tempo_path):
        reach = [t for t in tracks if t.bpm and crate.reaches(t.bpm, tempos, settings)]
        name = f"holding {crate.tempo_name(tempos)} within {100 * settings.max_stretch:g}%"
        cure = partial(_more_stretch, planner, request, among)
        yield _Obstacle(name, len(tracks) - len(reach), len(tracks), cure)
    for limit in among.limits() if isinstance(among, Offer) else ():
        if excluded := len(limit.without) - len(tracks):
            cure = partial(_without, planner, request, limit)
            yield _Obstacle(limit.name, excluded, len(limit.without), cure)
    if len(tracks) <= MOST_ORDERED:
        kept = crate.chosen(
            planner.library, tracks, among.named if isinstance(among, Offer) else ()
        ).tracks
        name = "taking only music, and one version of each song,"
        yield _Obstacle(name, len(tracks) - len(kept), len(tracks), lambda: None)


def _more_stretch(planner: Planner, request: Request, among: Sequence[Track] | None) -> Hint | None:
    def works(percent: int) -> bool:
        settings = replace(planner.settings, max_stretch=percent / 100)
        return _can_be_met(Planner(planner.library, settings), request, among)

    percents = range(
        int(100 * planner.settings.max_stretch + 1e-6) + 1, crate.MOST_STRETCH_PERCENT + 1
    )
    for percent in percents[bisect_left(percents, True, key=works) :]:
        return Hint(f"a stretch limit of {percent}% would work", f"--max-stretch {percent}")
    return None


def _without(planner: Planner, request: Request, limit: Limit) -> Hint | None:
    works = _can_be_met(planner, request, limit.without)
    return Hint(f"it would work without {limit.name}", limit.flag) if works else None


def _can_be_met(planner: Planner, request: Request, among: Sequence[Track] | None) -> bool:
    try:
        return bool(planner.routes(request, among=among))
    except MixerError:
        return False

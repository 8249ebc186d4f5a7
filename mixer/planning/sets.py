"""From what was asked for to a plan: an order for a crate, or a route through a library."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from library.errors import MixerError
from library.track import Track
from mixer.planning.planner import Planner
from mixer.planning.request import Request
from mixer.planning.search.crate import usable
from mixer.plans.plan import Plan, Transition
from mixer.text import track_name


@dataclass(frozen=True)
class Way:
    tracks: list[Track]
    transitions: list[Transition]


@dataclass(frozen=True)
class PlannedSet:
    """What `plan_set` gives: the plan, its tracks, and what was passed over."""

    plan: Plan
    tracks: list[Track]  # those of the plan
    runners_up: list[Way]  # other ways between the same two ends
    left_out: list[tuple[Track, str]]  # tracks of the crate that could not be used, and why


def plan_set(
    planner: Planner,
    tracks: Sequence[Track] | None = None,
    request: Request | None = None,
    *,
    keep_order: bool = False,
) -> PlannedSet:
    """Play all of `tracks`, unless the request has a length, a duration or via tracks.

    Then it is a route among them, as it is through the whole library when there are no `tracks`.
    """
    request = request or Request()
    if keep_order and (tracks is None or request != Request()):
        raise MixerError("an order that is kept needs tracks, and takes no ends, length or shape")
    if tracks is None or request.via or request.length or request.duration_s:
        return plan_route(planner, request, tracks)
    crate = usable(tracks, planner.settings, first=request.stops)
    if not crate.tracks and not request.stops:
        faults = [f"  {track_name(t.artist, t.title)}: {why}" for t, why in crate.left_out[:5]]
        raise MixerError("\n".join(["none of the tracks can be played", *faults]))
    order = crate.tracks if keep_order else planner.order(crate.tracks, request)
    return PlannedSet(planner.plan(order), order, [], crate.left_out)


def plan_route(planner: Planner, request: Request, among: Sequence[Track] | None) -> PlannedSet:
    best, *others = planner.routes(request, among=among)
    plan, transition = planner.plan(best), cache(planner.transition)
    known = dict(zip(pairwise(best), plan.transitions, strict=True))
    runners_up = [
        Way(way, [known.get(pair) or transition(*pair) for pair in pairwise(way)])
        for way in (others if request.start and request.end else ())
    ]
    return PlannedSet(plan, best, runners_up, [])

"""The planner as front ends and scripts use it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from library.errors import MixerError
from library.store.library import Library
from library.store.survey import Survey
from library.track import Track
from mixer.planning.request import Request
from mixer.planning.search.corridor import POOL, Corridor, detour_tolls
from mixer.planning.search.crate import distinct, unplayable, usable
from mixer.planning.search.estimates import Estimates
from mixer.planning.search.graph import build_graph
from mixer.planning.search.ordering import check_spacing, order_tracks
from mixer.planning.search.rater import Rater
from mixer.planning.search.routes import find_routes
from mixer.planning.search.shapes import Shape
from mixer.planning.search.similar import Relatives, find_relatives
from mixer.planning.settings import Settings, Wish
from mixer.planning.transitions.assembly import Wishes, assemble
from mixer.planning.transitions.choice import choose_transition, ranked_transitions
from mixer.planning.transitions.costs import Traits, within_reach
from mixer.planning.transitions.pins import Pin, from_pin, pinned_transition, to_pin
from mixer.plans.plan import Plan, Transition
from mixer.text import track_name

SHORTLIST = 240  # tracks rated to find the best next ones
DEFAULT_LENGTH = 10  # of a route with an open end
MOST_ORDERED = 2000
_PAIRS_TO_ORDER, _PAIRS_TO_ROUTE = 10_000, 2500  # rated; an order needs every track to fit


@dataclass(frozen=True)
class Suggestion:
    track: Track
    transition: Transition


class Planner:
    """Chooses transitions, orders and routes for the tracks of `library`, by `settings`.

    It keeps what it has read, so make a new one after the library has changed.
    """

    def __init__(self, library: Library, settings: Settings | None = None) -> None:
        self.library, self.settings = library, settings or Settings()
        self._rater = Rater(library, self.settings)

    def transition(self, a: Track, b: Track, wish: Wish | None = None) -> Transition:
        """The pair's pin if there is one and nothing is wished, else the best that meets `wish`."""
        out, into = self._rater.playables([a, b])
        wish = wish or Wish()
        pinned = pinned_transition(out, into, self._rater.pins, self.settings)
        if pinned and wish == Wish():
            return pinned
        return choose_transition(out, into, self.settings, wish)

    def candidates(self, a: Track, b: Track, *, limit: int = 10) -> list[Transition]:
        """The best different ways from `a` to `b`, best first, whatever is pinned."""
        out, into = self._rater.playables([a, b])
        return ranked_transitions(out, into, self.settings, limit)

    def pin(self, a: Track, b: Track, transition: Transition) -> None:
        """Use this transition from now on, whenever `b` follows `a`."""
        if a.recording == b.recording:
            raise MixerError("both are the same recording, which no set plays twice")
        self.library.pin(a, b, to_pin(transition))
        self._rater.pins = self.library.pins()

    def unpin(self, a: Track, b: Track) -> bool:
        """Let the planner choose again how `b` follows `a`. Returns whether there was a pin."""
        found = self.library.unpin(a, b)
        self._rater.pins = self.library.pins()
        return found

    def pins(self) -> list[Pin]:
        """Those whose two tracks are in the library."""
        known = {track.fingerprint: track for track in self.library.tracks()}
        kept = ((a, b, pin) for (a, b), pin in self._rater.pins.items() if {a, b} <= known.keys())
        return [Pin(known[a], known[b], from_pin(pin)) for a, b, pin in kept]

    def plan(
        self,
        tracks: Sequence[Track],
        wishes: Wishes | None = None,
        tempos: Sequence[float] | None = None,
    ) -> Plan:
        """These tracks in this order. `wishes` fixes transitions by their number, from 0.

        `tempos` holds each track at a BPM of its own, or at half or double that.
        """
        if not tracks:
            raise MixerError("a set needs at least one track")
        playables = list(self._rater.playables(tracks))
        return assemble(playables, wishes or {}, self._rater.pins, self.settings, tempos)

    def next_tracks(
        self, track: Track, *, limit: int = 10, among: Iterable[Track] | None = None
    ) -> list[Suggestion]:
        """The best tracks to follow this one, best first."""
        shortlist = self.shortlist(track, max(SHORTLIST, 2 * limit), among=among)
        ranked = np.argsort(self._rater.rate(track, shortlist).costs, kind="stable")
        best = [shortlist[k] for k in ranked[:limit]]
        found = [Suggestion(other, self.transition(track, other)) for other in best]
        return sorted(found, key=lambda suggestion: suggestion.transition.cost)

    def shortlist(
        self, track: Track, count: int, *, among: Iterable[Track] | None = None
    ) -> list[Track]:
        """The likeliest tracks to follow this one, judged on their summaries alone."""
        survey, offered = self._survey, self._offered(among)
        costs = self._estimates.costs(survey.numbers([track]), offered)[0]
        ranked = offered[np.argsort(costs, kind="stable")]
        ranked = np.r_[survey.numbers(self._pin_partners([track], offered)), ranked]
        return [other for _, other in islice(distinct(survey, ranked, {track.recording}), count)]

    def similar(
        self, track: Track, *, limit: int = 10, among: Iterable[Track] | None = None
    ) -> Relatives:
        """Neighbours by beat spectrum, and simpler and more elaborate versions of its rhythm."""
        return find_relatives(self._survey, track, self._offered(among), limit)

    def order(self, tracks: Sequence[Track], request: Request | None = None) -> list[Track]:
        """Every one of `tracks`, and the request's first and last, in the best order."""
        request = request or Request()
        self._check_stops(request)
        listed = {track.id for track in tracks}
        crate = [*tracks, *(stop for stop in request.stops if stop.id not in listed)]
        if len(crate) > MOST_ORDERED:
            raise MixerError(
                f"{len(crate)} tracks are too many to order (at most {MOST_ORDERED}); "
                "choose among them with --length, --duration or --filter"
            )
        if len(crate) < 2:
            return crate
        check_spacing(crate, request.artist_gap)
        return order_tracks(build_graph(crate, self._rater, _PAIRS_TO_ORDER), request)

    def routes(
        self, request: Request, *, among: Iterable[Track] | None = None
    ) -> list[list[Track]]:
        """The best way through the library or through `among`, then the runners-up."""
        self._check_stops(request)
        survey, stops, offered = self._survey, request.stops, self._offered(among)
        shape = Shape(request.shape, survey.energy[offered])
        open_ended = not ((request.start and request.end) or request.length or request.duration_s)
        if open_ended:
            request = replace(request, length=max(DEFAULT_LENGTH, len(stops)))
        if len(offered) > max(POOL, 2 * (request.length or 0)):
            tracks = Corridor(survey, self._estimates, offered, request, shape).pool()
            tracks += self._pin_partners([*stops, *tracks], offered)
        else:
            tracks = [track for _, track in survey.tracks(offered)]
        tracks = usable([*stops, *tracks], self.settings).tracks
        if open_ended and tracks:
            request = replace(request, length=min(request.length or 0, len(tracks)))
        _check_length(request, len(tracks), self.settings)
        graph = build_graph(tracks, self._rater, _PAIRS_TO_ROUTE)
        tolls = detour_tolls(graph.traits.bpm, request, self.settings)
        return find_routes(graph, request, shape, tolls)

    def bridge(self, a: Track, b: Track, *, without: Iterable[Track] = ()) -> list[Track]:
        """The best one or more tracks to play between `a` and `b`, none of them in `without`."""
        used = {track.recording for track in (a, b, *without)}
        among = [track for track in self.library.tracks() if track.recording not in used]
        if not among:
            raise MixerError("every track of the library is in the set; index more music")
        route = self.routes(Request(start=a, end=b), among=among)[0]
        if len(route) == 2:  # the direct way is best, but a bridge was asked for
            route = self.routes(Request(start=a, end=b, length=3), among=among)[0]
        return route[1:-1]

    @cached_property
    def _survey(self) -> Survey:
        return Survey(self.library)

    @cached_property
    def _estimates(self) -> Estimates:
        return Estimates(Traits.of_all(self._survey), self._survey.summaries, self.settings)

    def _offered(self, among: Iterable[Track] | None) -> np.ndarray:
        survey = self._survey
        numbers = np.arange(len(survey)) if among is None else np.unique(survey.numbers(among))
        if self.settings.bpm is None:
            return numbers
        return numbers[within_reach(survey.bpm[numbers], survey.bpm[numbers], self.settings)]

    def _pin_partners(self, tracks: list[Track], offered: np.ndarray) -> list[Track]:
        """The offered tracks that share a pin with one of these."""
        known = {track.fingerprint for track in tracks}
        wanted = {name for pair in self._rater.pins if known.intersection(pair) for name in pair}
        partners = self._survey.with_fingerprints(wanted - known) if wanted else []
        return [track for track in partners if self._survey.numbers([track])[0] in offered]

    def _check_stops(self, request: Request) -> None:
        recordings = [track.recording for track in request.stops]
        for track in request.stops:
            name = track_name(track.artist, track.title)
            if fault := unplayable(track, self.settings):
                raise MixerError(f"{name} cannot be played: {fault}")
            if recordings.count(track.recording) > 1:
                raise MixerError(f"{name} is asked for twice, and a set plays a recording once")


def _check_length(request: Request, offered: int, settings: Settings) -> None:
    tempo = f" at {settings.bpm:g} BPM" if settings.bpm else ""
    if not offered:
        raise MixerError(f"no track on offer can be played{tempo}; index more, or filter less")
    if request.length is not None and request.length > offered:
        raise MixerError(
            f"of the tracks on offer, only {offered} can be played{tempo}, too few for a length "
            f"of {request.length}; --length {offered} would work"
        )
    if request.length is not None and request.length < (stops := len(request.stops)):
        raise MixerError(f"the set must hold the {stops} tracks named; --length {stops} would work")

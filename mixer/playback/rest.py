"""Changing the part of a plan that has not sounded yet."""

from bisect import bisect_left
from collections.abc import Callable, Container
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from library.errors import MixerError
from library.track import Track
from mixer.planning.settings import Wish
from mixer.plans.plan import Plan, PlannedTrack, Transition
from mixer.plans.timeline import schedule

if TYPE_CHECKING:
    from mixer.planning.planner import Planner

Lookup = Callable[[PlannedTrack], Track]
_SOON_BARS = 4  # "now" waits for a line of so many bars, counted back from the next phrase
_BRIEF_BARS = 8  # and is over within these: whoever asks for it has heard enough of the track


class Rest:
    """A plan from track `k`, which is playing, on. Transitions that no change touches are kept.

    The track before `k` stays as well, so that a tempo ramp under way carries on.
    """

    def __init__(self, plan: Plan, k: int) -> None:
        self.past = min(k, 1)  # tracks kept from before the playing one
        before = slice(k - self.past, k)
        self._past = replace(plan, tracks=plan.tracks[before], transitions=plan.transitions[before])
        self.tracks = list(plan.tracks[k:])
        self._ways: list[Transition | None] = list(plan.transitions[k:])  # None: to be planned

    def cut_short(self) -> Self:
        """Nothing follows the playing track."""
        del self.tracks[1:], self._ways[:]
        return self

    def append(self, track: PlannedTrack) -> None:
        self.tracks.append(track)
        self._ways.append(None)

    def extend(self, plan: Plan) -> None:
        """By a plan that begins with the last of these tracks."""
        added = list(plan.tracks[1:])
        if plan.tracks[0].shift_semitones != self.tracks[-1].shift_semitones:
            added[0] = replace(added[0], shift_semitones=0.0)  # it was to suit another key
        self.tracks += added
        self._ways += plan.transitions

    def swap(self, other: PlannedTrack) -> None:
        """Put `other` next. If it was to come later, the track that it ousts takes its place."""
        places = {1: other}
        for k, track in enumerate(self.tracks[2:], 2):
            if track.path == other.path:
                places = {1: replace(track, end_s=other.end_s), k: self.tracks[1]}
                break
        for k, track in places.items():
            # A tempo and a key were given to it for the sake of its old neighbours.
            self.tracks[k] = replace(track, held_bpm=None, shift_semitones=0.0)
            for way in range(k - 1, min(k + 1, len(self._ways))):
                self._ways[way] = None

    def drop(self, paths: Container[Path]) -> None:
        """Leave out any of these files that are still to come."""
        for k in reversed(range(1, len(self.tracks))):
            if self.tracks[k].path in paths:
                del self.tracks[k]
                self._ways[k - 1 : k + 1] = [None] * (k < len(self.tracks))

    def without_playing(self) -> Self:
        """The next track begins a plan of its own."""
        self.past, self._past = 0, replace(self._past, tracks=(), transitions=())
        del self.tracks[0], self._ways[0]
        return self

    def refresh(self, whole: PlannedTrack) -> None:
        """Give the playing track its grid as it is now, which may be corrected, and its end."""
        grid = "bpm", "beats_per_bar", "beats_s", "downbeats_s", "end_s"
        self.tracks[0] = replace(self.tracks[0], **{name: getattr(whole, name) for name in grid})

    def leave(self, planner: "Planner", known: Lookup, after_s: float, *, soon: bool) -> None:
        """On the first phrase after this time in the playing track; if `soon`, within four bars."""
        a, b = map(known, self.tracks[:2])
        way = planner.transition(a, b, Wish(after_s=after_s))
        lines_s = self.tracks[0].downbeats_s
        first, phrase = bisect_left(lines_s, after_s), bisect_left(lines_s, way.out_start_s - 0.1)
        if soon and phrase - first >= _SOON_BARS:
            out_s = lines_s[first + (phrase - first) % _SOON_BARS]
            way = planner.transition(a, b, Wish(out_s=out_s))
        if soon and way.beatmatched and way.bars > _BRIEF_BARS and not planner.settings.bars:
            with suppress(MixerError):  # no shorter blend fits there
                way = planner.transition(a, b, Wish(bars=_BRIEF_BARS, out_s=way.out_start_s))
        planned = self._ways[0]
        if planned is None or way.out_start_s < planned.out_start_s:
            self._ways[0] = way

    def linked(self, planner: "Planner", known: Lookup, after_s: float) -> Plan:
        """The whole plan. A transition that is missing, or would come too early, is planned."""
        ways = []
        for k, way in enumerate(self._ways):
            if way is None or way.out_start_s < after_s:
                a, b = map(known, self.tracks[k : k + 2])
                way = way or planner.transition(a, b)
                if way.out_start_s < after_s:
                    way = planner.transition(a, b, Wish(after_s=after_s))
            ways.append(way)
            after_s = way.in_end_s
        tracks = list(self.tracks)
        if ways and tracks[-1].end_s < after_s:
            tracks[-1] = replace(tracks[-1], end_s=after_s)
        past = self._past
        return schedule(
            replace(past, tracks=(*past.tracks, *tracks), transitions=(*past.transitions, *ways))
        )

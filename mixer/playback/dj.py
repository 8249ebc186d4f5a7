"""What is playing, what comes next, and the path that led here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from library.errors import MixerError
from library.rhythm.grid import Grid
from library.track import Track
from mixer.planning.advisor import Advisor
from mixer.planning.settings import Wish
from mixer.plans.plan import Plan, Transition
from mixer.plans.timeline import place, schedule
from mixer.playback.clicks import add_clicks

if TYPE_CHECKING:
    from mixer.playback.feed import Overlay
    from mixer.playback.player import Player, Position

_SECTION_GRACE_S = 2  # this soon after a section starts, "back" means the one before
_SPARE_S = 2  # a blend is rendered while the new track's neighbours are being rated
_AUTO_CHOICES = 12
_AUTO_MEMORY = 200  # tracks that auto mode does not repeat, if the library has more


@dataclass(frozen=True)
class Now:
    track: Track
    at_s: float  # in the track's own time
    paused: bool
    coming: Track | None
    coming_in_s: float | None  # 0 while the blend sounds; None if it waits for another to end


class Dj:
    """Methods may be slow, and are meant for one thread. Attributes may be read from any."""

    def __init__(self, advisor: Advisor, player: "Player | None") -> None:
        self._advisor, self._player = advisor, player
        self._tracks: dict[Path, Track] = {}  # by path, all that were given to the player
        self._heading: Track | None = None  # where the user has asked to go, until it sounds
        self._waiting: Track | None = None  # the same, until a blend into it can be planned
        self._replaced: Plan | None = None  # it plays on until its successor is rendered
        self.trail: list[Track] = []
        self.auto = False
        self.clicks: Grid | None = None

    def now(self) -> Now | None:
        if not (self._player and (position := self._position())):
            return None
        plan, k = position.plan, position.index
        coming, in_s = self._waiting, None
        if self._switching(position):
            coming = coming or self._heading
        elif k < len(plan.transitions) and not coming:
            coming = self._tracks[plan.tracks[k + 1].path]
            in_s = max(0, plan.transitions[k].mix_start_s - position.mix_s)
        return Now(self._track_at(position), position.track_s, self._player.paused, coming, in_s)

    def go(self, track: Track, origin: Track | None = None) -> None:
        """Blend into the track if music is playing, else start it. `origin` led the user to it."""
        if origin and not self._position():
            self._step_to(origin)
        self._step_to(track)
        self._blend_or_start(track)

    def back(self) -> Track:
        """Return to the track before, blending if music is playing."""
        if len(self.trail) < 2:
            raise MixerError("this is where the path began")
        self.trail.pop()
        if self._player and self._player.playing:
            self._blend_or_start(self.trail[-1])
        elif self._position():
            self._start(self.trail[-1], 0.0)
            self._sounding().pause()
        return self.trail[-1]

    def play(self, track: Track, at_s: float = 0.0) -> None:
        """At once, and alone."""
        self._step_to(track)
        self._start(track, at_s)

    def play_plan(self, plan: Plan, tracks: Sequence[Track], at_s: float) -> None:
        player = self._sounding()
        self._tracks |= {track.path: track for track in tracks}
        self._heading = self._waiting = self.clicks = None
        player.play(plan, max(at_s, 0))

    def toggle(self, otherwise: Track) -> None:
        """Pause or resume; with nothing to resume, play `otherwise`."""
        player = self._sounding()
        if self._position():
            player.resume() if player.paused else player.pause()
        else:
            self.play(otherwise)

    def toggle_auto(self, start_with: Track) -> None:
        self._sounding()
        self.auto = not self.auto
        if self.auto and not self._position():
            self.play(start_with)

    def seek_by(self, seconds: float) -> None:
        position = self._needs_music()
        self._seek(position, position.mix_s + seconds)

    def seek_to(self, track: Track, at_s: float) -> None:
        """Within the mix that is playing if that holds the place, else in the track alone."""
        position = self._position()
        if position and self._track_at(position).id == track.id:
            placement = place(position.plan)[position.index]
            if placement.tape_s[0] <= at_s < placement.tape_s[-1]:
                self._seek(position, placement.to_mix(at_s))
                return
        self.play(track, at_s)

    def jump_section(self, direction: int) -> None:
        position = self._needs_music()
        track, at_s = self._track_at(position), position.track_s
        sections = self._advisor.library.analysis(track).structure.sections
        starts_s = [section.start_s for section in sections]
        if direction < 0:
            earlier_s = [s for s in starts_s if s < at_s - _SECTION_GRACE_S]
            self.seek_to(track, max(earlier_s, default=0))
        elif later_s := [s for s in starts_s if s > at_s + 0.1]:
            self.seek_to(track, later_s[0])

    def toggle_clicks(self, otherwise: Track) -> None:
        """On the track that is playing; with none, on `otherwise`."""
        self._sounding()
        position = self._position()
        track = self._track_at(position) if position else otherwise
        grid = None if self.clicks else self._advisor.library.analysis(track).grid
        if grid is None and self.clicks is None:
            raise MixerError("this track has no grid; press f to give it one")
        self.click(track, grid)

    def stop_clicks(self) -> None:
        if self.clicks and (position := self._position()):
            self.click(self._track_at(position), None)
        self.clicks = None

    def click(self, track: Track, grid: Grid | None) -> None:
        """Play the track alone with clicks on `grid`, going on from where it is."""
        position = self._position()
        at_s = position.track_s if position and self._track_at(position).id == track.id else 0.0
        paused = bool(position and self._player and self._player.paused)
        self._start(track, at_s, grid)
        if paused:
            self._sounding().pause()

    def tick(self) -> None:
        """Call several times a second: it starts blends that had to wait, and drives auto mode."""
        if not (position := self._position()):
            return
        track = self._track_at(position)
        if self._heading is None:
            self._step_to(track)
        elif self._heading.id == track.id and not position.blending:
            self._heading = None
        if self._sounding().error:
            self._give_up()
        if self._too_late(position) or self._switching(position) or not self._sounding().playing:
            return
        try:
            if self._waiting:
                self._blend_or_start(self._waiting)
            elif self.auto and not self.clicks and position.index == len(position.plan.transitions):
                self._carry_on(track)
        except MixerError:
            self._give_up()  # or the next tick would fail in the same way
            raise

    def _give_up(self) -> None:
        self.auto, self._heading, self._waiting = False, None, None

    def _blend_or_start(self, track: Track) -> None:
        position = self._position()
        self._heading, self._waiting = track, None
        if not (self._player and position and self._player.playing):
            self._start(track, 0.0)
        elif self._too_late(position):
            arriving = position.plan.tracks[position.index + 1].path == track.path
            self._waiting = None if arriving else track
        elif self._track_at(position).id != track.id:
            self._blend(track, None)
        elif position.index < len(position.plan.transitions) or self._switching(position):
            self._heading = None  # stay after all
            self._switch(position, None, None)

    def _carry_on(self, track: Track) -> None:
        heard = {each.recording: k for k, each in enumerate(self.trail[-_AUTO_MEMORY:])}
        fresh = [each for each in self._advisor.library.tracks() if each.recording not in heard]
        with self._advisor.planner() as planner:
            ways = planner.next_tracks(track, limit=1, among=fresh) if fresh else []
            ways = ways or planner.next_tracks(track, limit=_AUTO_CHOICES)
        if not ways:
            raise MixerError("auto mode has stopped: no other track can follow this one")
        way = min(ways, key=lambda each: heard.get(each.track.recording, -1))
        self._blend(way.track, way.transition)

    def _blend(self, into: Track, best: Transition | None) -> None:
        """By `best` if that still lies ahead, else on the next phrase."""
        with self._advisor.planner() as planner:
            planner.plan([into])  # whatever is slow comes before the clock is read
            position = self._needs_music()
            after_s = position.track_s + self._sounding().SWITCH_LEAD_S + _SPARE_S
            if best is None or best.out_start_s < after_s:
                best = planner.transition(self._track_at(position), into, Wish(after_s=after_s))
        self._switch(position, into, best)

    def _switch(self, position: "Position", into: Track | None, way: Transition | None) -> None:
        """What has sounded so far stays in the plan, so that a tempo ramp under way carries on."""
        old, k = position.plan, position.index
        first = max(k - 1, 0)
        tracks, ways = list(old.tracks[first : k + 1]), list(old.transitions[first:k])
        whole = self._alone(self._track_at(position)).tracks[0]  # its grid may be corrected by now
        tracks[-1] = replace(
            whole, start_s=tracks[-1].start_s, shift_semitones=tracks[-1].shift_semitones
        )
        if into and way:
            tracks.append(self._alone(into).tracks[0])
            ways.append(way)
        self.clicks, self._replaced = None, old
        self._sounding().switch(schedule(Plan(tuple(tracks), tuple(ways), old.bpm)))

    def _switching(self, position: "Position") -> bool:
        return position.plan is self._replaced and not self._sounding().error

    def _too_late(self, position: "Position") -> bool:
        """Whether the next transition is under way, or too near to call off."""
        ways = position.plan.transitions[position.index :]
        return bool(ways) and ways[0].mix_start_s < position.mix_s + self._sounding().SWITCH_LEAD_S

    def _start(self, track: Track, at_s: float, clicks: Grid | None = None) -> None:
        self._heading, self._waiting = track, None
        if self._player:
            self.clicks = clicks
            self._player.play(self._alone(track), at_s, overlay=self._overlay())

    def _seek(self, position: "Position", mix_s: float) -> None:
        player = self._sounding()
        paused, mix_s = player.paused, max(0, min(mix_s, position.plan.duration_s - 1))
        if self._switching(position):
            self._waiting = self._waiting or self._heading
        player.play(position.plan, mix_s, overlay=self._overlay())
        if paused:
            player.pause()

    def _overlay(self) -> "Overlay | None":
        grid = self.clicks
        return partial(add_clicks, grid=grid) if grid else None

    def _alone(self, track: Track) -> Plan:
        """The whole file, so that time in the mix is time in the track."""
        planned = self._advisor.planned(track)
        self._tracks[track.path] = track
        return schedule(Plan((replace(planned, start_s=0.0, end_s=track.duration_s),), ()))

    def _step_to(self, track: Track) -> None:
        if not self.trail or self.trail[-1].id != track.id:
            self.trail.append(track)

    def _position(self) -> "Position | None":
        return self._player.position if self._player and not self._player.finished else None

    def _track_at(self, position: "Position") -> Track:
        return self._tracks[position.plan.tracks[position.index].path]

    def _sounding(self) -> "Player":
        if self._player is None:
            raise MixerError("there is no sound: the status line says why")
        return self._player

    def _needs_music(self) -> "Position":
        self._sounding()
        if not (position := self._position()):
            raise MixerError("nothing is playing; press space")
        return position

"""The set that is being built. Every edit plans it again, and can be undone."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from library.errors import FileError, MixerError
from library.store.library import Library
from library.track import Track
from mixer.planning.advisor import Advisor
from mixer.planning.request import Request
from mixer.planning.settings import Wish
from mixer.plans.plan import Plan, Transition
from mixer.text import track_name

if TYPE_CHECKING:
    from library.analysis.result import Analysis

Pair = tuple[int, int]  # the ids of an outgoing and an incoming track
_RESCUED = "unsaved-set-{}.json"


@dataclass(frozen=True)
class Draft:
    tracks: tuple[Track, ...] = ()
    plan: Plan = Plan((), ())  # noqa: RUF009 (it is frozen)
    fixed: dict[Pair, Wish | Transition] = field(default_factory=dict)  # what the user chose


class SetEditor:
    """Edits are slow, and meant for one thread. An edit that fails changes nothing."""

    def __init__(self, library: Library) -> None:
        self._advisor = Advisor(library)  # its own, so that a long ordering delays no blend
        self.draft = self._saved = Draft()
        self.path: Path | None = None
        self._past: list[Draft] = []
        self._undone: list[Draft] = []

    @property
    def unsaved(self) -> bool:
        return bool(self.draft.tracks) and self.draft is not self._saved

    def add(self, track: Track) -> None:
        if self.draft.tracks and self.draft.tracks[-1].id == track.id:
            raise MixerError("that track already ends the set")
        self._arrange([*self.draft.tracks, track])

    def remove(self, index: int) -> None:
        self._arrange([track for k, track in enumerate(self.draft.tracks) if k != index])

    def move(self, index: int, to: int) -> None:
        tracks = list(self.draft.tracks)
        if 0 <= to < len(tracks) and 0 <= index < len(tracks):
            tracks.insert(to, tracks.pop(index))
            self._arrange(tracks)

    def order(self) -> None:
        if len(self.draft.tracks) < 2:
            raise MixerError("add at least two tracks to put in order")
        with self._advisor.planner() as planner:
            self._arrange(planner.order(list(self.draft.tracks), Request()))

    def bridge(self, k: int) -> int:
        """Put tracks between the two of transition k. Returns how many."""
        tracks = self.draft.tracks
        with self._advisor.planner() as planner:
            between = planner.bridge(*self.pair(k), without=tracks)
        self._arrange([*tracks[: k + 1], *between, *tracks[k + 1 :]])
        return len(between)

    def pair(self, k: int) -> tuple[Track, Track]:
        if not 0 <= k < len(self.draft.tracks) - 1:
            raise MixerError("add a second track: a transition joins two")
        return self.draft.tracks[k], self.draft.tracks[k + 1]

    def wish(self, k: int) -> Wish:
        """What is fixed about transition k."""
        out, into = self.pair(k)
        fixed = self.draft.fixed.get((out.id, into.id), Wish())
        return fixed if isinstance(fixed, Wish) else Wish()

    def with_wish(self, k: int, wish: Wish) -> Draft:
        """The set as it would be, for `accept`."""
        out, into = self.pair(k)
        return self._planned(self.draft.tracks, self.draft.fixed | {(out.id, into.id): wish})

    def accept(self, draft: Draft) -> None:
        self._past.append(self.draft)
        self._undone.clear()
        self.draft = draft

    def undo(self) -> None:
        if not self._past:
            raise MixerError("there is nothing to undo")
        self._undone.append(self.draft)
        self.draft = self._past.pop()

    def redo(self) -> None:
        if not self._undone:
            raise MixerError("there is nothing to redo")
        self._past.append(self.draft)
        self.draft = self._undone.pop()

    def library_changed(self, regridded: Track | None = None) -> None:
        """Transitions that were laid on a track's old grid are planned afresh."""
        self._advisor.forget()
        if regridded and any(track.id == regridded.id for track in self.draft.tracks):
            tracks = [regridded if t.id == regridded.id else t for t in self.draft.tracks]
            fixed = {k: each for k, each in self.draft.fixed.items() if regridded.id not in k}
            self.accept(self._planned(tracks, fixed))

    def save(self, path: Path, *, force: bool = False) -> None:
        from mixer.plans.plan_file import save_plan

        save_plan(self.draft.plan, path, force=force)
        self._saved, self.path = self.draft, path

    def rescue(self) -> Path:
        """Save beside the library, for when nobody could be asked where."""
        path = self._advisor.library.path.with_name(
            _RESCUED.format(f"{datetime.now():%Y%m%d-%H%M%S}")
        )
        self.save(path)
        return path

    def last_rescued(self) -> Path | None:
        return max(self._advisor.library.path.parent.glob(_RESCUED.format("*")), default=None)

    def open(self, path: Path) -> None:
        """The file's transitions stay as they are for as long as their tracks stay neighbours."""
        from mixer.plans.plan_file import load_plan

        plan = load_plan(path)
        known = self._advisor.library.tracks()
        by_path = {track.path: track for track in known}
        by_audio: dict[str | None, Track] = {track.fingerprint: track for track in known}
        tracks = []
        for planned in plan.tracks:
            if not (track := by_path.get(planned.path) or by_audio.get(planned.fingerprint)):
                name = track_name(planned.artist, planned.title)
                raise FileError(path, f"{name} is not in the library; index {planned.path.parent}")
            tracks.append(track)
        moved = (replace(a, path=b.path) for a, b in zip(plan.tracks, tracks, strict=True))
        fixed: dict[Pair, Wish | Transition] = dict(zip(_pairs(tracks), plan.transitions))  # noqa: B905
        self.accept(Draft(tuple(tracks), replace(plan, tracks=tuple(moved)), fixed))
        self._saved, self.path = self.draft, path

    def _arrange(self, tracks: Sequence[Track]) -> None:
        self.accept(self._planned(tracks, self.draft.fixed))

    def _planned(self, tracks: Sequence[Track], fixed: dict[Pair, Wish | Transition]) -> Draft:
        if not tracks:
            return Draft()
        wishes = {k: fixed[pair] for k, pair in enumerate(_pairs(tracks)) if pair in fixed}
        with self._advisor.planner() as planner:
            plan = planner.plan(list(tracks), wishes=wishes)
        return Draft(tuple(tracks), _with_edits_of(self.draft.plan, plan), fixed)


def phrase_starts(analysis: "Analysis") -> list[tuple[float, str]]:
    """The places that a transition can be moved to, each with the section that it lies in."""
    if analysis.grid is None:
        return []
    starts_s = analysis.grid.downbeats_s[:-1][analysis.grid.phrase_bars > 0].tolist()
    sections = analysis.structure.sections
    return [
        (at_s, next((f"{s.label} {s.role}" for s in sections if at_s + 0.1 < s.end_s), ""))
        for at_s in starts_s
    ]


def _pairs(tracks: Sequence[Track]) -> list[Pair]:
    return list(pairwise(track.id for track in tracks))


def _with_edits_of(old: Plan, new: Plan) -> Plan:
    """Keep what only a plan file can set: one tempo for the mix, and transposed tracks."""
    from mixer.plans.timeline import schedule

    shifts = {track.path: track.shift_semitones for track in old.tracks}
    tracks = (replace(t, shift_semitones=shifts.get(t.path, 0.0)) for t in new.tracks)
    kept = replace(new, tracks=tuple(tracks), bpm=old.bpm)
    return new if kept == new else schedule(kept)

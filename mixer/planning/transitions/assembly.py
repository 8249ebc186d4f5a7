"""From tracks in order to a complete plan."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from library.errors import MixerError
from mixer.planning.settings import Settings, Wish
from mixer.planning.transitions.choice import choose_transition
from mixer.planning.transitions.costs import KEY_CLASH, key_number
from mixer.planning.transitions.pins import Pins, pinned_transition
from mixer.planning.transitions.playable import Playable
from mixer.plans.plan import Plan, PlannedTrack, Transition
from mixer.plans.timeline import schedule
from mixer.text import track_name

_SHIFTS = 0, -1, 1
_SHIFT_TOLL = 0.3  # in key clash: transposing a track has to mend at least this much

Wishes = Mapping[int, Wish | Transition]  # by the number of the transition, from 0


def assemble(
    playables: Sequence[Playable],
    wishes: Wishes,
    pins: Pins,
    settings: Settings,
    tempos: Sequence[float] | None = None,
) -> Plan:
    transitions = _transitions(playables, wishes, pins, settings)
    shifts = _key_shifts(playables, transitions) if settings.key_shift else [0] * len(playables)
    if any(shifts):
        shifted = [
            playable.transposed(shift) for playable, shift in zip(playables, shifts, strict=True)
        ]
        transitions = _transitions(shifted, wishes, pins, settings)
    tracks = [
        planned_track(playable, shift) for playable, shift in zip(playables, shifts, strict=True)
    ]
    if tempos is not None:
        tracks = [replace(t, held_bpm=float(bpm)) for t, bpm in zip(tracks, tempos, strict=True)]
    start_s = max(playables[0].entry.edge_s, 0.0)
    if transitions:
        start_s = min(start_s, transitions[0].out_start_s)
        tracks[-1] = replace(tracks[-1], end_s=max(tracks[-1].end_s, transitions[-1].in_end_s))
    tracks[0] = replace(tracks[0], start_s=start_s)
    return schedule(Plan(tuple(tracks), tuple(transitions), settings.bpm))


def planned_track(playable: Playable, shift: int = 0) -> PlannedTrack:
    """The whole track, as a plan holds it."""
    track, grid, levels = playable.track, playable.analysis.grid, playable.analysis.levels
    return PlannedTrack(
        path=track.path,
        artist=track.artist,
        title=track.title,
        start_s=levels.sound_start_s,
        end_s=levels.sound_end_s if levels.sound_end_s > levels.sound_start_s else track.duration_s,
        bpm=track.bpm,
        beats_per_bar=track.beats_per_bar,
        key=str(track.key) if track.key else None,
        energy=track.energy,
        loudness_lufs=track.loudness_lufs,
        fingerprint=track.fingerprint,
        beats_s=tuple(grid.beats_s.tolist()) if grid else (),
        downbeats_s=tuple(grid.downbeats_s.tolist()) if grid else (),
        shift_semitones=shift,
    )


def _transitions(
    playables: Sequence[Playable], wishes: Wishes, pins: Pins, settings: Settings
) -> list[Transition]:
    """Wishes come first, then pins that leave room for them, then the planner's own choices."""
    pairs = list(pairwise(playables))
    fixed: dict[int, Transition] = {}
    for k, wish in sorted(wishes.items(), key=lambda item: (_is_movable(item[1]), item[0])):
        if not 0 <= k < len(pairs):
            raise MixerError(f"a set of {len(playables)} tracks has no transition number {k}")
        if isinstance(wish, Wish):
            wish = choose_transition(*_room(pairs[k], k, fixed), settings, wish)
        if not _fits(wish, k, fixed):
            too_early = k - 1 in fixed and fixed[k - 1].in_end_s > wish.out_start_s
            track = playables[k if too_early else k + 1].track
            raise MixerError(
                f"{track_name(track.artist, track.title)} would leave before it has come in; "
                "move or shorten one of its transitions"
            )
        fixed[k] = wish
    for k, pair in enumerate(pairs):
        pinned = None if k in fixed else pinned_transition(*pair, pins, settings)
        if pinned is not None and _fits(pinned, k, fixed):
            fixed[k] = pinned
    return [
        fixed.get(k) or choose_transition(*_room(pair, k, fixed), settings, Wish())
        for k, pair in enumerate(pairs)
    ]


def _is_movable(wish: Wish | Transition) -> bool:
    return isinstance(wish, Wish) and (wish.out_s, wish.in_s, wish.after_s) == (None, None, None)


def _room(
    pair: tuple[Playable, Playable], k: int, fixed: dict[int, Transition]
) -> tuple[Playable, Playable]:
    before, after = fixed.get(k - 1), fixed.get(k + 1)
    return (
        pair[0].between(before.in_end_s if before else None, None),
        pair[1].between(None, after.out_start_s if after else None),
    )


def _fits(transition: Transition, k: int, fixed: dict[int, Transition]) -> bool:
    row = [t for t in (fixed.get(k - 1), transition, fixed.get(k + 1)) if t is not None]
    return all(first.in_end_s <= second.out_start_s for first, second in pairwise(row))


def _key_shifts(playables: Sequence[Playable], transitions: list[Transition]) -> list[int]:
    """The semitones for each track that leave the least clash over the set, by Viterbi."""
    tolls = _SHIFT_TOLL * np.abs(_SHIFTS)
    keys = [[key_number(playable.track.key, shift) for shift in _SHIFTS] for playable in playables]
    least, paths = tolls, [[shift] for shift in _SHIFTS]
    for k, t in enumerate(transitions):
        pitched = _pitched(playables[k], t.out_start_s, t.out_end_s)
        pitched *= _pitched(playables[k + 1], t.in_start_s, t.in_end_s)
        totals = least[:, None] + pitched * KEY_CLASH[np.ix_(keys[k], keys[k + 1])] + tolls
        least = totals.min(axis=0)
        paths = [
            [*paths[i], shift] for i, shift in zip(totals.argmin(axis=0), _SHIFTS, strict=True)
        ]
    return paths[least.argmin()]


def _pitched(playable: Playable, start_s: float, end_s: float) -> float:
    bars, starts_s = playable.analysis.bars, playable.lines_s[:-1]
    inside = (starts_s >= start_s) & (starts_s < end_s)
    return float(bars.pitched[inside].mean()) if bars is not None and inside.any() else 0.0

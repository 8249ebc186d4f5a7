"""What a transition looks like. The editor, the set's page and the plots all draw this.

Every time in a picture is on the mix's clock. Both tracks run on past the part that is heard,
so that what is left out can be seen.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from library.analysis.result import Analysis
from library.features.levels import WAVEFORM_RATE
from library.rhythm.bars import STEPS_PER_BEAT
from library.rhythm.grid import Grid
from library.structure.form import Section
from library.voice.voice import firm_lines_s
from mixer.plans.faders import fader_levels, swap_share
from mixer.plans.plan import Plan, Transition
from mixer.plans.timeline import Placement, place
from mixer.text import counted, track_name

POINTS = 720  # across a picture
_MARGIN_SHARE, _LEAST_MARGIN_S = 0.3, 10.0  # shown on either side of the overlap
_LOUD_PERCENTILE = 98  # fills the height: the mix levels its tracks, so the picture does too
_ONSET_SHARE = 0.3  # of the height. The stored level is too coarse to show single drums
_ONSET_FALL = 1, 0.8, 0.6, 0.45, 0.3, 0.2, 0.1  # step by step after an onset
_PHRASE_BARS = 8
_UNKNOWN_LEVEL = 0.6
_EDGE_S = 0.002  # plan files round their times


@dataclass(frozen=True)
class BarLine:
    at_s: float
    file_s: float
    starts_phrase: bool


@dataclass(frozen=True, eq=False)
class Lane:
    """One track's part of a picture."""

    name: str
    levels: np.ndarray  # (POINTS,) the waveform before the fader, 0 to 1
    fader: np.ndarray  # (POINTS,) 0 to 1
    bar_lines: tuple[BarLine, ...]
    sections: tuple[Section, ...]
    vocals_s: tuple[tuple[float, float], ...] | None  # as the planner takes them; None if unknown


@dataclass(frozen=True, eq=False)
class TransitionPicture:
    transition: Transition
    start_s: float
    end_s: float
    swap_s: float | None  # when the bass changes hands
    out: Lane
    into: Lane

    @property
    def times_s(self) -> np.ndarray:
        """(POINTS,) the times of the lanes' levels and faders."""
        return _times_s(self.start_s, self.end_s)

    def share(self, at_s: float) -> float:
        """How far across a time lies: 0 at the left edge, 1 at the right."""
        return (at_s - self.start_s) / (self.end_s - self.start_s)


def transition_picture(
    plan: Plan,
    k: int,
    out: Analysis | None,
    into: Analysis | None,
    placements: Sequence[Placement] | None = None,
) -> TransitionPicture:
    """Transition k, from 0, of a scheduled plan. A track with no analysis gets a flat waveform.

    `placements` saves working out `place(plan)` again for each picture.
    """
    way, placements = plan.transitions[k], placements or place(plan)
    length_s = way.mix_end_s - way.mix_start_s
    margin_s = max(_MARGIN_SHARE * length_s, _LEAST_MARGIN_S)
    window_s = way.mix_start_s - margin_s, way.mix_end_s + margin_s
    times_s = _times_s(*window_s)
    shares = np.clip((times_s - way.mix_start_s) / max(length_s, 1e-9), 0, 1)
    leaving, entering = fader_levels(way, shares)
    faders = (
        np.where(times_s < way.mix_start_s, 1, leaving),
        np.where(times_s > way.mix_end_s, 1, entering),
    )
    lanes = [
        _lane(_Clock(plan, number, placements[number]), analysis, fader, window_s)
        for number, analysis, fader in zip((k, k + 1), (out, into), faders, strict=True)
    ]
    swap = swap_share(way)
    swap_s = None if swap is None else way.mix_start_s + swap * length_s
    return TransitionPicture(way, *window_s, swap_s, *lanes)


def how(transition: Transition) -> str:
    """The style and the length, as in "bass-swap, 16 bars" or "fade, 6 s"."""
    if transition.beatmatched:
        return f"{transition.style}, {counted(transition.bars, 'bar')}"
    if transition.gap_s:
        return f"{transition.style}, {transition.gap_s:g} s of silence"
    overlap_s = round(transition.in_end_s - transition.in_start_s, 1)
    return f"{transition.style}, {overlap_s:g} s" if overlap_s else transition.style


def phrase_starts_s(grid: Grid) -> np.ndarray:
    """The bar lines that a picture draws as phrase lines, in the file's time.

    Short phrases count only in a track that has few long ones.
    """
    starts = grid.phrase_bars >= _PHRASE_BARS
    if 2 * _PHRASE_BARS * starts.sum() < grid.bars:
        starts = grid.phrase_bars > 0
    return grid.downbeats_s[: grid.bars][starts]


class _Clock:
    """Between a track's file and the mix, through its loops and on past both of its ends."""

    def __init__(self, plan: Plan, k: int, placement: Placement) -> None:
        self.track, self.heard_s = plan.tracks[k], placement.mix_s[[0, -1]]
        self._tape_s, self._mix_s = _run_on(placement)
        self._passes = _passes(plan, k)

    def file_times_s(self, mix_s: np.ndarray) -> np.ndarray:
        tape_s = np.interp(mix_s, self._mix_s, self._tape_s)
        file_s = tape_s.copy()
        for first_s, last_s, later_s in self._passes:
            inside = (tape_s >= first_s + later_s) & (tape_s < last_s + later_s)
            file_s[inside] -= later_s
        return file_s

    def moments(self, file_s: np.ndarray) -> Iterator[tuple[int, float]]:
        """The number of each of these times, and every time at which it sounds."""
        for first_s, last_s, later_s in self._passes:
            inside = np.flatnonzero((file_s >= first_s - _EDGE_S) & (file_s < last_s - _EDGE_S))
            mix_s = np.interp(file_s[inside] + later_s, self._tape_s, self._mix_s)
            yield from zip(inside.tolist(), mix_s.tolist(), strict=True)

    def stretches(
        self, spans_s: Iterable[tuple[float, float]], window_s: tuple[float, float]
    ) -> list[tuple[float, float, int]]:
        """What falls in the window of some spans of the file, in order, each with its number."""
        found = []
        for number, (start_s, end_s) in enumerate(spans_s):
            for first_s, last_s, later_s in self._passes:
                tape_s = max(start_s, first_s) + later_s, min(end_s, last_s) + later_s
                begins_s, ends_s = np.interp(tape_s, self._tape_s, self._mix_s).clip(*window_s)
                if ends_s > begins_s:
                    found.append((float(begins_s), float(ends_s), number))
        return sorted(found)


def _run_on(placement: Placement) -> tuple[np.ndarray, np.ndarray]:
    """The time map, carried on for an hour at the pace of its first and its last bar."""
    tape_s, mix_s = placement.tape_s, placement.mix_s
    first, last = (
        np.ptp(mix_s[knots]) / np.ptp(tape_s[knots]) if len(tape_s) > 1 else 1.0
        for knots in (slice(5), slice(-5, None))
    )
    return (
        np.r_[tape_s[0] - 3600, tape_s, tape_s[-1] + 3600],
        np.r_[mix_s[0] - 3600 * first, mix_s, mix_s[-1] + 3600 * last],
    )


def _passes(plan: Plan, k: int) -> list[tuple[float, float, float]]:
    """The spans of the file that make up track k's tape, and how much later each lies on it."""
    first_s, last_s, loops = -inf, inf, []
    if k and (way := plan.transitions[k - 1]).in_plays > 1:
        first_s, loop_s = way.in_start_s, way.in_end_s - way.in_start_s
        loops += [(first_s, way.in_end_s, -n * loop_s) for n in range(1, way.in_plays)]
        loops.append((-inf, first_s, -(way.in_plays - 1) * loop_s))
    if k < len(plan.transitions) and (way := plan.transitions[k]).out_plays > 1:
        last_s, loop_s = way.out_end_s, way.out_end_s - way.out_start_s
        loops += [(way.out_start_s, last_s, n * loop_s) for n in range(1, way.out_plays)]
        loops.append((last_s, inf, (way.out_plays - 1) * loop_s))
    return [(first_s, last_s, 0.0), *loops]


def _lane(
    clock: _Clock, analysis: Analysis | None, fader: np.ndarray, window_s: tuple[float, float]
) -> Lane:
    times_s, name = _times_s(*window_s), track_name(clock.track.artist, clock.track.title)
    heard = (times_s >= clock.heard_s[0]) & (times_s <= clock.heard_s[1])
    lines = _bar_lines(clock, analysis, window_s)
    if analysis is None:
        return Lane(name, _UNKNOWN_LEVEL * heard, fader * heard, lines, (), None)
    whole = analysis.structure.sections
    parts = clock.stretches(((each.start_s, each.end_s) for each in whole), window_s)
    sections = tuple(replace(whole[n], start_s=start_s, end_s=end_s) for start_s, end_s, n in parts)
    vocals_s = None
    if analysis.voice:
        firm_s = firm_lines_s(analysis.voice, analysis.duration_s)
        vocals_s = tuple(each[:2] for each in clock.stretches(firm_s, window_s))
    levels = _levels(analysis, clock.file_times_s(times_s))
    return Lane(name, levels, fader * heard, lines, sections, vocals_s)


def _bar_lines(
    clock: _Clock, analysis: Analysis | None, window_s: tuple[float, float]
) -> tuple[BarLine, ...]:
    """The plan's own bar lines, which are those that are played, whatever the library's are now."""
    lines_s = np.array(clock.track.downbeats_s)
    phrases_s = phrase_starts_s(analysis.grid) if analysis and analysis.grid else np.zeros(0)
    return tuple(
        BarLine(at_s, float(lines_s[n]), bool((np.abs(phrases_s - lines_s[n]) < 0.1).any()))
        for n, at_s in sorted(clock.moments(lines_s), key=lambda moment: moment[1])
        if window_s[0] <= at_s < window_s[1]
    )


def _levels(analysis: Analysis, file_s: np.ndarray) -> np.ndarray:
    """The stored level, with the onsets of each bar laid on it."""
    waveform, grid, bars = analysis.levels.waveform, analysis.grid, analysis.bars
    if not waveform.any():
        return np.zeros(len(file_s))
    loud = np.percentile(waveform[waveform > 0], _LOUD_PERCENTILE)
    steps_s = (np.arange(len(waveform)) + 0.5) / WAVEFORM_RATE
    levels = np.minimum(np.interp(file_s, steps_s, waveform) / loud, 1)
    if grid and bars and grid.bars:
        onsets = bars.segments.ravel()
        rung = np.max([np.roll(onsets, n) * fall for n, fall in enumerate(_ONSET_FALL)], axis=0)
        lines = np.arange(grid.bars + 1) * grid.beats_per_bar * STEPS_PER_BEAT
        steps = np.interp(file_s, grid.downbeats_s[: grid.bars + 1], lines)
        levels *= 1 - _ONSET_SHARE * (1 - np.interp(steps, np.arange(len(rung)), rung))
    return levels * ((file_s >= 0) & (file_s <= analysis.duration_s))


def _times_s(start_s: float, end_s: float) -> np.ndarray:
    return start_s + (np.arange(POINTS) + 0.5) / POINTS * (end_s - start_s)

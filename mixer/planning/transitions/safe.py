"""Transitions in which no drums overlap, for tracks that cannot be locked together."""

import numpy as np

from library.analysis.spans import LEAST_BEAT_TRUST, Zone, phrase_starts
from mixer.planning.settings import Settings, Wish
from mixer.planning.transitions.costs import (
    Traits,
    tempo_gap,
    unmatched_faults,
    weighted,
    within_reach,
)
from mixer.planning.transitions.playable import Playable
from mixer.plans.plan import SAFE_STYLES, Transition

_ECHO_S = 2.0  # stands in for a bar where there is no grid
_FADE_S = 4.0
_FULL_LEVEL_DB = 6  # under the loudest bar near the end


def safe_transition(a: Playable, b: Playable, settings: Settings, wish: Wish) -> Transition:
    asked = wish.style or settings.style
    style = asked if asked in SAFE_STYLES else _safe_style(a, b, settings)
    out_start_s, out_end_s = _exit_span(a, style, wish)
    in_start_s = _entry_s(b, style, wish)
    in_end_s = in_start_s
    if style == "crossfade":
        room_s = (b.entry.latest_s if wish.in_s is None else b.track.duration_s) - in_start_s
        out_start_s = max(out_start_s, out_end_s - max(room_s, 0))
        in_end_s += out_end_s - out_start_s
    if out_end_s == out_start_s:
        style = "cut"
    faults = unmatched_faults(Traits.of([a.track]), Traits.of([b.track]), settings)
    costs = weighted({name: fault.item() for name, fault in faults.items()}, settings)
    return Transition(
        out_start_s,
        out_end_s,
        in_start_s,
        in_end_s,
        beatmatched=False,
        style=style,
        bars=int(style == "echo-out"),
        cost=round(sum(costs.values()), 4),
        costs=costs,
        reason="as asked" if asked in SAFE_STYLES else why_no_blend(a, b, settings),
    )


def why_no_blend(a: Playable, b: Playable, settings: Settings) -> str:
    first, second = a.analysis.grid, b.analysis.grid
    if first is None or second is None:
        return (
            f"no beat in {'either' if first is second else 'the next' if first else 'this'} track"
        )
    if first.beats_per_bar != second.beats_per_bar:
        return f"{first.beats_per_bar} beats to the bar against {second.beats_per_bar}"
    if not within_reach(first.bpm, second.bpm, settings):
        percent = 100 * (2 ** abs(tempo_gap(first.bpm, second.bpm)[1]) - 1)
        return f"tempos {percent:.0f}% apart"
    for playable, zone, which in ((a, a.exit, "this"), (b, b.entry, "the next")):
        if not _trusted(playable, zone):
            return f"the beat of {which} track is unsure"
    return "no steady bars to blend over"


def next_phrases(playable: Playable, after_s: float) -> list[int]:
    """The bars that start a phrase from this time on, in order."""
    grid, lines_s = playable.analysis.grid, playable.lines_s
    if grid is None or not grid.bars:
        return []
    starts = phrase_starts(grid, playable.analysis.structure, leaving=True)
    return sorted(bar for bar in starts if lines_s[bar] >= after_s)


def _trusted(playable: Playable, zone: Zone) -> bool:
    grid, starts_s = playable.analysis.grid, playable.lines_s[:-1]
    inside = (starts_s >= zone.earliest_s) & (starts_s <= zone.latest_s)
    if grid is None or not inside.any():
        return False
    return bool(np.percentile(grid.beat_trust[inside], 25) >= LEAST_BEAT_TRUST)


def _safe_style(a: Playable, b: Playable, settings: Settings) -> str:
    """A cut works when the pulse carries on through it; an echo hides a change of pulse."""
    first, second = a.analysis.grid, b.analysis.grid
    if first is None or second is None:
        return "crossfade" if first is second else "echo-out"
    trusted = _trusted(a, a.exit) and _trusted(b, b.entry)
    return "cut" if trusted and within_reach(first.bpm, second.bpm, settings) else "echo-out"


def _exit_span(playable: Playable, style: str, wish: Wish) -> tuple[float, float]:
    bar = _exit_bar(playable, style, wish)
    if bar is not None:
        return float(playable.lines_s[bar]), float(playable.lines_s[bar + (style != "cut")])
    length_s = {"cut": 0.0, "echo-out": _ECHO_S, "crossfade": _FADE_S}[style]
    start_s = wish.out_s if wish.out_s is not None else wish.after_s
    if start_s is None:
        start_s, end_s = (
            max(playable.exit.edge_s - length_s, playable.exit.earliest_s),
            playable.exit.edge_s,
        )
    else:
        end_s = start_s + length_s
    end_s = min(max(start_s, end_s), playable.track.duration_s)
    no_room = end_s - start_s < min(length_s, _ECHO_S) - 1e-6
    return end_s if no_room else start_s, end_s


def _exit_bar(playable: Playable, style: str, wish: Wish) -> int | None:
    """The loud phrase start nearest to the track's end, if the grid reaches that far."""
    zone, lines_s, bars = playable.exit, playable.lines_s, playable.analysis.bars
    if bars is None or not len(lines_s):
        return None
    if wish.out_s is not None:
        return playable.nearest_bar(wish.out_s) if lines_s[0] <= wish.out_s <= lines_s[-1] else None
    if wish.after_s is not None:
        return next(iter(next_phrases(playable, wish.after_s)), None)
    starts_s, earliest_s = lines_s[:-1], max(zone.earliest_s, zone.edge_s - zone.reach_s)
    allowed = np.flatnonzero((starts_s >= earliest_s) & (starts_s <= zone.latest_s))
    if not len(allowed):
        return None
    # A cut ends on the bar before its line; an echo repeats the beat after it.
    level_db = bars.level_db[np.maximum(allowed - (style == "cut"), 0)]
    allowed = allowed[level_db >= level_db.max() - _FULL_LEVEL_DB]
    on_phrase = np.intersect1d(allowed, next_phrases(playable, earliest_s))
    best = on_phrase if len(on_phrase) else allowed
    return int(best[np.abs(starts_s[best] - zone.edge_s).argmin()])


def _entry_s(playable: Playable, style: str, wish: Wish) -> float:
    zone, lines_s = playable.entry, playable.lines_s
    if wish.in_s is not None:
        on_grid = len(lines_s) and lines_s[0] <= wish.in_s <= lines_s[-1]
        return float(lines_s[playable.nearest_bar(wish.in_s)]) if on_grid else wish.in_s
    start_s = zone.edge_s
    if style == "cut":  # a downbeat must follow where the last one was due
        starts_s = lines_s[next_phrases(playable, zone.earliest_s)]
        near_s = starts_s[starts_s <= zone.edge_s + zone.reach_s]
        start_s = near_s[np.abs(near_s - start_s).argmin()] if len(near_s) else start_s
    return max(float(min(start_s, zone.latest_s)), 0.0)

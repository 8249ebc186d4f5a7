"""Pictures of a plan, and of one transition's two rhythms."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from library.analysis.result import Analysis
from library.errors import MixerError
from library.harmony.key import Key, parse_key
from mixer.plans.plan import Plan, PlannedTrack
from mixer.plans.timeline import Placement, place
from mixer.plots.palette import MIX_IN, MIX_OUT, UNLABELLED, label_colour
from mixer.text import clock, printable, track_name

_MOST_NAMED = 60  # tracks; beyond this their names would cover each other
_BARS_PER_ROW = 8


def plan_figure(plan: Plan, analyses: Sequence[Analysis]) -> Figure:
    """Tempo, key and energy as they will be heard. `analyses` are those of the plan's tracks."""
    figure = Figure(figsize=(13, 8), layout="constrained")
    tempo, keys, energy = figure.subplots(3, sharex=True)
    placements = place(plan)
    for number, (track, analysis) in enumerate(zip(plan.tracks, analyses, strict=True)):
        colour, placement = label_colour(chr(ord("A") + number % 10)), placements[number]
        _draw_track(track, analysis, placement, tempo, energy, colour)
        if key := parse_key(track.key or ""):
            key = Key((key.tonic + round(track.shift_semitones)) % 12, key.minor)
            ends = placement.mix_s[[0, -1]] / 60
            keys.plot(ends, [key.wheel] * 2, color=colour, lw=4, solid_capstyle="butt")
            keys.text(ends.mean(), key.wheel + 0.3, key.camelot, ha="center", fontsize=8)
    for axes in (tempo, keys, energy):
        for transition in plan.transitions:
            colour = UNLABELLED if transition.beatmatched else MIX_OUT
            ends_min = transition.mix_start_s / 60, transition.mix_end_s / 60
            axes.axvspan(
                *ends_min, color=colour, alpha=0.2 if transition.beatmatched else 0.6, lw=0.5
            )
        axes.grid(axis="y", alpha=0.2)
    if len(plan.tracks) <= _MOST_NAMED:
        names = [f"{k} {printable(track.title)[:22]}" for k, track in enumerate(plan.tracks, 1)]
        middles = [placement.mix_s[[0, -1]].mean() / 60 for placement in placements]
        style = {"rotation": 50, "ha": "left", "rotation_mode": "anchor", "fontsize": 8}
        tempo.secondary_xaxis("top").set_xticks(middles, names, parse_math=False, **style)
    tempo.set_ylabel("Tempo (BPM)")
    tempo.ticklabel_format(axis="y", useOffset=False)
    middle, reach = np.mean(tempo.get_ylim()), max(np.ptp(tempo.get_ylim()) / 2, 2)
    tempo.set_ylim(middle - reach, middle + reach)
    keys.set(ylabel="Key (Camelot)", ylim=(0.3, 13.2), yticks=range(1, 13))
    energy.set(ylabel="Energy", ylim=(0, 1), xlim=(0, plan.duration_s / 60))
    energy.set_xlabel("Time in the mix. Grey: a blend. Red: not beat-matched.")
    energy.xaxis.set_major_formatter(FuncFormatter(lambda minutes, _: clock(60 * minutes)))
    return figure


def transition_figure(plan: Plan, k: int, out: Analysis, into: Analysis) -> Figure:
    """Both onset envelopes through transition k (from 0), as in Parry & Essa's figure 2."""
    transition, (a, b) = plan.transitions[k], plan.tracks[k : k + 2]
    if not transition.beatmatched:
        raise MixerError(f"transition {k + 1} is not beat-matched, so no rhythms overlap to draw")
    envelopes = (
        _envelope(out, transition.out_start_s, transition.out_end_s, transition.out_plays),
        _envelope(into, transition.in_start_s, transition.in_end_s, transition.in_plays),
    )
    starts = range(0, transition.bars, _BARS_PER_ROW)
    figure = Figure(figsize=(13, 1 + 2.2 * len(starts)), layout="constrained")
    rows = figure.subplots(2 * len(starts), squeeze=False).reshape(-1, 2)
    for start, pair in zip(starts, rows, strict=True):
        for axes, envelope, side in zip(pair, envelopes, ("out", "in"), strict=True):
            bars = 1 + np.linspace(0, transition.bars, len(envelope), endpoint=False)
            axes.fill_between(bars, envelope, color=MIX_OUT if side == "out" else MIX_IN, lw=0.5)
            width = min(_BARS_PER_ROW, transition.bars)
            axes.set(xlim=(start + 0.95, start + 1 + width), ylim=(0, 1.05), yticks=[], ylabel=side)
            axes.xaxis.set_major_locator(MaxNLocator(width + 1, integer=True))
            axes.tick_params(labelbottom=side == "in")
            axes.grid(axis="x", alpha=0.4)
    rows[-1, 1].set_xlabel("Bar of the overlap")
    rating = "" if transition.rating is None else f"rating {transition.rating:.2f}: "
    names = " → ".join(track_name(track.artist, track.title) for track in (a, b))
    figure.suptitle(f"{names}\n{rating}{printable(transition.reason)}", parse_math=False)
    return figure


def _draw_track(
    track: PlannedTrack,
    analysis: Analysis,
    placement: Placement,
    tempo: Axes,
    energy: Axes,
    colour: str,
) -> None:
    grid, bars = analysis.grid, analysis.bars
    if grid is None or bars is None:
        level = np.nan if track.energy is None else track.energy
        energy.plot(placement.mix_s[[0, -1]] / 60, [level] * 2, color=colour)
        return
    lines_s = grid.downbeats_s
    heard = np.flatnonzero((lines_s >= track.start_s - 0.01) & (lines_s <= track.end_s + 0.01))
    mix_s = np.interp(lines_s[heard], placement.tape_s, placement.mix_s)
    minutes = (mix_s[:-1] + mix_s[1:]) / 120
    beats = np.diff(np.flatnonzero(grid.positions == 0)[heard])
    tempo.plot(minutes, 60 * beats / np.diff(mix_s), color=colour, lw=2)
    smoothed = np.convolve(np.pad(bars.energy, 2, "edge"), np.array([1, 2, 2, 2, 1]) / 8, "valid")
    energy.plot(minutes, smoothed[heard[:-1]], color=colour)


def _envelope(analysis: Analysis, start_s: float, end_s: float, plays: int) -> np.ndarray:
    if analysis.grid is None or analysis.bars is None:
        raise MixerError("a track of this transition has no beat grid to draw its rhythm on")
    first, end = (np.abs(analysis.grid.downbeats_s - t).argmin() for t in (start_s, end_s))
    return np.tile(analysis.bars.segments[first:end].ravel(), plays)

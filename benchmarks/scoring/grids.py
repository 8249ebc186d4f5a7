"""Tempo, beats, bar lines and keys; and whether planned blends keep the true beats together."""

import mir_eval
import numpy as np

import mixer
from benchmarks.scoring.annotations import TrueGrid
from benchmarks.scoring.trial import Figures, Pair, Scores, Song, Trial, drawn_pairs, pair_name

FLAM_S = 0.025  # drums further apart are heard as two
_TAPPED_S = 0.05  # beats that were marked one by one are themselves less exact
_EDGE_S = 0.05
_LEAST_BEATS = 128  # of a track that is worth blending


def score_grids(trial: Trial) -> Scores:
    """A track in which mixer finds no grid or key scores 0."""
    each = {}
    for song in trial.songs:
        truth, figures = song.truth, {}
        if truth.grid:
            figures = grid_figures(truth.grid, song.analysis and song.analysis.grid)
        if truth.key:
            key = song.track and song.track.key
            figures["key"] = mir_eval.key.weighted_score(str(truth.key), str(key)) if key else 0
        if figures:
            each[song.name] = figures
    return Scores(each)


def grid_figures(true: TrueGrid, found: mixer.Grid | None) -> Figures:
    ratio = found.bpm / true.bpm if found else 0
    figures = {
        "tempo": abs(ratio - 1) <= 0.04,
        "tempo_any_level": np.isclose(ratio, [1 / 3, 1 / 2, 1, 2, 3], rtol=0.04).any(),
    }
    held = True
    for name, locked in ("beat", "beats_locked"), ("downbeat", "bars_locked"):
        field = f"{name}s_s"
        if getattr(true, field) is None:
            continue
        true_s = true.checked(getattr(true, field))
        found_s = true.checked(getattr(found, field, np.empty(0)), FLAM_S)
        figures[f"{name}_f"] = mir_eval.beat.f_measure(true_s, found_s) if len(found_s) else 0
        if true.steady:
            figures[locked] = held = held and in_step(true_s, found_s, FLAM_S)
    return figures


def in_step(one_s: np.ndarray, other_s: np.ndarray, tolerance_s: float) -> bool:
    """Whether 90% of the slower pulse falls on the faster one, which is at most twice as fast."""
    slow_s, fast_s = (one_s, other_s) if len(one_s) <= len(other_s) else (other_s, one_s)
    surplus = len(fast_s) - 2 * len(slow_s)
    if len(slow_s) < 2 or surplus > max(2, len(fast_s) / 10):
        return False
    partners = mir_eval.util.match_events(slow_s, fast_s, tolerance_s)
    return len(partners) >= 0.9 * len(slow_s)


def score_blends(trial: Trial) -> Scores:
    """Plans pairs within 6% in true tempo."""
    pairs = close_in_tempo(trial, 0, 0.06)[: trial.pairs]
    return Scores(
        {
            pair_name(a, b): blend_figures(a.truth.grid, b.truth.grid, trial.plan([a, b]))
            for a, b in pairs
        }
    )


def close_in_tempo(trial: Trial, least: float, most: float) -> list[Pair]:
    def fits(a: Song, b: Song) -> bool:
        return least <= abs(a.truth.grid.bpm / b.truth.grid.bpm - 1) <= most

    grids = ((song, song.truth.grid) for song in trial.having("grid"))
    return drawn_pairs([s for s, g in grids if len(g.checked(g.beats_s)) >= _LEAST_BEATS], fits)


def blend_figures(out: TrueGrid, into: TrueGrid, plan: mixer.Plan) -> Figures:
    """For a plan of two tracks. A wreck is a blend whose true beats are apart."""
    (blend,), (a, b) = plan.transitions, plan.tracks
    length_s = blend.mix_end_s - blend.mix_start_s

    def together(out_s: np.ndarray, in_s: np.ndarray) -> bool:
        return in_step(
            _heard_s(out_s, a, blend.out_start_s, blend.out_end_s, blend.out_plays, length_s),
            _heard_s(in_s, b, blend.in_start_s, blend.in_end_s, blend.in_plays, length_s),
            FLAM_S if out.steady and into.steady else _TAPPED_S,
        )

    on_beat = blend.beatmatched and together(out.beats_s, into.beats_s)
    figures = {"blended": blend.beatmatched, "on_beat": on_beat}
    if out.downbeats_s is not None and into.downbeats_s is not None:
        figures["on_bar"] = on_beat and together(out.downbeats_s, into.downbeats_s)
    return figures | {"wrecks": blend.beatmatched and not on_beat}


def _heard_s(
    times_s: np.ndarray,
    track: mixer.PlannedTrack,
    start_s: float,
    end_s: float,
    plays: int,
    length_s: float,
) -> np.ndarray:
    """When times of a track's span sound in the overlap, where mixer's beats are evenly spaced."""
    own_s = np.array([2 * track.beats_s[0] - track.beats_s[1], *track.beats_s])
    own_s = np.append(own_s, 2 * own_s[-1] - own_s[-2])
    times_s = times_s[(times_s >= start_s - _EDGE_S) & (times_s <= end_s + _EDGE_S)]
    first, last, *counts = np.interp([start_s, end_s, *times_s], own_s, np.arange(len(own_s)))
    shares = (np.array(counts) - first) / (last - first)
    looped = shares[times_s < end_s - _EDGE_S]  # a span's last beat is the next pass's first
    passes = [looped + number for number in range(plays - 1)] + [shares + plays - 1]
    return np.concatenate(passes) * length_s / plays

"""When each moment of each track sounds in the mix.

Three clocks: a file's own time; the mix's; and between them a track's *tape*, which is its file
with any looped intro or outro written out. Tape time equals file time outside the loops.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mixer.plans.plan import Plan, PlannedTrack, Transition

RAMP_PER_BAR = 0.005  # half a percent of tempo a bar passes unnoticed on a dance floor
RAMP_BARS = 2, 16  # the shortest and the longest ramp
SAME_TEMPO_S = 0.001  # beats that stay this close without help are not worth stretching
ON_BEAT_S = 0.02  # a beat this close to the edge of a span is that edge
DEFAULT_BPM = 120.0  # paces ramps and echoes in a track that has no tempo


@dataclass(frozen=True, eq=False)
class Placement:
    """A track's time map: straight lines between knots, rising on both clocks."""

    tape_s: np.ndarray  # (knots,)
    mix_s: np.ndarray  # (knots,)

    def to_mix(self, tape_s: float) -> float:
        return float(np.interp(tape_s, self.tape_s, self.mix_s))

    def to_tape(self, mix_s: float) -> float:
        return float(np.interp(mix_s, self.mix_s, self.tape_s))


@dataclass(frozen=True, eq=False)
class _Side:
    """One track's part in a transition: knots counted from where it starts on each clock."""

    tape_s: np.ndarray
    mix_s: np.ndarray

    def stretch(self, knots: slice) -> float:
        return float(np.ptp(self.mix_s[knots]) / np.ptp(self.tape_s[knots]))


_NO_SIDE = _Side(np.zeros(1), np.zeros(1))


def schedule(plan: Plan) -> Plan:
    """Fill in what follows from the transitions: the parts played, mix times and the length."""
    placements = place(plan)
    tracks = list(plan.tracks)
    transitions = []
    for k, transition in enumerate(plan.transitions):
        tracks[k] = replace(tracks[k], end_s=transition.out_end_s)
        tracks[k + 1] = replace(tracks[k + 1], start_s=transition.in_start_s)
        start_s, end_s = placements[k].to_mix(transition.out_start_s), placements[k].mix_s[-1]
        end_s += transition.gap_s
        transitions.append(replace(transition, mix_start_s=start_s, mix_end_s=float(end_s)))
    duration_s = float(placements[-1].mix_s[-1]) if placements else 0.0
    return replace(
        plan, tracks=tuple(tracks), transitions=tuple(transitions), duration_s=duration_s
    )


def place(plan: Plan) -> list[Placement]:
    """The time map of every track."""
    placements = []
    entry, starts_s = _NO_SIDE, 0.0
    for k, track in enumerate(plan.tracks):
        body_start_s = plan.transitions[k - 1].in_end_s if k else track.start_s
        body_end_s, leaving, next_entry = track.end_s, _NO_SIDE, _NO_SIDE
        if k < len(plan.transitions):
            body_end_s = plan.transitions[k].out_start_s
            leaving, next_entry = _sides(plan, k)
        body_s, lasts_s = _body(track, body_start_s, body_end_s, entry, leaving, plan.bpm)
        tape_s = np.r_[
            entry.tape_s - entry.tape_s[-1] + body_start_s, body_s, leaving.tape_s + body_end_s
        ]
        leaves_s = entry.mix_s[-1] + lasts_s[-1]
        mix_s = starts_s + np.r_[entry.mix_s, entry.mix_s[-1] + lasts_s, leaves_s + leaving.mix_s]
        rising = np.r_[True, np.diff(tape_s) > 1e-6]
        placements.append(Placement(tape_s[rising], mix_s[rising]))
        entry, starts_s = next_entry, mix_s[-1] - next_entry.mix_s[-1]
        starts_s += plan.transitions[k].gap_s if k < len(plan.transitions) else 0
    return placements


def file_time_s(plan: Plan, k: int, tape_s: float) -> float:
    """Where in its file track k is, at a time on its tape."""
    if k and tape_s < (entry := plan.transitions[k - 1]).in_end_s and entry.in_plays > 1:
        return entry.in_start_s + (tape_s - entry.in_start_s) % (entry.in_end_s - entry.in_start_s)
    if k < len(plan.transitions) and (leaving := plan.transitions[k]).out_plays > 1:
        start_s, length_s = leaving.out_start_s, leaving.out_end_s - leaving.out_start_s
        return min(tape_s, start_s + (tape_s - start_s) % length_s)
    return tape_s


def beat_length_s(track: PlannedTrack) -> float:
    return 60 / (track.bpm or DEFAULT_BPM)


def nearest_octave(ratio: float) -> float:
    """The power of two nearest to a ratio of tempos: half and double time count as a match."""
    return 2.0 ** round(math.log2(ratio))


def _own_stretch(track: PlannedTrack, bpm: float | None) -> float:
    """Mix seconds per file second, away from any transition."""
    bpm = track.held_bpm or bpm
    if bpm is None or track.bpm is None:
        return 1.0
    return track.bpm / bpm / nearest_octave(track.bpm / bpm)


def _sides(plan: Plan, k: int) -> tuple[_Side, _Side]:
    a, b, transition = plan.tracks[k], plan.tracks[k + 1], plan.transitions[k]
    if transition.beatmatched and transition.in_end_s > transition.in_start_s:
        return _locked_sides(a, b, transition, plan.bpm)
    out_s = transition.out_end_s - transition.out_start_s
    in_s = transition.in_end_s - transition.in_start_s
    lasts_s = out_s * _own_stretch(a, plan.bpm)
    return _even_side(out_s, lasts_s), _even_side(in_s, lasts_s)


def _even_side(tape_s: float, mix_s: float) -> _Side:
    return _Side(np.array([0, tape_s]), np.array([0, mix_s])) if tape_s > 0 else _NO_SIDE


def _locked_sides(
    a: PlannedTrack, b: PlannedTrack, transition: Transition, bpm: float | None
) -> tuple[_Side, _Side]:
    """Both tracks' beats are laid on one pulse, by default at a tempo midway between theirs."""
    out_s = _span_beats(a, transition.out_start_s, transition.out_end_s, transition.out_plays)
    in_s = _span_beats(b, transition.in_start_s, transition.in_end_s, transition.in_plays)
    glide = transition.tempo_from, transition.tempo_to
    lasts_s = _glide_s(out_s[-1], in_s[-1], *glide, np.ones(1))[0]
    if a.held_bpm and b.held_bpm:
        bpm = math.sqrt(a.held_bpm * b.held_bpm / nearest_octave(b.held_bpm / a.held_bpm))
    if bpm is not None and len(out_s) > 2:
        beats_s = (len(out_s) - 1) * 60 / bpm
        lasts_s = beats_s * nearest_octave(lasts_s / beats_s)
    elif bpm is not None:
        lasts_s = out_s[-1] * _own_stretch(a, bpm)
    if bpm is not None:
        return _on_pulse(out_s, np.linspace(0, lasts_s, len(out_s))), _on_pulse(
            in_s, np.linspace(0, lasts_s, len(in_s))
        )
    out, into = (
        _on_pulse(beats_s, _glide_s(out_s[-1], in_s[-1], *glide, np.linspace(0, 1, len(beats_s))))
        for beats_s in (out_s, in_s)
    )
    return out, into


def beat_shares(transition: Transition, counted: np.ndarray) -> np.ndarray:
    """From shares of an overlap's beats to shares of its time, which differ in a glide."""
    if not transition.beatmatched or transition.tempo_from == transition.tempo_to:
        return counted
    out_s = (transition.out_end_s - transition.out_start_s) * transition.out_plays
    in_s = (transition.in_end_s - transition.in_start_s) * transition.in_plays
    times_s = _glide_s(
        out_s, in_s, transition.tempo_from, transition.tempo_to, np.append(counted, 1)
    )
    return times_s[:-1] / times_s[-1]


def _glide_s(
    out_s: float, in_s: float, start: float, end: float, counted: np.ndarray
) -> np.ndarray:
    """The time at shares of the beats, for a tempo that moves by the same ratio on every beat."""
    first_s, rate = out_s * (in_s / out_s) ** start, (end - start) * math.log(in_s / out_s)
    return first_s * (np.expm1(rate * counted) / rate if rate else counted)


def _on_pulse(beats_s: np.ndarray, pulse_s: np.ndarray) -> _Side:
    if np.abs(beats_s - pulse_s).max() < SAME_TEMPO_S:
        return _even_side(beats_s[-1], beats_s[-1])
    return _Side(beats_s, pulse_s)


def _span_beats(track: PlannedTrack, start_s: float, end_s: float, plays: int) -> np.ndarray:
    """The beats of a span played `plays` times, from 0 to its very end."""
    once_s = np.r_[start_s, _beats_inside(track, start_s, end_s)] - start_s
    length_s = end_s - start_s
    return np.r_[(once_s + length_s * np.arange(plays)[:, None]).ravel(), length_s * plays]


def _beats_inside(track: PlannedTrack, start_s: float, end_s: float) -> np.ndarray:
    beats_s = np.asarray(track.beats_s, dtype=float)
    return beats_s[(beats_s > start_s + ON_BEAT_S) & (beats_s < end_s - ON_BEAT_S)]


def _body(
    track: PlannedTrack,
    start_s: float,
    end_s: float,
    entry: _Side,
    leaving: _Side,
    bpm: float | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Knots where a track plays alone: it ramps to its own tempo, and on to the next overlap's."""
    if end_s <= start_s:
        return np.array([start_s]), np.zeros(1)
    inner_s = _beats_inside(track, start_s, end_s)
    if not len(inner_s):
        inner_s = np.arange(start_s, end_s - ON_BEAT_S, beat_length_s(track))[1:]
    knots_s = np.r_[start_s, inner_s, end_s]
    middles_s = (knots_s[:-1] + knots_s[1:]) / 2
    own = _own_stretch(track, bpm)
    bar_s = beat_length_s(track) * (track.beats_per_bar or 4)
    log_stretch = np.full(len(middles_s), math.log(own))
    for side, nearest_bar, away_s in (
        (entry, slice(-5, None), middles_s - start_s),
        (leaving, slice(5), end_s - middles_s),
    ):
        if side is not _NO_SIDE:
            step = math.log(side.stretch(nearest_bar) / own)
            bars = np.clip(math.ceil(abs(step) / RAMP_PER_BAR), *RAMP_BARS)
            log_stretch += step * np.maximum(0, 1 - away_s / min(bars * bar_s, end_s - start_s))
    return knots_s, np.r_[0, np.cumsum(np.diff(knots_s) * np.exp(log_stretch))]

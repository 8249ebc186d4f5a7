"""Playing a score: when every beat, section and note falls."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from library.structure.form import Section
from mixer.demo.drums import DRUMS
from mixer.demo.notation import Chord, Step
from mixer.demo.score import Part, Score

_DRIFT_PERIOD_BEATS = 96


@dataclass(frozen=True)
class Note:
    part: str
    start_s: float
    length_s: float
    velocity: float
    pitch: int | None  # a MIDI number; None for a drum


@dataclass(frozen=True, eq=False)
class Performance:
    beats_s: np.ndarray  # (beats,)
    positions: np.ndarray  # (beats,) place in the bar; 0 on a downbeat
    sections: tuple[Section, ...]
    notes: tuple[Note, ...]

    @property
    def downbeats_s(self) -> np.ndarray:
        return self.beats_s[self.positions == 0]


def perform(
    score: Score,
    *,
    seed: int = 0,
    lead_in_s: float = 0.0,
    drift: float = 0.0,
    jitter_ms: float = 0.0,
) -> Performance:
    """`drift` is the share by which the tempo wanders; `jitter_ms` how loosely notes are timed."""
    random = np.random.default_rng(seed)
    metres = [passage.beats_per_bar or score.beats_per_bar for passage in score.passages]
    counts = [each.bars * metre for each, metre in zip(score.passages, metres, strict=True)]
    bpms = np.repeat([float(passage.bpm or score.bpm) for passage in score.passages], counts)
    beats = np.arange(len(bpms) + 1)
    bpms *= 1 + drift * np.sin(2 * np.pi * (beats[:-1] / _DRIFT_PERIOD_BEATS + random.random()))
    edges_s = lead_in_s + np.concatenate([[0], np.cumsum(60 / bpms)])

    written = list(_written_notes(score, metres))
    spans = np.array([span for _, span, _, _ in written]).reshape(-1, 2)
    starts_s, ends_s = np.interp(_swung(spans, score), beats, edges_s).T
    late_s = np.maximum(random.normal(0, jitter_ms / 1000, len(written)), -starts_s)
    touches = random.uniform(0.9, 1, len(written))  # so that no repeat is sample-identical
    notes = tuple(
        Note(part, float(start + late), float(end - start), float(velocity * touch), pitch)
        for (part, _, velocity, pitch), start, end, late, touch in zip(
            written, starts_s, ends_s, late_s, touches, strict=True
        )
    )
    bounds_s = edges_s[np.cumsum([0, *counts])].tolist()
    sections = tuple(
        Section(bounds_s[k], bounds_s[k + 1], passage.label, passage.role)
        for k, passage in enumerate(score.passages)
    )
    positions = [np.arange(count) % metre for count, metre in zip(counts, metres, strict=True)]
    return Performance(edges_s[:-1], np.concatenate(positions).astype(np.int8), sections, notes)


def _written_notes(
    score: Score, metres: list[int]
) -> Iterator[tuple[str, tuple[float, float], float, int | None]]:
    """The part, the span in beats, the velocity and the pitch of every note."""
    downbeat = 0
    for passage, metre in zip(score.passages, metres, strict=True):
        for bar in range(passage.bars):
            chord = passage.chords[bar % len(passage.chords)]
            for name in passage.parts:
                part = score.parts[name]
                for step in part.pattern[bar % len(part.pattern)]:
                    start = downbeat + step.start * metre
                    for pitch in _pitches(part, step, chord):
                        played = None if pitch is None else pitch + score.transpose
                        yield name, (start, start + step.length * metre), step.velocity, played
            downbeat += metre


def _pitches(part: Part, step: Step, chord: Chord) -> tuple[int | None, ...]:
    if part.instrument in DRUMS:
        return (None,)
    if step.note is not None:
        return (step.note,)
    if step.degree is not None:
        return (chord.tone(step.degree, part.lowest),)
    return chord.voicing(part.lowest)


def _swung(beats: np.ndarray, score: Score) -> np.ndarray:
    pairs, within = np.divmod(beats / score.swing_beats, 1)
    return (pairs + np.interp(within, [0, 0.5, 1], [0, score.swing, 1])) * score.swing_beats

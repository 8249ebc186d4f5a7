"""Algorithm 1: repeats in a monophonic transcription, by extending matches note by note."""

from collections.abc import Sequence

import numpy as np

from library.harmony.melody import Note
from library.structure.repeats.clusters import Pair, Segment, plausible

_SEMITONES = 0.6
_DURATION_RATIO = 1.4
_DURATION_SLACK_S = 0.06
_SHORT_S = 0.2
_LEAST_NOTES = 6
_LONGEST_REST_S = 3.0

# Notes (skipped, taken) after each segment, in the order tried. Two taken notes are consolidated.
_MOVES = (
    ((0, 1), (0, 1)),
    ((0, 2), (0, 1)),
    ((0, 1), (0, 2)),
    ((0, 2), (0, 2)),
    ((1, 1), (0, 1)),
    ((0, 1), (1, 1)),
    ((1, 1), (1, 1)),
)


def find_note_repeats(notes: Sequence[Note]) -> list[Pair]:
    pitches = np.array([note.pitch for note in notes])
    open_starts = np.triu(np.abs(pitches[:, None] - pitches) < _SEMITONES, _LEAST_NOTES)
    pairs = []
    for i, j in np.argwhere(open_starts).tolist():
        if not open_starts[i, j] or not _alike(notes[i], notes[j]):
            continue
        i_end, j_end = _extend(notes, i, j)
        pair = _span(notes[i:i_end]), _span(notes[j:j_end])
        if min(i_end - i, j_end - j) >= _LEAST_NOTES and plausible(pair):
            open_starts[i:i_end, j:j_end] = False  # these would only find parts of this pair
            pairs.append(pair)
    return pairs


def _extend(notes: Sequence[Note], i: int, j: int) -> tuple[int, int]:
    """The ends of the longest match from notes i and j. The first may not run into the second."""
    ends = reached = i + 1, j + 1
    while True:
        for move in _MOVES:
            first = _next_note(notes, reached[0], j, *move[0])
            second = _next_note(notes, reached[1], len(notes), *move[1])
            skips = move[0][0] + move[1][0]
            # Skipping on both sides, or twice running, would soon match anything.
            if skips and reached != ends:
                continue
            if (
                skips == 2
                and first
                and second
                and max(notes[k].duration_s for k in reached) > _SHORT_S
            ):
                continue
            if first and second and _alike(first, second):
                reached = reached[0] + sum(move[0]), reached[1] + sum(move[1])
                ends = ends if skips else reached
                break
        else:
            return ends


def _next_note(notes: Sequence[Note], at: int, limit: int, skip: int, take: int) -> Note | None:
    if at + skip + take > limit:
        return None
    first, last = notes[at + skip], notes[at + skip + take - 1]
    if (
        abs(first.pitch - last.pitch) >= _SEMITONES
        or first.start_s - notes[at - 1].end_s > _LONGEST_REST_S
    ):
        return None
    return first if take == 1 else Note(first.pitch, first.start_s, last.end_s - first.start_s)


def _alike(first: Note, second: Note) -> bool:
    shorter_s, longer_s = sorted((first.duration_s, second.duration_s))
    return (
        abs(first.pitch - second.pitch) < _SEMITONES
        and longer_s <= _DURATION_RATIO * shorter_s + _DURATION_SLACK_S
    )


def _span(notes: Sequence[Note]) -> Segment:
    return Segment(notes[0].start_s, notes[-1].end_s)

"""Where else does this passage occur? Section 9.3 of the paper."""

import numpy as np

from library.structure.repeats.chroma_search import FRAME_S, frame_distances
from library.structure.repeats.clusters import Segment

_CLOSE = 0.6  # an occurrence lies under this share of the distance at an ordinary place
_BEND = 0.5  # the price of a step off the diagonal


def passage_distances(frames: np.ndarray, passage: Segment) -> tuple[np.ndarray, np.ndarray]:
    """For a start on each chroma frame: the mean distance of the best alignment, and its end.

    The alignment may run from half to twice the passage's tempo. One that does not fit is at ∞.
    """
    first, last = (round(time_s / FRAME_S) for time_s in passage)
    count, starts = len(frames), np.arange(len(frames))
    totals, ends = np.zeros(count + 2), np.arange(count + 2)
    totals[-1] = np.inf
    stayed = np.ones(count + 2, bool)
    for frame in frames[first:last][::-1]:  # backwards, so that the result is indexed by start
        stay = np.where(stayed, np.inf, totals)[:-2]
        options = np.stack([stay + _BEND, totals[1:-1], totals[2:] + _BEND])
        advance = options.argmin(axis=0)
        totals[:count] = options[advance, starts] + frame_distances(frame[None], frames)[0]
        ends[:count], stayed[:count] = ends[starts + advance], advance == 0
        totals[count] = np.inf
    return totals[:count] / len(frames[first:last]), ends[:count] * FRAME_S


def find_occurrences(distances: np.ndarray, ends_s: np.ndarray, passage: Segment) -> list[Segment]:
    """The downward spikes of `passage_distances`, apart from the passage itself, in time order."""
    limit = _CLOSE * np.median(distances[np.isfinite(distances)])
    found = [passage]
    for start in np.argsort(distances)[: np.count_nonzero(distances < limit)].tolist():
        candidate = Segment(start * FRAME_S, float(ends_s[start]))
        if all(candidate.overlap_s(other) < candidate.length_s / 4 for other in found):
            found.append(candidate)
    return sorted(found[1:])

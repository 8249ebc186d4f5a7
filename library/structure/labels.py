"""Which sections repeat each other."""

from itertools import pairwise

import numpy as np

from library.structure.bar_sounds import repeat_distance

# Sections are the same if they lie within this, plus this many times the track's repeat distance:
# a band never plays a verse twice as exactly as a sequencer plays a loop.
_SAME, _SAME_PER_REPEAT = 0.15, 1.5
_LEAST_OVERLAP = 0.75  # of the shorter section


def section_gaps(apart: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """(sections, sections) distances, scaled so that under 1 is a repeat."""
    gaps = np.array([_aligned_distances(apart[start:end], cuts) for start, end in pairwise(cuts)])
    return gaps / (_SAME + _SAME_PER_REPEAT * repeat_distance(apart))


def group_sections(gaps: np.ndarray) -> np.ndarray:
    """A number for each section, counted from 0 in order of first appearance."""
    groups = np.zeros(len(gaps), int)
    for section in range(1, len(gaps)):
        earlier = groups[:section]
        to_groups = np.bincount(earlier, gaps[section, :section]) / np.bincount(earlier)
        groups[section] = to_groups.argmin() if to_groups.min() < 1 else len(to_groups)
    return groups


def _aligned_distances(rows: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """From one section's rows to every section: the mean bar for bar, at the best offset."""
    bars, lengths = len(rows), np.diff(cuts)
    # Number the diagonals of each section's block, leaving room so that no two blocks share one.
    room = bars * np.arange(len(lengths))
    diagonals = np.arange(cuts[-1]) + room.repeat(lengths) + np.arange(bars)[::-1, None]
    overlaps = np.bincount(diagonals.ravel())
    means = np.bincount(diagonals.ravel(), rows.ravel()) / np.maximum(overlaps, 1)
    least = _LEAST_OVERLAP * np.minimum(lengths, bars).repeat(lengths + bars)[:-1]
    return np.minimum.reduceat(np.where(overlaps >= least, means, np.inf), cuts[:-1] + room)

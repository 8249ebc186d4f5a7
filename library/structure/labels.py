"""Which sections repeat each other."""

from itertools import combinations, pairwise

import numpy as np

from library.structure.bar_sounds import repeat_distance

# Sections are the same if they lie within this, plus this many times the track's repeat distance:
# a band never plays a verse twice as exactly as a sequencer plays a loop.
_SAME, _SAME_PER_REPEAT = 0.15, 1.5
_LEAST_OVERLAP = 0.75  # of the shorter section


def section_gaps(apart: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """(sections, sections) distances, scaled so that under 1 is a repeat."""
    spans = [slice(start, end) for start, end in pairwise(cuts)]
    gaps = np.zeros((len(spans), len(spans)))
    for (i, first), (j, second) in combinations(enumerate(spans), 2):
        gaps[i, j] = gaps[j, i] = _aligned_distance(apart[first, second])
    return gaps / (_SAME + _SAME_PER_REPEAT * repeat_distance(apart))


def group_sections(gaps: np.ndarray) -> np.ndarray:
    """A number for each section, counted from 0 in order of first appearance."""
    groups = np.zeros(len(gaps), int)
    for section in range(1, len(gaps)):
        earlier = groups[:section]
        to_groups = np.bincount(earlier, gaps[section, :section]) / np.bincount(earlier)
        groups[section] = to_groups.argmin() if to_groups.min() < 1 else len(to_groups)
    return groups


def _aligned_distance(block: np.ndarray) -> float:
    """The mean distance bar for bar, at the best offset of one section against the other."""
    rows, columns = block.shape
    offsets = (np.arange(columns) - np.arange(rows)[:, None] + rows - 1).ravel()
    overlaps = np.bincount(offsets)
    means = np.bincount(offsets, block.ravel()) / overlaps
    return means[overlaps >= _LEAST_OVERLAP * min(rows, columns)].min()

"""Which sections repeat each other."""

from itertools import pairwise

import numpy as np

from library.structure.bar_sounds import repeat_distance

# Sections are the same if they lie within this, plus this many times the track's repeat distance.
_SAME, _SAME_PER_REPEAT = 0.15, 1.5
_LEAST_OVERLAP = 0.75  # of the shorter section


def group_sections(apart: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """A number for each section, counted from 0 in order of first appearance."""
    spans = [slice(start, end) for start, end in pairwise(cuts)]
    limit = _SAME + _SAME_PER_REPEAT * repeat_distance(apart)
    groups = np.zeros(len(spans), int)
    for count, span in enumerate(spans[1:], 1):
        gaps = [_aligned_distance(apart[span, earlier]) for earlier in spans[:count]]
        to_groups = np.bincount(groups[:count], gaps) / np.bincount(groups[:count])
        groups[count] = to_groups.argmin() if to_groups.min() < limit else len(to_groups)
    return groups


def _aligned_distance(block: np.ndarray) -> float:
    """The mean distance bar for bar, at the best offset of one section against the other."""
    rows, columns = block.shape
    offsets = (np.arange(columns) - np.arange(rows)[:, None] + rows - 1).ravel()
    overlaps = np.bincount(offsets)
    means = np.bincount(offsets, block.ravel()) / overlaps
    return means[overlaps >= _LEAST_OVERLAP * min(rows, columns)].min()

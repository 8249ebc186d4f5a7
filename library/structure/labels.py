"""Which sections repeat each other."""

from itertools import pairwise

import numpy as np


def group_sections(apart: np.ndarray, cuts: np.ndarray) -> list[int]:
    mean = apart.mean(axis=0)
    spans = [slice(start, end) for start, end in pairwise(cuts)]
    groups: list[int] = []
    for span in spans:
        gaps = [mean[span, other].min(axis=1).mean() for other in spans[: len(groups)]]
        groups.append(
            groups[int(np.argmin(gaps))] if min(gaps, default=9) < 0.5 else len(set(groups))
        )
    return groups

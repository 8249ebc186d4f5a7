"""Foote's novelty: a checkerboard kernel slid down the diagonal of a self-similarity matrix."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from library.structure.form import Section, letter


def checkerboard(half: int) -> np.ndarray:
    """(2 half, 2 half): within-side similarity counts for, across counts against.

    Its response is the mean similarity within the two sides less the mean across them.
    """
    side = np.repeat(np.array([-1, 1], np.float32), half)
    return np.outer(side, side) / (2 * half**2)


def diagonal_blocks(matrix: np.ndarray, half: int) -> np.ndarray:
    """(frames, 2 half, 2 half): block n is centred on the edge before frame n.

    The matrix is mirrored at its ends, where nothing is then new.
    """
    padded = np.pad(matrix, half, mode="symmetric")
    blocks = sliding_window_view(padded, (2 * half, 2 * half))
    return np.moveaxis(blocks.diagonal(), -1, 0)[: len(matrix)]


def novelty(similarity: np.ndarray, half: int) -> np.ndarray:
    """(frames,) how much the `half` frames from n on differ from the `half` frames before n."""
    return np.einsum("nij,ij->n", diagonal_blocks(similarity, half), checkerboard(half))


def label_alike(
    frames: np.ndarray, step_s: float, cuts_s: np.ndarray, duration_s: float, alike: float
) -> tuple[Section, ...]:
    """Sections between the cuts. One takes an earlier one's label if the cosine of their mean
    frames reaches `alike`.
    """
    edges_s = [0.0, *map(float, cuts_s), duration_s]
    starts = np.clip(np.array(edges_s[:-1]) / step_s, 0, len(frames) - 1).astype(int)
    means = np.add.reduceat(frames, starts, axis=0)
    means /= np.linalg.norm(means, axis=1, keepdims=True) + 1e-12
    groups = [0]
    for section in range(1, len(means)):
        cosines = means[:section] @ means[section]
        groups.append(groups[cosines.argmax()] if cosines.max() >= alike else max(groups) + 1)
    return tuple(map(Section, edges_s, edges_s[1:], map(letter, groups)))

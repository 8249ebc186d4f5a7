"""Foote's novelty: a checkerboard kernel slid down the diagonal of a self-similarity matrix."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def checkerboard(half: int) -> np.ndarray:
    """(2 half, 2 half): within-side similarity counts for, across counts against.

    Its response is the mean similarity within the two sides less the mean across them.
    """
    side = np.repeat(np.float32([-1, 1]), half)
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

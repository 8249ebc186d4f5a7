"""Arithmetic on sequences of frames, with time on axis 0."""

import numpy as np


def moving_mean(values: np.ndarray, width: int) -> np.ndarray:
    """The mean over an odd `width` around each row, and over what there is near the ends."""
    total = np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0, dtype=np.float64)])
    rows = np.arange(len(values))
    first, last = np.maximum(rows - width // 2, 0), np.minimum(rows + width // 2 + 1, len(values))
    return ((total[last] - total[first]).T / (last - first)).T


def mirrored_mean(values: np.ndarray, width: int) -> np.ndarray:
    """The same with the rows mirrored at the ends, in the precision of `values`."""
    padding = [(width // 2, width // 2)] + [(0, 0)] * (values.ndim - 1)
    sums, total = np.pad(values, padding, mode="symmetric"), np.zeros_like(values)
    # Sums of 1, 2, 4... rows add up to any width. A running sum would need double precision.
    for bit in range(width.bit_length()):
        if width >> bit & 1:
            total += sums[width % 2**bit :][: len(values)]
        if width >> bit > 1:
            sums = sums[: -(2**bit)] + sums[2**bit :]
    total /= width
    return total


def frame_means(frames: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The mean of `frames` between neighbouring edges, which may fall inside a frame."""
    place = np.clip(edges + 0.5, 0, len(frames) - 1e-6)
    whole = place.astype(int)
    column = (slice(None),) + (None,) * (frames.ndim - 1)
    sums = np.add.reduceat(frames, whole, axis=0)[:-1] * (np.diff(whole) > 0)[column]
    sums = sums + np.diff(frames[whole] * (place - whole)[column], axis=0)
    return (np.maximum(sums, 0) / np.diff(edges)[column]).astype(np.float32)


def unit_frames(frames: np.ndarray) -> np.ndarray:
    """(frames, features) less their mean, at unit length, so that a dot product is a cosine.

    Without the mean removed, all spectra of one recording point nearly the same way.
    """
    centred = (frames - frames.mean(axis=0)).astype(np.float32, copy=False)
    return centred / (np.sqrt(np.vecdot(centred, centred))[:, None] + np.float32(1e-12))

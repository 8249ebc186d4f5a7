"""Arithmetic on sequences of frames, with time on axis 0."""

import numpy as np


def running_total(values: np.ndarray) -> np.ndarray:
    """The float64 sum of the rows before each row, and then of them all."""
    total = np.zeros((len(values) + 1, *values.shape[1:]))
    np.add.accumulate(values, axis=0, dtype=np.float64, out=total[1:])
    return total


def moving_mean(values: np.ndarray, width: int) -> np.ndarray:
    """The mean over an odd `width` around each row, and over what there is near the ends."""
    return moving_means(values, width)[0]


def moving_means(values: np.ndarray, *widths: int) -> list[np.ndarray]:
    """The same for several widths, from one running total."""
    reach, count = max(widths) // 2, len(values)
    rows = np.minimum(np.maximum(np.arange(-reach, count + reach + 1), 0), count)
    total, means = running_total(values)[rows], []
    for width in widths:
        first, last = (slice(k, k + count) for k in (reach - width // 2, reach + width // 2 + 1))
        means.append(((total[last] - total[first]).T / (rows[last] - rows[first])).T)
    return means


def mirrored_mean(values: np.ndarray, width: int) -> np.ndarray:
    """`moving_mean` with the rows mirrored at the ends, in the precision of `values`."""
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

"""Jensen's boundaries: peaks of heavily smoothed novelty, followed down to the unsmoothed curve."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

SCALES = (5.0, 3.5, 2.0, 1.0, 0.5)  # σ of the five smoothings, in values of the curve
_TRUNCATE = 3
_STRAY = 6  # how far a peak may move on its way down
REACH = round(_TRUNCATE * SCALES[0]) + 1  # values either side that can affect a peak
LATENESS = REACH + _STRAY  # how long after a boundary it is certain to be known


def scale_space(curve: np.ndarray) -> np.ndarray:
    """(scales + 1, values): equation 2 at each σ, and last the curve itself."""
    smoothed = [gaussian_filter1d(curve, s, mode="nearest", truncate=_TRUNCATE) for s in SCALES]
    return np.stack([*smoothed, curve])


def follow_peaks(curve: np.ndarray, least: float) -> list[int]:
    """Where each maximum of the coarsest scale ends up, for those at least REACH from the ends."""
    space = scale_space(curve)
    slope = np.diff(space[0])
    # The first derivative crosses zero, downwards: the second is negative.
    peaks = np.flatnonzero((slope[:-1] > 0) & (slope[1:] <= 0)) + 1
    peaks = peaks[(peaks >= REACH) & (peaks < len(curve) - REACH) & (space[0, peaks] >= least)]
    return [
        _follow(space[1:, peak - _STRAY : peak + _STRAY + 1]) + int(peak) - _STRAY for peak in peaks
    ]


def _follow(space: np.ndarray) -> int:
    """From the middle, climb to the nearest maximum of each finer scale in turn."""
    place = space.shape[1] // 2
    for curve in space:
        while True:
            first = max(place - 1, 0)
            higher = first + int(curve[first : place + 2].argmax())
            if curve[higher] <= curve[place]:
                break
            place = higher
    return place

"""Riding the fader over the quiet stretches next to a transition, so that it leaves no hole."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from library.features.levels import CONTOUR_RATE
from mixer.planning.transitions.outline import Outline

_WANTED_LU = -4.5  # a quiet intro should still sound like one
_MOST_DB = 12
_NOISE_LU = -32  # what lies under this is not music to be brought up
_SETTLED_S = 30  # after a transition, a lull is heard as the song's own
_KNOT_S = 2
_SHORTEST_S = 5


def lifts_db(
    shape: Outline, start_s: float, end_s: float, entered_s: float | None, leaves: bool
) -> tuple[tuple[float, float], ...]:
    """Knots of (time, gain) for the part from `start_s` to `end_s` that a mix plays.

    `entered_s` is where the transition into it ends, if there is one.
    """
    knots: list[tuple[float, float]] = []
    reach = _KNOT_S * CONTOUR_RATE
    for first_s, last_s in shape.lulls_s.tolist():
        after_entry = entered_s is not None and first_s < entered_s + _SETTLED_S
        before_exit = leaves and last_s >= end_s - _KNOT_S and len(shape.lines_s) > 0
        last_s = min(last_s, shape.faint_s)
        if min(last_s, end_s) - max(first_s, start_s) < _SHORTEST_S or not (
            after_entry or before_exit
        ):
            continue
        # The gain must be down again before the music is up, so the loudest nearby level counts.
        nearby_lu = sliding_window_view(np.pad(shape.short_term_lu, reach // 2, "edge"), reach + 1)
        times_s = np.arange(max(first_s, start_s), min(last_s, end_s + _KNOT_S) - 1, _KNOT_S)
        levels_lu = nearby_lu[
            np.minimum(times_s * CONTOUR_RATE, len(nearby_lu) - 1).astype(int)
        ].max(axis=1)
        gains_db = np.clip(_WANTED_LU - levels_lu, 0, _MOST_DB) * (levels_lu > _NOISE_LU)
        if first_s > start_s:
            gains_db[0] = 0
        knots += zip(times_s.round(1).tolist(), gains_db.round(1).tolist(), strict=True)
        if last_s < min(end_s, shape.faint_s):
            knots.append((round(last_s, 1), 0.0))
    return tuple(knots) if any(gain_db for _, gain_db in knots) else ()

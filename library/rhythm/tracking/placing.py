"""From roughly tracked beats to exact ones, steady by regions where the music is."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from library.rhythm.tracking.activations import Activations, sample
from library.rhythm.tracking.onsets import OFFSETS_S, common_offset_s, onset_profiles

_SNAP_S = 0.012  # how far one onset may draw its beat from where the network put it
_NEIGHBOURS = np.array([0.25, 0.7, 1, 0.7, 0.25])
_HUMAN_S = 0.03  # a beat further than this from its neighbours' line is a real pause or edit
_REGION_S = 0.012  # a region is steady when no beat strays further than this from its line
_REGION_BEATS = 24


def on_onsets(mono: np.ndarray, activations: Activations, beats_s: np.ndarray) -> np.ndarray:
    """Each beat moved to the middle of the network's peak, and then to the onset nearest it."""
    around_s = beats_s[:, None] + np.linspace(-0.04, 0.04, 9)
    beats_s = np.average(around_s, axis=1, weights=sample(activations.beat, around_s) ** 3 + 1e-3)
    profiles = onset_profiles(mono, beats_s)
    nearness = np.exp(-0.5 * ((OFFSETS_S - common_offset_s(profiles)) / _SNAP_S) ** 2)
    return beats_s + OFFSETS_S[((profiles + 0.02 * profiles.mean() + 1e-12) * nearness).argmax(1)]


def evened(beats_s: np.ndarray) -> np.ndarray:
    """Without the jitter of single notes, which a stretcher would turn into flutter."""
    smooth_s = beats_s.copy()
    lines_s = sliding_window_view(beats_s, len(_NEIGHBOURS)) @ (_NEIGHBOURS / _NEIGHBOURS.sum())
    smooth_s[2:-2] = np.where(np.abs(lines_s - beats_s[2:-2]) < _HUMAN_S, lines_s, beats_s[2:-2])
    for first, last in pairwise(_corners(smooth_s)):
        if last - first >= _REGION_BEATS:
            numbers = np.arange(first + 1, last)
            smooth_s[numbers] = np.polyval(np.polyfit(numbers, beats_s[numbers], 1), numbers)
    return smooth_s


def _corners(beats_s: np.ndarray) -> list[int]:
    """Split at the beat furthest from a constant tempo until all parts are steady or short."""
    corners, spans = {0, len(beats_s) - 1}, [(0, len(beats_s) - 1)]
    while spans:
        first, last = spans.pop()
        if last - first < _REGION_BEATS:
            continue
        part_s = beats_s[first : last + 1]
        strays_s = np.abs(part_s - np.linspace(part_s[0], part_s[-1], len(part_s)))
        if strays_s.max() > _REGION_S:
            corner = first + int(strays_s.argmax())
            corners.add(corner)
            spans += [(first, corner), (corner, last)]
    return sorted(corners)

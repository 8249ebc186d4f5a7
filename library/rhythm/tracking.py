"""From features to a grid."""

import numpy as np

from library.analysis.features import FRAME_RATE, PITCH_RATE, Features
from library.rhythm.attacks import attack_profiles, common_offset_s
from library.rhythm.grid import Grid, beat_numbers
from library.rhythm.phrases import find_phrases
from library.rhythm.steady import round_bpm, sample, sharpest_bpm, strongest_phase_s

_SHORTEST_S = 8


def find_grid(features: Features, *, bpm_hint: float | None = None) -> Grid | None:
    """The beats and bars of a track, or None where it has no pulse to follow."""
    curve = features.onsets @ np.array([2, 1, 0.3], np.float32)
    if features.duration_s < _SHORTEST_S or not curve.any():
        return None
    curve = np.maximum(curve - np.convolve(curve, np.ones(43) / 43, "same"), 0)
    bpm = round_bpm(sharpest_bpm(curve, 95, 190), features.duration_s)
    period_s = 60 / bpm
    anchor_s = strongest_phase_s(curve, period_s)
    halves_s = np.arange(anchor_s, features.duration_s, period_s / 2)
    edges = np.minimum(np.rint(halves_s * PITCH_RATE).astype(int), len(features.chroma) - 1)
    chroma = np.cumsum(features.chroma, axis=0)[edges]
    change = np.abs(chroma[8:] - 2 * chroma[4:-4] + chroma[:-8]).sum(axis=1)
    edges = np.minimum(np.rint(halves_s * FRAME_RATE).astype(int), len(features.mel) - 1)
    sound = np.cumsum(np.cbrt(features.mel), axis=0)[edges]
    turn = np.abs(sound[16:] - 2 * sound[8:-8] + sound[:-16]).sum(axis=1) ** 2
    evidence = (change / change.mean())[4:-4] + turn / turn.mean()
    evidence += 0.1 * sample(curve, halves_s[8:-8]) / sample(curve, halves_s).mean()
    anchor_s += np.argmax([evidence[k::8].mean() for k in range(8)]) * period_s / 2
    numbers = beat_numbers(anchor_s, period_s, 0, features.duration_s)
    anchor_s += common_offset_s(attack_profiles(features.mono, anchor_s + numbers * period_s))
    numbers = beat_numbers(anchor_s, period_s, 0, features.duration_s)
    beats_s, positions = anchor_s + numbers * period_s, (numbers % 4).astype(np.int8)
    phrases = find_phrases(features, beats_s[positions == 0])
    trust = np.full(len(phrases), 0.9, np.float32)
    return Grid(beats_s, positions, bpm, 4, True, 0.9, 0.9, trust, trust, phrases)

"""How intense a whole track is, on one scale for all music."""

import numpy as np

from library.features.spectrograms import Features
from library.rhythm.grid import Grid

_BLOCK = 172  # frames: two seconds
_SILENT = 1e-5

# Each is the value of middling pop music, a usual deviation from it, and the weight of one.
_FULLNESS = 0.36, 0.04, 0.45  # how evenly the spectrum is filled: bright, dense or distorted
_ACTIVITY = 0.82, 0.12, 0.35  # onsets above the bass
_DRIVE = 0.22, 0.04, 0.25  # onsets in the bass
_PACE = np.log2(122), 0.28, 0.5
_FASTEST = 1.5  # deviations; a tempo further out is as likely to be read in half or double time
_MIDDLING = 0.2  # where it puts such music on the logistic curve: at 0.55


def measure_energy(features: Features, grid: Grid | None) -> float | None:
    """From 0 for calm to 1 for intense, judged on the louder half of the track at any gain.

    None for silence, and for less than two seconds.
    """
    count = len(features.mel) // _BLOCK
    mel = features.mel[: count * _BLOCK].reshape(count, _BLOCK, features.mel.shape[1])[:, ::4]
    if not count or mel.max() < _SILENT:
        return None
    powers = np.square(mel).sum(axis=(1, 2)) / mel.shape[1]
    louder = (powers >= np.sort(powers)[count // 2]) & (powers > 0)
    gain = powers[louder].mean() ** (-1 / 6)  # loudness grows as the cube root of the amplitude
    onsets = features.onsets[: count * _BLOCK].reshape(count, _BLOCK, 3)[louder]
    low, middle, high = gain * onsets.reshape(-1, 3).mean(axis=0)
    measured = [
        (gain * np.cbrt(mel[louder]).mean(), _FULLNESS),
        (middle + high, _ACTIVITY),
        (low, _DRIVE),
    ]
    score = sum(weight * (value - usual) / step for value, (usual, step, weight) in measured)
    return float(1 / (1 + np.exp(-(_MIDDLING + score + _pace(grid)))))


def _pace(grid: Grid | None) -> float:
    """A tempo counts as far as its beat can be heard, and no beat counts as a slow one."""
    usual, step, weight = _PACE
    if grid is None:
        return -weight
    pace = np.clip((np.log2(grid.bpm) - usual) / step, -_FASTEST, _FASTEST)
    return float(weight * (grid.beat_confidence * (pace + 1) - 1))

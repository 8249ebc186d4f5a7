"""Placing beats on the onsets in the waveform, far more finely than a spectrogram can."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from library.features.spectrograms import SAMPLE_RATE

_STEP = 16  # samples, 0.7 ms
_BEFORE, _AFTER = 10, 4  # steps compared either side of an onset
_REACH = 56  # steps searched either side of a beat, 40 ms
OFFSETS_S = np.arange(-_REACH, _REACH + 1) * _STEP / SAMPLE_RATE


def onset_profiles(mono: np.ndarray, beats_s: np.ndarray) -> np.ndarray:
    """(beats, OFFSETS_S): how sharply the sound rises at each small distance from each beat."""
    steps = _BEFORE + 2 * _REACH + _AFTER
    size = steps * _STEP + 1
    starts = np.rint(beats_s * SAMPLE_RATE).astype(int) - (_BEFORE + _REACH) * _STEP - 1
    inside = (starts >= 0) & (starts + size <= len(mono))
    # The first difference favours the click of an onset over the slow swing of a bass note.
    slope = np.diff(sliding_window_view(mono, size)[starts[inside]], axis=1)
    blocks = slope.reshape(len(slope), steps, _STEP)
    energy = np.einsum("bsi,bsi->bs", blocks, blocks)
    total = np.pad(np.cumsum(energy, axis=1, dtype=np.float64), ((0, 0), (1, 0)))
    now = total[:, _BEFORE:-_AFTER]
    before = (now - total[:, : -_BEFORE - _AFTER]) / _BEFORE
    after = (total[:, _BEFORE + _AFTER :] - now) / _AFTER
    profiles = np.zeros((len(beats_s), len(OFFSETS_S)))
    profiles[inside] = np.maximum(after**0.25 - before**0.25, 0) ** 2
    return profiles


def common_offset_s(profiles: np.ndarray) -> float:
    """How far from the beats their onsets lie. Near the beat is likelier than far from it."""
    nearness = np.exp(-0.5 * (OFFSETS_S / 0.03) ** 2)
    return float(OFFSETS_S[((profiles.sum(axis=0) + 1e-12) * nearness).argmax()])

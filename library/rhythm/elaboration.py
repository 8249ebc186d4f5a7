"""Parry & Essa's rhythmic elaboration: whether one rhythm holds every onset of another.

A segment is one bar of a non-negative envelope, on the last axis. Leading axes broadcast.
"""

import numpy as np


def elab(si: np.ndarray, sj: np.ndarray) -> np.ndarray:
    """Equation 1: near 0 when `si` elaborates `sj`, up to 1 when they share no onset.

    As printed the equation is always 0; this is its reconstruction from Tanguiane's rule.
    The segments are taken as they are, neither shifted nor normalised. Everything elaborates
    silence.
    """
    return _mismatch(_dot(si, sj), _dot(sj, sj))


def cosine_distance(si: np.ndarray, sj: np.ndarray) -> np.ndarray:
    """Equation 2. Silence is at 0 from silence and at 1 from everything else."""
    return _cosine_distance(_dot(si, sj), _dot(si, si), _dot(sj, sj))


def trans(shared: np.ndarray, own_i: np.ndarray, own_j: np.ndarray) -> np.ndarray:
    """Equation 4, the transition rating: near 0 when either segment elaborates the other.

    It takes the products si·sj, si·si and sj·sj, which one matrix product gives for many pairs.
    """
    return np.minimum(_mismatch(shared, own_j), _mismatch(shared, own_i))


def elaboration_matrix(segments: np.ndarray) -> np.ndarray:
    """elab(row, column) for (bars, steps), each pair normalised and shifted to its best fit."""
    shared = correlation_peaks(normalise(segments))
    return _mismatch(shared, shared.diagonal()[None, :])


def cosine_matrix(segments: np.ndarray) -> np.ndarray:
    """The cosine distances of (bars, steps), each pair shifted to its best fit."""
    shared = correlation_peaks(normalise(segments))
    return _cosine_distance(shared, shared.diagonal()[:, None], shared.diagonal()[None, :])


def complexity(matrix: np.ndarray) -> np.ndarray:
    """Equation 3, per bar. It is positive for a simple bar: one that the others elaborate."""
    return matrix.sum(axis=1) - matrix.sum(axis=0)


def normalise(segments: np.ndarray) -> np.ndarray:
    """Each segment over its own maximum, as float32. Silence stays silent."""
    segments = np.asarray(segments, np.float32)
    peaks = segments.max(axis=-1, keepdims=True)
    return segments / np.where(peaks > 0, peaks, 1)


def bar_segments(
    envelope: np.ndarray, rate: float, downbeats_s: np.ndarray, steps: int
) -> np.ndarray:
    """Cut an envelope at the bar lines and stretch each bar to `steps` values, (bars, steps).

    A value is the mean over its step, so that no attack can fall between two steps.
    """
    bars = max(len(downbeats_s) - 1, 0)
    if not bars:
        return np.zeros((0, steps), np.float32)
    centres = np.interp(np.arange(bars * steps + 1) / steps, np.arange(bars + 1), downbeats_s)
    widths = np.diff(centres)
    edges = (centres - np.append(widths, widths[-1]) / 2) * rate + 0.5
    area = np.interp(
        edges, np.arange(len(envelope) + 1), np.append(0, np.cumsum(envelope, 0, float))
    )
    return normalise((np.diff(area) / np.diff(edges)).reshape(bars, steps))


def _dot(si: np.ndarray, sj: np.ndarray) -> np.ndarray:
    floats = np.result_type(np.asarray(si), np.asarray(sj), np.float32)
    return np.vecdot(np.asarray(si, floats), np.asarray(sj, floats))


def _mismatch(shared: np.ndarray, own: np.ndarray) -> np.ndarray:
    low, high = np.minimum(shared, own), np.maximum(shared, own)
    return (high - low) / np.where(high > 0, high, 1)


def _cosine_distance(shared: np.ndarray, own_i: np.ndarray, own_j: np.ndarray) -> np.ndarray:
    norms = np.sqrt(own_i * own_j)
    cosine = np.where(norms > 0, shared / np.where(norms > 0, norms, 1), own_i == own_j)
    return np.maximum(1 - cosine, 0)


def correlation_peaks(segments: np.ndarray) -> np.ndarray:
    """The peak of each pair's circular cross-correlation, (bars, bars).

    Shifting j forwards against i is shifting i backwards against j, so half the shifts will do.
    """
    steps = segments.shape[1]
    doubled = np.concatenate([segments, segments], axis=1)
    peaks = segments @ segments.T
    for shift in range(1, steps // 2 + 1):
        np.maximum(peaks, segments @ doubled[:, shift : shift + steps].T, out=peaks)
    return np.maximum(peaks, peaks.T)

"""A small convolutional network that says where beats and downbeats are likely.

Its weights come from benchmarks/training/beats.py, which holds the same layers in PyTorch.
"""

from dataclasses import dataclass

import numpy as np

from library.analysis.weights import shipped_weights

DILATIONS = 1, 1, 2, 4, 8, 16, 32, 64, 3, 9, 27, 1
TAPS = 5
TEMPOS_BPM = np.geomspace(50, 230, 45)


@dataclass(frozen=True, eq=False)
class Likelihoods:
    beat: np.ndarray  # (frames,) log odds of a beat, at `cues.CUE_RATE`
    downbeat: np.ndarray  # (frames,) log odds that a beat here would be a downbeat
    tempo: np.ndarray  # (frames, TEMPOS_BPM) chances


def run_network(cues: np.ndarray) -> Likelihoods:
    weights = shipped_weights("library.rhythm", "network.npz")
    state = _convolve(cues, weights["first"], weights["first_bias"], 1)
    for kernel, bias, dilation in zip(
        weights["layers"], weights["layers_bias"], DILATIONS, strict=True
    ):
        state += _convolve(np.maximum(state, 0), kernel, bias, dilation)
    outputs = state @ weights["last"] + weights["last_bias"]
    tempo = np.exp(outputs[:, 2:] - outputs[:, 2:].max(axis=1, keepdims=True))
    return Likelihoods(outputs[:, 0], outputs[:, 1], tempo / tempo.sum(axis=1, keepdims=True))


def _convolve(state: np.ndarray, kernel: np.ndarray, bias: np.ndarray, dilation: int) -> np.ndarray:
    """(frames, inputs) through a (taps, inputs, outputs) kernel, with zeros beyond the ends."""
    middle = len(kernel) // 2
    result = state @ kernel[middle] + bias
    for tap in range(1, middle + 1):
        reach = tap * dilation
        result[:-reach] += state[reach:] @ kernel[middle + tap]
        result[reach:] += state[:-reach] @ kernel[middle - tap]
    return result

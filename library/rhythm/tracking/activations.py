"""The network's view of a track as curves at the frame rate."""

from dataclasses import dataclass

import numpy as np

from library.features.frames import moving_mean
from library.features.spectrograms import FRAME_RATE, Features
from library.features.weights import sigmoid
from library.rhythm.tracking.network import INPUT_RATE, network_inputs, run_network


@dataclass(frozen=True, eq=False)
class Activations:
    beat: np.ndarray  # (frames,) probability of a beat, at FRAME_RATE
    downbeat: np.ndarray  # (frames,) log odds that a beat here would be a downbeat
    onsets: np.ndarray  # (frames,) onset strength above its surroundings
    tempo: np.ndarray  # (seconds, TEMPOS_BPM) probabilities


def find_activations(features: Features) -> Activations:
    found = run_network(network_inputs(features.mel, features.pitches))
    frames, centres = np.arange(len(features.mel)), 2 * np.arange(len(found.beat)) + 0.5
    onsets = features.onsets @ np.array([2, 1, 0.4], np.float32)
    seconds = np.arange(0, len(found.tempo), INPUT_RATE).astype(int)
    return Activations(
        beat=np.interp(frames, centres, sigmoid(found.beat)),
        downbeat=np.interp(frames, centres, found.downbeat),
        onsets=np.maximum(onsets - moving_mean(onsets, 43), 0),
        tempo=np.add.reduceat(found.tempo, seconds) / INPUT_RATE,
    )


def clear_beats(activations: Activations) -> np.ndarray:
    """The times of the peaks that are likelier to be a beat than not."""
    here = activations.beat[1:-1]
    is_peak = (here > 0.5) & (here > activations.beat[:-2]) & (here >= activations.beat[2:])
    return (np.flatnonzero(is_peak) + 1) / FRAME_RATE


def sample(curve: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    return np.interp(times_s * FRAME_RATE, np.arange(len(curve), dtype=float), curve, 0, 0)

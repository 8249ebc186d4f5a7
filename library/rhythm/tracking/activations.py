"""The network's view of a track as curves at the frame rate, and the tempo that they suggest."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.special import expit

from library.features.frames import moving_mean
from library.features.spectrograms import FRAME_RATE, Features
from library.rhythm.tracking.network import INPUT_RATE, TEMPOS_BPM, network_inputs, run_network

# Log weight by BPM: how readily people count music at each tempo.
_COUNTED_AT = {50: -1.5, 72: -0.5, 85: -0.15, 120: 0, 180: -0.15, 190: -0.4, 205: -1.5, 230: -2.5}
_HINT_WEIGHT = 4  # a BPM tag makes its tempo this many times likelier
_HINT_REACH = 0.03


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
        beat=np.interp(frames, centres, expit(found.beat)),
        downbeat=np.interp(frames, centres, found.downbeat),
        onsets=np.maximum(onsets - moving_mean(onsets, 43), 0),
        tempo=np.add.reduceat(found.tempo, seconds) / INPUT_RATE,
    )


def likely_bpm(activations: Activations, hint: float | None) -> float:
    """Where the network's own guess at the tempo and the spacing of its beats agree best."""
    bpms = np.geomspace(TEMPOS_BPM[0], TEMPOS_BPM[-1], 600)
    size = fft.next_fast_len(len(activations.beat) + 1024, real=True)
    correlation = fft.irfft(
        np.abs(fft.rfft(activations.beat - activations.beat.mean(), size)) ** 2
    )[:1024]
    lags = np.outer([1, 2], 60 * FRAME_RATE / bpms)
    spacing = np.interp(lags, np.arange(len(correlation)), correlation).mean(axis=0)
    score = np.maximum(spacing / (correlation[0] + 1e-9), 0.01)
    score *= np.interp(bpms, TEMPOS_BPM, activations.tempo.mean(axis=0) + 1e-3)
    around = np.pad(score, 1)
    score *= (score >= around[:-2]) & (score >= around[2:])  # preference must not shift a peak
    score *= np.exp(np.interp(bpms, list(_COUNTED_AT), list(_COUNTED_AT.values())))
    if not hint:
        return float(bpms[score.argmax()])
    score[np.abs(bpms / hint - 1) < _HINT_REACH] *= _HINT_WEIGHT
    bpm = float(bpms[score.argmax()])
    # Half or double time is a matter of taste, and a tag shows the taste of the track's owner.
    return next((k * bpm for k in (0.5, 2) if abs(k * bpm / hint - 1) < _HINT_REACH), bpm)


def clear_beats(activations: Activations) -> np.ndarray:
    """The times of the peaks that are likelier to be a beat than not."""
    here = activations.beat[1:-1]
    is_peak = (here > 0.5) & (here > activations.beat[:-2]) & (here >= activations.beat[2:])
    return (np.flatnonzero(is_peak) + 1) / FRAME_RATE


def sample(curve: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    return np.interp(times_s * FRAME_RATE, np.arange(len(curve), dtype=float), curve, 0, 0)

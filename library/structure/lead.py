"""How much lead voice or melody sounds in each bar."""

import numpy as np

from library.analysis.features import PITCH_RATE, Features
from library.structure.bar_sounds import note_peaks, step_means


def estimate_lead(features: Features, lines_s: np.ndarray) -> np.ndarray:
    """(bars,) 0 to 1: how far the strongest note in the singing range stands out."""
    strongest = note_peaks(features.pitches)[:, 34:64].max(axis=1)
    share = strongest / (np.sqrt(features.pitches.max(axis=1)) + 1e-3)
    return np.clip(step_means(share[:, None], PITCH_RATE, lines_s, 1).ravel() * 3 - 0.4, 0, 1)

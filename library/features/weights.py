"""The trained models, which ship as plain arrays, and the functions that end their layers.

scipy.special has these too, but importing it takes as long as analysing a track.
"""

from functools import cache
from importlib import resources

import numpy as np


@cache
def shipped_weights(package: str, name: str) -> dict[str, np.ndarray]:
    with resources.files(package).joinpath(name).open("rb") as file:
        return {layer: array.astype(np.float32) for layer, array in np.load(file).items()}


def sigmoid(logits: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(-logits))


def softmax(logits: np.ndarray) -> np.ndarray:
    """Probabilities that sum to 1 along the last axis."""
    odds = np.exp(logits - logits.max(axis=-1, keepdims=True))
    odds /= odds.sum(axis=-1, keepdims=True)
    return odds

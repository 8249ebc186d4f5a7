"""Foote & Cooper's beat spectrum: self-similarity as a function of lag."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class BeatSpectrum:
    values: np.ndarray  # (lags,) float32, from lag 0
    lag_step_s: float

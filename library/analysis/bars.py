"""What each bar of a track holds."""

from dataclasses import dataclass

import numpy as np

STEPS_PER_BEAT = 24


@dataclass(frozen=True, eq=False)
class Bars:
    segments: np.ndarray  # (bars, beats_per_bar * STEPS_PER_BEAT) onset envelopes, 0 to 1
    clarity: np.ndarray  # (bars,) 0 for noise or silence, 1 for a clean pulse
    level_db: np.ndarray  # (bars,) relative to the track's loud bars
    energy: np.ndarray  # (bars,) 0 calm to 1 intense, comparable between tracks
    chroma: np.ndarray  # (bars, 12)
    pitched: np.ndarray  # (bars,) 0 for drums alone, 1 for clear notes
    timbre: np.ndarray  # (bars, coefficients)
    elaboration: np.ndarray  # (bars, bars) Parry & Essa's equation 1, row against column
    complexity: np.ndarray  # (bars,) their equation 3

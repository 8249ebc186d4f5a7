"""How loud a recording is, and where its sound begins and ends."""

from dataclasses import dataclass

import numpy as np

WAVEFORM_RATE = 4


@dataclass(frozen=True, eq=False)
class Levels:
    loudness_lufs: float | None  # ITU-R BS.1770, of the stereo that the renderer will play
    sound_start_s: float
    sound_end_s: float
    bandwidth_hz: float | None
    waveform: np.ndarray  # (seconds * WAVEFORM_RATE,) float32 RMS, for drawing and finding fades

"""Clicks on a grid, to check it by ear."""

import numpy as np

from library.rhythm.grid import Grid

_CLICK_S = 0.03
_BEAT_HZ, _DOWNBEAT_HZ = 1100, 2200
_MUSIC_GAIN, _CLICK_GAIN = 0.5, 0.45


def add_clicks(audio: np.ndarray, rate: int, start_s: float, grid: Grid) -> np.ndarray:
    """A quieter copy of (samples, channels) audio that begins at `start_s` of its track, with a
    click on each beat and a higher one on each downbeat. Consecutive blocks join up."""
    clicked = audio * np.float32(_MUSIC_GAIN)
    starts = np.rint(grid.beats_s * rate).astype(int) - round(start_s * rate)
    length = round(_CLICK_S * rate)
    for beat in np.flatnonzero((starts > -length) & (starts < len(audio))):
        samples = np.arange(max(starts[beat], 0), min(starts[beat] + length, len(audio)))
        time_s = (samples - starts[beat]) / rate
        hz = _BEAT_HZ if grid.positions[beat] else _DOWNBEAT_HZ
        click = _CLICK_GAIN * np.sin(2 * np.pi * hz * time_s) * np.exp(-5 * time_s / _CLICK_S)
        clicked[samples] += click[:, None]
    return clicked

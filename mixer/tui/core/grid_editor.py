"""A grid that is being corrected by ear and eye. Nothing is stored until it is kept."""

import numpy as np

from library.errors import MixerError
from library.rhythm import corrections
from library.rhythm.grid import Grid
from library.track import Track

ENVELOPE_RATE = 200
_DECODE_RATE = 8000


class GridEditor:
    def __init__(self, grid: Grid | None, duration_s: float) -> None:
        self._grids = [grid]
        self._duration_s = duration_s

    @property
    def grid(self) -> Grid | None:
        return self._grids[-1]

    @property
    def changed(self) -> bool:
        return len(self._grids) > 1

    def nudge(self, ms: float) -> None:
        self._grids.append(corrections.nudge(self._present(), ms))

    def move_bar_line(self, beats: int) -> None:
        self._grids.append(corrections.move_bar_line(self._present(), beats))

    def halve(self) -> None:
        self._grids.append(corrections.halve(self._present()))

    def double(self) -> None:
        self._grids.append(corrections.double(self._present()))

    def change_bpm(self, by: float) -> None:
        self.set_bpm(round(self._present().bpm + by, 2))

    def set_bpm(self, bpm: float, downbeat_s: float = 0.0) -> None:
        """`downbeat_s` anchors a track that has no grid yet."""
        if self.grid:
            self._grids.append(corrections.set_bpm(self.grid, bpm, self._duration_s))
        else:
            self._grids.append(corrections.steady_grid(bpm, downbeat_s, self._duration_s))

    def undo(self) -> None:
        if self.changed:
            self._grids.pop()

    def _present(self) -> Grid:
        if self.grid is None:
            raise MixerError("this track has no grid yet; press b and type its tempo")
        return self.grid


def fine_envelope(track: Track) -> np.ndarray:
    """Peak levels at ENVELOPE_RATE, fine enough to see whether a beat lies on its drum."""
    from library.audio.decode import decode

    audio = decode(track.path, rate=_DECODE_RATE, fingerprint=track.fingerprint)
    hop = _DECODE_RATE // ENVELOPE_RATE
    return np.abs(audio[: len(audio) // hop * hop]).reshape(-1, 2 * hop).max(axis=1)

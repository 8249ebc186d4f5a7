"""Grids that a user has set. Each is trusted fully, and each function returns a new one."""

from dataclasses import dataclass, replace

import numpy as np

from library.errors import MixerError
from library.rhythm.grid import Grid, beat_numbers, mean_bpm

BPM_RANGE = 20, 500
_STEADY_S = 0.002  # other programs store beats to the millisecond
_FEWEST_BEATS = 4
_LONGEST_NUDGE_MS = 3000


@dataclass(frozen=True)
class Correction:
    """Changes to a grid, made in this order. With none, the grid is confirmed as it stands."""

    bpm: float | None = None
    halve: bool = False
    double: bool = False
    beats_per_bar: int | None = None
    downbeat_s: float | None = None  # moves the whole grid so that a bar line falls here
    nudge_ms: float = 0
    move_bar_beats: int = 0

    def apply(self, grid: Grid | None, duration_s: float) -> Grid:
        """The corrected grid of a track that lasts `duration_s`. With no `grid`, `bpm` lays one."""
        if not abs(self.nudge_ms) <= _LONGEST_NUDGE_MS:
            raise MixerError(
                f"a nudge is at most {_LONGEST_NUDGE_MS} ms; move the bar line instead"
            )
        if self.downbeat_s is not None and not 0 <= self.downbeat_s < duration_s:
            raise MixerError(f"the track ends at {duration_s:.1f} s; give a downbeat before that")
        if grid is None:
            if self.bpm is None:
                raise MixerError("it has no grid to correct; give it a tempo first")
            grid = steady_grid(self.bpm, 0, duration_s)
        elif self.bpm is not None:
            grid = set_bpm(grid, self.bpm, duration_s)
        if self.halve:
            grid = halve(grid)
        if self.double:
            grid = double(grid)
        if self.beats_per_bar is not None:
            grid = set_metre(grid, self.beats_per_bar)
        if self.downbeat_s is not None:
            nearest = int(np.abs(grid.beats_s - self.downbeat_s).argmin())
            beats_s = grid.beats_s + self.downbeat_s - grid.beats_s[nearest]
            grid = _counted(beats_s, nearest, grid.beats_per_bar)
        return nudge(move_bar_line(grid, self.move_bar_beats), self.nudge_ms)


def from_beats(beats_s: np.ndarray, positions: np.ndarray) -> Grid:
    """A grid on exactly these beats. Position 0 marks a downbeat."""
    beats_s, positions = np.asarray(beats_s, np.float64), np.asarray(positions, np.int8)
    bar_lengths = np.diff(np.flatnonzero(positions == 0))
    if len(beats_s) < _FEWEST_BEATS or not len(bar_lengths):
        raise MixerError("that grid leaves the track without one whole bar; use a faster tempo")
    if len(beats_s) != len(positions) or not (np.diff(beats_s) > 0).all():
        raise MixerError("a grid needs rising beat times, each with its place in the bar")
    even_s = np.linspace(beats_s[1], beats_s[-1], len(beats_s) - 1)  # the first may be cut short
    trust = np.ones(len(bar_lengths), np.float32)
    return Grid(
        beats_s=beats_s,
        positions=positions,
        bpm=mean_bpm(beats_s),
        beats_per_bar=int(np.bincount(bar_lengths).argmax()),
        steady=bool(np.abs(beats_s[1:] - even_s).max() <= _STEADY_S),
        beat_confidence=1.0,
        bar_confidence=1.0,
        beat_trust=trust,
        bar_trust=trust,
        phrase_bars=np.zeros(len(trust), np.uint8),  # found when the track is analysed again
        corrected=True,
    )


def steady_grid(bpm: float, downbeat_s: float, duration_s: float, beats_per_bar: int = 4) -> Grid:
    """A constant grid over the whole track, with a bar line at `downbeat_s`."""
    if not BPM_RANGE[0] <= bpm <= BPM_RANGE[1]:
        raise MixerError(f"{bpm:g} BPM is no usable tempo; give {BPM_RANGE[0]} to {BPM_RANGE[1]}")
    numbers = beat_numbers(downbeat_s, 60 / bpm, 0, duration_s)
    grid = from_beats(np.maximum(downbeat_s + numbers * 60 / bpm, 0), numbers % beats_per_bar)
    return replace(grid, bpm=bpm)


def set_bpm(grid: Grid, bpm: float, duration_s: float) -> Grid:
    """A constant tempo that keeps the first bar line where it is."""
    return steady_grid(bpm, float(grid.downbeats_s[0]), duration_s, grid.beats_per_bar)


def set_metre(grid: Grid, beats_per_bar: int) -> Grid:
    """The same beats, counted in other bars from the first bar line."""
    return _counted(grid.beats_s, _first_downbeat(grid), beats_per_bar)


def halve(grid: Grid) -> Grid:
    """Keep every other beat, the first bar line among them."""
    first = _first_downbeat(grid)
    return _counted(grid.beats_s[first % 2 :: 2], first // 2, grid.beats_per_bar)


def double(grid: Grid) -> Grid:
    """Put a beat between every two."""
    if 2 * grid.bpm > BPM_RANGE[1]:
        raise MixerError(f"{2 * grid.bpm:g} BPM is no usable tempo; the most is {BPM_RANGE[1]}")
    count = len(grid.beats_s)
    beats_s = np.interp(np.arange(2 * count - 1) / 2, np.arange(count), grid.beats_s)
    positions = (2 * np.repeat(grid.positions, 2) + np.tile([0, 1], count))[:-1]
    return from_beats(beats_s, positions % grid.beats_per_bar)


def nudge(grid: Grid, ms: float) -> Grid:
    """Move every beat later, or earlier for a negative time."""
    beats_s = grid.beats_s + ms / 1000
    return from_beats(beats_s[beats_s >= 0], grid.positions[beats_s >= 0])


def move_bar_line(grid: Grid, beats: int) -> Grid:
    """Move every bar line later by whole beats, or earlier for a negative number."""
    beats %= grid.beats_per_bar
    lead_in = (grid.positions[0] + np.arange(-beats, 0)) % grid.beats_per_bar
    positions = np.concatenate([lead_in, grid.positions])[: len(grid.positions)]
    return from_beats(grid.beats_s, positions)


def _first_downbeat(grid: Grid) -> int:
    return int(np.argmax(grid.positions == 0))


def _counted(beats_s: np.ndarray, downbeat: int, beats_per_bar: int) -> Grid:
    return from_beats(beats_s, (np.arange(len(beats_s)) - downbeat) % beats_per_bar)

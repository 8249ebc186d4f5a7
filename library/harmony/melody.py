"""A transcription of music in which one voice dominates."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import grey_closing, median_filter

from library.analysis.features import SAMPLE_RATE

_RATE, _FRAME, _HOP = 11025, 512, 128
_LOWEST_HZ, _HIGHEST_HZ = 80, 1400
_NEARLY = 0.9  # later peaks are multiples of the period, and may be a little higher by chance
_CHUNK_FRAMES = 4096
_OUTLIER_FRAMES = 5
_QUIET = 0.05  # of the loud frames' level
_DIP, _DIP_FRAMES = 0.6, 13  # a fall to this share, over within 0.15 s, parts two notes
_WANDER = 0.7  # semitones from a note's start that still belong to it: vibrato, not a step
_SHORTEST_S = 0.07
_HELD_S = 0.25  # a note's duration runs to the next note if that comes within this


class Note(NamedTuple):
    pitch: float  # a MIDI number, not rounded
    start_s: float
    duration_s: float

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s


def transcribe_melody(mono: np.ndarray) -> list[Note]:
    """Notes from a pitch track: a new one wherever the pitch steps or the sound stops."""
    pitches = _pitch_track(soxr.resample(mono, SAMPLE_RATE, _RATE))
    cuts, held = [], np.nan
    for frame, pitch in enumerate(pitches.tolist()):
        if not abs(pitch - held) < _WANDER:
            cuts.append(frame)
            held = pitch
        else:
            held += (pitch - held) / (frame - cuts[-1] + 1)
    step_s = _HOP / _RATE
    notes = [
        Note(float(np.median(pitches[first:last])), first * step_s, (last - first) * step_s)
        for first, last in pairwise([*cuts, len(pitches)])
        if (last - first) * step_s >= _SHORTEST_S
    ]
    legato = [
        note._replace(duration_s=after.start_s - note.start_s)
        if after.start_s - note.end_s < _HELD_S
        else note
        for note, after in pairwise(notes)
    ]
    return legato + notes[-1:]


def _pitch_track(mono: np.ndarray) -> np.ndarray:
    """MIDI numbers; NaN where it is quiet, or dips between two notes."""
    frames = sliding_window_view(np.pad(mono, _FRAME // 2), _FRAME)[::_HOP]
    starts = range(0, len(frames), _CHUNK_FRAMES)
    periods = np.concatenate([_periods(frames[start : start + _CHUNK_FRAMES]) for start in starts])
    pitches = median_filter(69 + 12 * np.log2(_RATE / periods / 440), _OUTLIER_FRAMES)
    levels = np.sqrt(np.vecdot(frames, frames))
    least = np.maximum(_QUIET * np.percentile(levels, 90), _DIP * grey_closing(levels, _DIP_FRAMES))
    return np.where(levels > least, pitches, np.nan)


def _periods(frames: np.ndarray) -> np.ndarray:
    """In samples: each frame's first autocorrelation peak that is nearly as high as any.

    librosa's YIN would serve, but compiles for half a minute on first use.
    """
    window = np.hanning(_FRAME).astype(np.float32)
    lags = np.arange(_RATE // _HIGHEST_HZ - 1, _RATE // _LOWEST_HZ + 2)
    own, windows = (
        fft.irfft(np.abs(fft.rfft(each, 2 * _FRAME)) ** 2) for each in (frames * window, window)
    )
    curve = own[:, lags] / (own[:, :1] + 1e-12) * windows[0] / windows[lags]
    before, here, after = curve[:, :-2], curve[:, 1:-1], curve[:, 2:]
    offsets = (after - before) / np.maximum(2 * (2 * here - before - after), 1e-9)
    heights = np.where((here > before) & (here >= after), here + offsets * (after - before) / 4, 0)
    chosen = (heights >= _NEARLY * heights.max(axis=1, keepdims=True)).argmax(axis=1)
    return lags[1:-1][chosen] + np.clip(offsets[np.arange(len(frames)), chosen], -0.5, 0.5)

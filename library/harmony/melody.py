"""A transcription of music in which one voice dominates."""

from itertools import pairwise
from typing import NamedTuple

import librosa
import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import grey_closing, median_filter

from library.features.spectrograms import SAMPLE_RATE

_RATE, _FRAME, _HOP = 11025, 512, 128
_LOWEST_HZ, _HIGHEST_HZ = 80, 1400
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
    """MIDI numbers, by YIN; NaN where it is quiet, or dips between two notes."""
    frames = sliding_window_view(np.pad(mono, _FRAME // 2), _FRAME)[::_HOP]
    hz = librosa.yin(
        mono, fmin=_LOWEST_HZ, fmax=_HIGHEST_HZ, sr=_RATE, frame_length=_FRAME, hop_length=_HOP
    )
    pitches = median_filter(librosa.hz_to_midi(hz), _OUTLIER_FRAMES)
    levels = np.sqrt(np.vecdot(frames, frames))
    least = np.maximum(_QUIET * np.percentile(levels, 90), _DIP * grey_closing(levels, _DIP_FRAMES))
    return np.where(levels > least, pitches, np.nan)

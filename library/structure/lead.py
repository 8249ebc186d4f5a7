"""How much lead voice or melody sounds in each bar.

A lead stands out from the other notes, comes and goes within the bar, and, if sung, wavers. A
logistic model weighs those measures; training/lead.py trains it and measures it.
"""

from functools import cache
from importlib import resources

import numpy as np
from scipy.special import expit

from library.features.spectrograms import FRAME_RATE, PITCH_RATE, Features
from library.structure.bar_sounds import note_peaks, step_means

WEIGHTS_FILE = "lead_weights.npy"
_NOTES = slice(22, 84)  # of `Features.pitches`: five octaves from B2, and a margin
_OCTAVES = 5
_BANDS = slice(8, 46)  # of `Features.mel`: about 200 to 3,500 Hz, where it resolves harmonics
_REGISTERS = 3
_SKIP = 3  # mel frames; a voice's pitch moves audibly within these 35 ms
_SILENT = 0.01  # of the loudest level
_RINGING_OUT = 0.05  # of the loudest bar's notes; what is fainter can clash with nothing
_NEIGHBOURS = 0.2, 0.6, 0.2  # a lead seldom comes for one bar alone
_TINY = np.float32(1e-6)


def estimate_lead(features: Features, lines_s: np.ndarray) -> np.ndarray:
    """(bars,) the chance of a lead, 0 to 1. `lines_s` holds both ends of every bar."""
    chances = weigh_measures(
        lead_measures(features.mel, features.pitches, lines_s), _shipped_weights()
    )
    levels = step_means(
        features.pitches[:, _NOTES].max(axis=1, keepdims=True), PITCH_RATE, lines_s, 1
    )
    return chances * (levels.ravel() > _RINGING_OUT * levels.max())


def lead_measures(mel: np.ndarray, pitches: np.ndarray, lines_s: np.ndarray) -> np.ndarray:
    """(bars, measures). None depends on the level of the recording."""
    notes = step_means(_note_measures(pitches[:, _NOTES]), PITCH_RATE, lines_s, 1)
    rate = FRAME_RATE / _SKIP
    partials = step_means(_partial_measures(mel[::_SKIP, _BANDS]), rate, lines_s, 1)
    return np.log(np.hstack([notes[:, 0], partials[:, 0]]) + np.float32(1e-3))


def weigh_measures(measures: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """`weights` has one entry a measure, then the bias."""
    odds = np.pad(measures @ weights[:-1] + weights[-1], 1, mode="edge")
    return expit(np.convolve(odds, _NEIGHBOURS, "valid")).astype(np.float32)


def _note_measures(pitches: np.ndarray) -> np.ndarray:
    """For each frame and octave: how strong its notes are, and those that come and soon go."""
    level = np.sqrt(pitches).mean(axis=1, keepdims=True)
    peaks = np.pad(note_peaks(pitches), ((0, 0), (1, 1))) / (level + _SILENT * level.max() + _TINY)
    views = [peaks]
    for frames in (2, 6):
        padded = np.pad(peaks, ((frames, frames), (0, 0)), mode="edge")
        views.append(np.maximum(peaks - np.maximum(padded[: -2 * frames], padded[2 * frames :]), 0))
    return np.hstack([_by_group(power, _OCTAVES) for view in views for power in (view, view**2)])


def _partial_measures(mel: np.ndarray) -> np.ndarray:
    """For each frame and register: how sharp its partials are, and how they waver and swell."""
    level = mel + (_SILENT**2 * mel.max() + _TINY**2)
    np.log(level, out=level)
    # Neighbouring bands are averaged by a product, which is several times faster than by slices.
    bands = mel.shape[1]
    envelope = level @ (sum(np.eye(bands, bands - 2, -k, np.float32) for k in range(3)) / 3)
    partials = level[:, 1:-1] - envelope
    work = np.abs(partials)  # one buffer serves every measure
    measures = [_by_group(work, _REGISTERS)]
    for frames in (1, 2, 6):
        net = _by_group(_with_earlier(np.multiply, partials, frames, work), _REGISTERS)
        gross = _by_group(np.abs(work, out=work), _REGISTERS)
        measures += [(gross + net) / 2, (gross - net) / 2]  # partials that stay, and that move
    for frames in (1, 4):
        swell = _with_earlier(np.subtract, envelope, frames, work)
        measures.append(_by_group(np.abs(swell, out=swell), _REGISTERS))
    return np.hstack(measures)


def _with_earlier(
    combine: np.ufunc, values: np.ndarray, frames: int, out: np.ndarray
) -> np.ndarray:
    """Each frame combined with the one `frames` before; the first few wrap round to the end."""
    frames = min(frames, len(values))
    combine(values[frames:], values[:-frames], out=out[frames:])
    combine(values[:frames], values[-frames:], out=out[:frames])
    return out


def _by_group(values: np.ndarray, groups: int) -> np.ndarray:
    size = values.shape[1] // groups
    return values @ (np.eye(groups, dtype=np.float32).repeat(size, axis=0) / size)


@cache
def _shipped_weights() -> np.ndarray:
    with (resources.files("library.structure") / WEIGHTS_FILE).open("rb") as file:
        return np.load(file)

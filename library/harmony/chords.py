"""A polyphonic note estimate, and the chords that those notes spell."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from library.features.semitones import NOTES
from library.features.spectrograms import PITCH_RATE

_POOLED = 2
FRAME_S = _POOLED / PITCH_RATE
_HARMONICS = np.array([0, 12, 19, 24, 28])  # semitones above the fundamental
_HARMONIC_LEVELS = 0.7 ** np.arange(len(_HARMONICS))
_LOWEST, _HIGHEST = 12, 66  # C2 to F6
_VOICES = 5
_WEAKEST = 0.25  # of a frame's strongest note
_SILENT = 0.02  # of the track's strongest note
_CHORD_FRAMES = 5  # notes vote over about a second, so that passing notes lose
_TRIADS = {"": (0, 4, 7), "m": (0, 3, 7), "dim": (0, 3, 6)}

CHORDS = np.array(
    [
        np.isin((np.arange(12) - root) % 12, steps)
        for steps in _TRIADS.values()
        for root in range(12)
    ]
)


def estimate_notes(pitches: np.ndarray) -> np.ndarray:
    """(frames, NOTES) strengths every FRAME_S, from `Features.pitches`.

    Take the note whose harmonics are strongest, remove those harmonics, and repeat.
    """
    spectrum = np.add.reduceat(pitches, np.arange(0, len(pitches), _POOLED), axis=0)
    rest = np.maximum(spectrum - median_filter(spectrum, (1, 9)), 0)
    rest = np.pad(rest, ((0, 0), (0, _HARMONICS[-1])))
    partials = np.arange(_LOWEST, _HIGHEST)[:, None] + _HARMONICS
    notes, frames = np.zeros((len(rest), NOTES), np.float32), np.arange(len(rest))[:, None]
    for _ in range(_VOICES):
        # Capping the overtones at the fundamental keeps a chord from passing for one deep note.
        heard = np.minimum(rest[:, partials], 2 * rest[:, partials[:, :1]])
        chosen = partials[(heard @ _HARMONIC_LEVELS).argmax(axis=1)]
        strength = rest[frames, chosen[:, :1]]
        notes[frames, chosen[:, :1]] += strength
        rest[frames, chosen] = np.maximum(rest[frames, chosen] - strength * _HARMONIC_LEVELS, 0)
    least = np.maximum(_WEAKEST * notes.max(axis=1, keepdims=True), _SILENT * notes.max())
    return np.where(notes > least, notes, 0)


def name_chords(notes: np.ndarray) -> np.ndarray:
    """(frames,) the index in CHORDS of the triad that holds most of the notes; -1 with no notes."""
    classes = np.sqrt(notes).reshape(len(notes), -1, 12).sum(axis=1)
    votes = uniform_filter1d(classes, _CHORD_FRAMES, axis=0)
    return np.where(classes.any(axis=1), (votes @ CHORDS.T).argmax(axis=1), -1)


def pitch_classes(chords: np.ndarray) -> np.ndarray:
    """(frames, 12) booleans for the indices from `name_chords`."""
    return CHORDS[chords] & (chords >= 0)[:, None]

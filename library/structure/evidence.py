"""What the network is shown: how alike every two bars are, and a few facts about each.

It never sees a spectrum or a note, only comparisons within one track. That is why it can learn
from made-up songs and work on real ones.
"""

import numpy as np

from library.structure.bar_sounds import BANDS, BarSounds

VIEWS = 8
_MELODY = slice(30, 72)  # semitones from F#3, above most of the accompaniment
_REGISTERS = [0, 2, 6, 11]  # the first bands of the bass, low middle, high middle and treble
_KEY_CHANGES = -2, -1, 1, 2
_TINY = np.float32(1e-6)


def similarities(sounds: BarSounds) -> np.ndarray:
    """(bars, bars, VIEWS), higher for more alike, mostly within -1 to 1."""
    bars = len(sounds)
    notes = _unit(sounds.notes)
    chroma = notes[..., 12:].reshape(bars, 4, -1, 12).sum(axis=2)
    chroma = _unit(chroma - chroma.mean(axis=2, keepdims=True))
    melody = notes[..., _MELODY] - notes[..., _MELODY].mean(axis=1, keepdims=True)
    spectrum = sounds.bands_db.mean(axis=1)
    pattern = sounds.bands_db - spectrum[:, None]
    colour = spectrum - spectrum.mean(axis=1, keepdims=True)
    # After a bar of two beats that the grid counted through, repeats lie half a bar off.
    late = _centred(np.roll(notes.reshape(2 * bars, -1), -1, axis=0).reshape(bars, -1))
    slipped = _centred(notes) @ late.T
    chords = _unit(chroma.reshape(bars, -1))
    moved = [np.roll(chords.reshape(-1, 12), k, axis=1).reshape(bars, -1) for k in _KEY_CHANGES]
    views = [
        *(each @ each.T for each in map(_centred, (notes, chroma, melody, pattern, colour))),
        _closeness(spectrum),
        np.maximum(slipped, slipped.T),
        np.max([chords @ each.T for each in moved], axis=0),
    ]
    return np.stack(views, axis=2, dtype=np.float32)


def bar_facts(sounds: BarSounds) -> np.ndarray:
    """(bars, 18): levels, how each bar begins and ends, the voice, and its place."""
    bars = len(sounds)
    registers = np.add.reduceat(sounds.bands_db, _REGISTERS, axis=2)
    registers /= np.diff(_REGISTERS, append=BANDS)
    levels = registers.mean(axis=1)
    overall = levels.mean(axis=1, keepdims=True)
    # Bass and treble on the first and last beat: a crash, a fill or a stop.
    ends = [registers[:, k : k + 2, ::3].mean(axis=1) - levels[:, ::3] for k in (0, 6)]
    from_start_s = np.arange(bars)[:, None] * sounds.bar_s
    facts = [
        *(np.arcsinh((x - np.percentile(x, 70, axis=0)) / 2) / 2 for x in (levels, overall)),
        *(np.arcsinh((x - np.median(x, axis=0)) / 2) / 2 for x in ends),
        overall.ravel().argsort().argsort()[:, None] / bars - 0.5,
        sounds.sung,
        np.full((bars, 1), 2 * np.log(sounds.bar_s / 2)),
        np.exp(-from_start_s / 15),
        np.exp(-from_start_s[::-1] / 15),
        np.linspace(-0.5, 0.5, bars)[:, None],
    ]
    return np.concatenate(facts, axis=1, dtype=np.float32)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / (np.sqrt(np.vecdot(vectors, vectors))[..., None] + _TINY)


def _centred(values: np.ndarray) -> np.ndarray:
    """One unit vector a bar, of how it differs from the track's mean bar."""
    vectors = values.reshape(len(values), -1)
    return _unit(vectors - vectors.mean(axis=0))


def _closeness(spectrum: np.ndarray) -> np.ndarray:
    """On a log scale, a drum leaving a strict loop shows as well as a drop in a loose one."""
    centred = spectrum - spectrum.mean(axis=0)
    products = centred @ centred.T
    own = products.diagonal()
    apart_db = np.sqrt(np.maximum(own[:, None] + own - 2 * products, 0) / BANDS)
    return -np.log((apart_db + 0.3) / (np.median(apart_db) + 0.3)) / 2

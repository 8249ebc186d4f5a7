"""Changing tempo without changing pitch, by either engine."""

import shutil

import numpy as np

from library.errors import MixerError
from mixer.rendering.dsp.spectra import glide
from mixer.rendering.settings import Engine, Sound
from mixer.rendering.stretch import vocoder
from mixer.rendering.stretch.warp import MARGIN, anchor

_GLIDE = 6144  # samples


def choose_engine(wanted: Engine) -> Engine:
    if wanted == "rubberband" and shutil.which("rubberband") is None:
        reason = "the rubberband program is not installed; use the built-in engine"
        raise MixerError(reason, flag="--engine builtin")
    return "rubberband" if wanted == "rubberband" else "builtin"


def stretch(audio: np.ndarray, source: np.ndarray, target: np.ndarray, sound: Sound) -> np.ndarray:
    """Move samples `source` to `target`. Both start at MARGIN, and MARGIN follows their ends."""
    warp = anchor(audio, source, target)
    if choose_engine(sound.engine) == "builtin" or warp.length < 2 * (MARGIN + _GLIDE):
        return vocoder.stretch(audio, warp, sound.quality)
    from mixer.rendering.stretch import rubber_band

    # Rubber Band ends out of phase with the source, and a splice would dip. The vocoder does not.
    ends = vocoder.stretch(audio, warp, "fast")
    middle = rubber_band.stretch(audio, warp, sound.quality)
    head, tail = slice(MARGIN, MARGIN + _GLIDE), slice(-MARGIN - _GLIDE, -MARGIN)
    ends[head] = glide(ends[head], middle[head])
    ends[tail] = glide(middle[tail], ends[tail])
    ends[head.stop : tail.start] = middle[head.stop : tail.start]
    return ends

"""Changing tempo without changing pitch, by either engine."""

import shutil

import numpy as np

from library.errors import MixerError
from mixer.rendering import vocoder
from mixer.rendering.settings import Engine, Sound
from mixer.rendering.warp import anchor


def choose_engine(wanted: Engine) -> Engine:
    installed = shutil.which("rubberband") is not None
    if wanted == "rubberband" and not installed:
        raise MixerError("the rubberband program is not installed; use --engine builtin")
    return "rubberband" if installed and wanted != "builtin" else "builtin"


def stretch(audio: np.ndarray, source: np.ndarray, target: np.ndarray, sound: Sound) -> np.ndarray:
    """Move samples `source` to `target`. Both start at MARGIN, and MARGIN follows their ends."""
    warp = anchor(audio, source, target)
    if choose_engine(sound.engine) == "builtin":
        return vocoder.stretch(audio, warp, sound.quality)
    from mixer.rendering import rubber_band

    return rubber_band.stretch(audio, warp, sound.quality)

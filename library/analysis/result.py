"""Everything that is known about a recording."""

from dataclasses import dataclass

import numpy as np

from library.features.levels import Levels
from library.harmony.key import Key
from library.rhythm.bars import Bars
from library.rhythm.beat_spectrum import BeatSpectrum
from library.rhythm.grid import Grid
from library.structure.form import Structure
from library.voice.voice import Voice

# Raise this whenever a change gives other results: stored rows with a lower number are redone.
ANALYSIS_VERSION = 2


@dataclass(frozen=True, eq=False)
class Analysis:
    """All that `index` measured of one recording. `Library.analysis(track)` gives it."""

    duration_s: float
    levels: Levels
    key: Key | None
    tuning_cents: float | None
    energy: float | None  # 0 calm to 1 intense
    beat_spectrum: BeatSpectrum | None
    grid: Grid | None  # None for speech, ambient music, silence and very short files
    bars: Bars | None  # present exactly when `grid` is
    structure: Structure
    summary: np.ndarray  # fixed length; what the planner shortlists on
    # These are None in an analysis of version 1.
    voice: Voice | None = None
    sound: np.ndarray | None = None  # see sound.py

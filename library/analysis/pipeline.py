"""All the analyses of one track, in the order that they need each other."""

from dataclasses import replace

import numpy as np

from library.analysis.energy import measure_energy
from library.analysis.hints import Hints
from library.analysis.result import Analysis
from library.analysis.sound import describe_sound
from library.analysis.summary import summarise
from library.features.levels import Levels
from library.features.spectrograms import extract_features
from library.harmony.tonality import find_key
from library.rhythm.bars import measure_bars
from library.rhythm.beat_spectrum import measure_beat_spectrum
from library.rhythm.grid import Grid
from library.rhythm.phrases import find_phrases
from library.rhythm.tracking.tracker import find_grid
from library.structure.arrangement import find_structure, with_phrases
from library.voice.detector import find_voice

_NO_HINTS = Hints()


def analyse(
    mono: np.ndarray, levels: Levels, *, hints: Hints = _NO_HINTS, grid: Grid | None = None
) -> Analysis:
    """`mono` is at `features.SAMPLE_RATE`. A given grid is a correction: its beats are kept."""
    features = extract_features(mono)
    beat_spectrum = measure_beat_spectrum(features)
    voice = find_voice(features)
    if grid is not None:  # whoever has set a grid knows that this is music
        voice = replace(voice, spoken=False)
    spoken = voice.spoken
    if grid is None:
        grid = None if spoken else find_grid(features, spectrum=beat_spectrum, bpm_hint=hints.bpm)
    else:
        grid = replace(grid, phrase_bars=find_phrases(features, grid.downbeats_s))
    bars = measure_bars(features, grid) if grid else None
    structure = find_structure(features, grid, bars, levels, voice)
    if grid and bars:
        grid = with_phrases(grid, bars, structure)
    return Analysis(
        duration_s=features.duration_s,
        levels=levels,
        key=None if spoken else find_key(features, hint=hints.key),
        tuning_cents=features.tuning_cents,
        energy=None if spoken else measure_energy(features, grid),
        beat_spectrum=beat_spectrum,
        grid=grid,
        bars=bars,
        structure=structure,
        summary=summarise(grid, bars, structure, beat_spectrum, voice),
        voice=voice,
        sound=describe_sound(features, voice),
    )

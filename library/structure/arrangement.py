"""The default structure: novelty and repeats together, bar by bar."""

import numpy as np

from library.analysis.bars import Bars
from library.analysis.features import Features
from library.analysis.levels import Levels
from library.rhythm.grid import Grid
from library.structure.bar_sounds import bar_distances, describe_bars
from library.structure.boundaries import find_boundaries
from library.structure.form import Section, Structure, letter
from library.structure.labels import group_sections
from library.structure.lead import estimate_lead
from library.structure.mix_points import find_mix_points
from library.structure.roles import name_roles

_STAND_IN_BAR_S = 2.0
_DB_PER_INTENSITY = 30  # a fall of 30 dB counts as much as going from intense to calm


def find_structure(
    features: Features, grid: Grid | None, bars: Bars | None, levels: Levels
) -> Structure:
    """Sections cover the track from 0 to its end. Without a grid there are no mix points."""
    if grid is None or bars is None or not grid.bars:
        return Structure(_sections_without_grid(features, levels), (), (), np.zeros(0, np.float32))
    lines_s = grid.downbeats_s[: grid.bars + 1]
    lead = estimate_lead(features, lines_s)
    apart = bar_distances(describe_bars(features, lines_s))
    cuts = find_boundaries(apart, grid.phrase_bars)
    intensity = bars.energy + np.maximum(bars.level_db, -20) / _DB_PER_INTENSITY
    sections = _sections(apart, cuts, lines_s, features.duration_s, intensity, lead)
    return Structure(sections, *find_mix_points(cuts, grid.phrase_bars, bars, lead), lead)


def _sections_without_grid(features: Features, levels: Levels) -> tuple[Section, ...]:
    sounding_s = levels.sound_end_s - levels.sound_start_s
    if sounding_s <= 0 or not features.mel.any():
        return ()
    count = max(round(sounding_s / _STAND_IN_BAR_S), 1)
    lines_s = np.linspace(levels.sound_start_s, levels.sound_end_s, count + 1)
    sounds = describe_bars(features, lines_s)
    apart = bar_distances(sounds)
    cuts = find_boundaries(apart, np.zeros(count))
    intensity = sounds.spectrum.mean(axis=1) / _DB_PER_INTENSITY
    return _sections(apart, cuts, lines_s, features.duration_s, intensity, np.zeros(count))


def _sections(
    apart: np.ndarray,
    cuts: np.ndarray,
    lines_s: np.ndarray,
    duration_s: float,
    intensity: np.ndarray,
    lead: np.ndarray,
) -> tuple[Section, ...]:
    groups = group_sections(apart, cuts)
    changes = np.diff(groups, prepend=-1, append=-1) != 0  # a phrase played twice is one section
    groups, cuts = groups[changes[:-1]].tolist(), cuts[changes]
    lengths = np.diff(cuts)
    means = (np.add.reduceat(values, cuts[:-1]) / lengths for values in (intensity, lead))
    roles = name_roles(groups, lengths, *means)
    edges_s = [0.0, *lines_s[cuts[1:-1]].tolist(), duration_s]
    return tuple(map(Section, edges_s, edges_s[1:], map(letter, groups), roles))

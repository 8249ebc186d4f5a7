"""The default structure: novelty and repeats together, bar by bar."""

import numpy as np

from library.features.levels import Levels
from library.features.spectrograms import Features
from library.rhythm.bars import Bars
from library.rhythm.grid import Grid
from library.structure.bar_sounds import bar_distances, describe_bars
from library.structure.boundaries import find_boundaries
from library.structure.form import Section, Structure, letter
from library.structure.labels import group_sections, section_gaps
from library.structure.lead import estimate_lead
from library.structure.mix_points import find_mix_points, solid_span
from library.structure.roles import Parts, name_roles
from library.voice.voice import Voice

_STAND_IN_BAR_S = 2.0
_DB_PER_INTENSITY = 30  # a fall of 30 dB counts as much as going from intense to calm
_LEAD_INTENSITY = 0.1  # a tune over the same groove is what a build leads to
_DEEPEST_DB = -20  # so that one silent bar cannot make its section a break


def find_structure(
    features: Features,
    grid: Grid | None,
    bars: Bars | None,
    levels: Levels,
    voice: Voice | None = None,
) -> Structure:
    """Sections cover the track from 0 to its end. Without a grid there are no mix points."""
    if grid is None or bars is None or not grid.bars:
        return Structure(_sections_without_grid(features, levels), (), (), np.zeros(0, np.float32))
    lead = estimate_lead(features, grid.downbeats_s[: grid.bars + 1])
    # A silent lead-in and the final fade are like nothing else; they join their neighbours.
    first, end = solid_span(bars.level_db)
    lines_s, solid = grid.downbeats_s[first : end + 1], slice(first, end)
    apart = bar_distances(describe_bars(features, lines_s))
    cuts = find_boundaries(apart, grid.phrase_bars[solid])
    level = np.maximum(bars.level_db, _DEEPEST_DB) / _DB_PER_INTENSITY
    intensity = bars.energy + level + _LEAD_INTENSITY * lead
    sections = _sections(apart, cuts, lines_s, features.duration_s, intensity[solid], lead[solid])
    return Structure(sections, *find_mix_points(first + cuts, grid.phrase_bars, bars, lead), lead)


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
    gaps = section_gaps(apart, cuts)
    groups = group_sections(gaps)
    kept = np.flatnonzero(np.diff(groups, prepend=-1))  # a phrase played twice is one section
    starts, bars = cuts[kept], np.diff(cuts[kept], append=cuts[-1])
    parts = Parts(
        groups[kept],
        bars,
        np.add.reduceat(intensity, starts) / bars,
        np.add.reduceat(lead, starts) / bars,
        np.minimum.reduceat(np.minimum.reduceat(gaps, kept), kept, axis=1),
    )
    edges_s = [0.0, *lines_s[starts[1:]].tolist(), duration_s]
    labels = map(letter, parts.groups.tolist())
    return tuple(map(Section, edges_s, edges_s[1:], labels, name_roles(parts)))

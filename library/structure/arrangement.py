"""The default structure: sections, their roles, phrases and mix points."""

from dataclasses import replace

import numpy as np

from library.features.levels import Levels
from library.features.spectrograms import Features
from library.rhythm.bars import Bars
from library.rhythm.grid import Grid
from library.structure.bar_sounds import BarSounds, describe_bars, sung_shares
from library.structure.boundaries import find_boundaries, phrases_of
from library.structure.form import Section, Structure, letter
from library.structure.labels import group_sections, is_one_loop, split_turns
from library.structure.mix_points import audible_span, find_mix_points
from library.structure.network import activations
from library.structure.roles import Parts, name_roles
from library.voice.voice import Voice

_STAND_IN_BAR_S = 2.0
_BASS_BANDS = 3
_DB_PER_INTENSITY = 30  # a fall of 30 dB counts as much as going from intense to calm
_DEEPEST_DB = -20  # so that one silent bar cannot make its section a break


def find_structure(
    features: Features,
    grid: Grid | None,
    bars: Bars | None,
    levels: Levels,
    voice: Voice | None = None,
) -> Structure:
    """Sections cover the track from 0 to its end. Without a grid there are no mix points.

    The mix points start phrases of the grid that `with_phrases` makes from the result.
    """
    vocals_s = np.reshape(voice.vocals_s if voice else (), (-1, 2))
    if grid is None or bars is None or not grid.bars:
        if voice and voice.spoken:
            sections: tuple[Section, ...] = (Section(0.0, features.duration_s, "A"),)
        else:
            sections = _sections_without_grid(features, levels, vocals_s)
        return Structure(sections, (), (), np.zeros(0, np.float32))
    # Silence at either end is like nothing else; it joins its neighbour.
    first, end = audible_span(bars.level_db)
    lines_s = grid.downbeats_s[first : end + 1]
    intensity = bars.energy + np.maximum(bars.level_db, _DEEPEST_DB) / _DB_PER_INTENSITY
    sounds = describe_bars(features, lines_s, vocals_s)
    cuts, parts = _parts(sounds, intensity[first:end])
    roles = name_roles(parts, has_beat=True)
    sung = sung_shares(vocals_s, grid.downbeats_s[: grid.bars + 1])
    phrases = phrases_of(first + cuts, grid.phrase_bars)
    return Structure(
        _sections(lines_s[cuts], features.duration_s, parts, roles),
        *find_mix_points(first + cuts, roles, phrases, bars, sung),
        sung,
    )


def with_phrases(grid: Grid, bars: Bars, structure: Structure) -> Grid:
    """The grid that `find_structure` was given, with its phrases counted from every section."""
    if not grid.bars:
        return grid
    first, end = audible_span(bars.level_db)
    inner = np.searchsorted(grid.downbeats_s, [each.start_s for each in structure.sections[1:]])
    return replace(grid, phrase_bars=phrases_of(np.array([first, *inner, end]), grid.phrase_bars))


def _sections_without_grid(
    features: Features, levels: Levels, vocals_s: np.ndarray
) -> tuple[Section, ...]:
    sounding_s = levels.sound_end_s - levels.sound_start_s
    if sounding_s <= 0 or not features.mel.any():
        return ()
    count = max(round(sounding_s / _STAND_IN_BAR_S), 1)
    lines_s = np.linspace(levels.sound_start_s, levels.sound_end_s, count + 1)
    sounds = describe_bars(features, lines_s, vocals_s)
    intensity = sounds.bands_db.mean(axis=(1, 2)) / _DB_PER_INTENSITY
    cuts, parts = _parts(sounds, intensity)
    return _sections(lines_s[cuts], features.duration_s, parts, name_roles(parts, has_beat=False))


def _parts(sounds: BarSounds, intensity: np.ndarray) -> tuple[np.ndarray, Parts]:
    found = activations(sounds)
    cuts = find_boundaries(found.boundary, sounds.bar_s)
    cuts, groups = split_turns(sounds, cuts, group_sections(found.same, sounds, cuts))
    if is_one_loop(sounds, cuts, groups):
        cuts, groups = cuts[[0, -1]], groups[:1]
    fullness_db = sounds.bands_db[..., _BASS_BANDS:].mean(axis=(1, 2))
    by_bar = intensity, fullness_db, sounds.sung.mean(axis=1), found.chorus, found.verse
    means = np.add.reduceat(by_bar, cuts[:-1], axis=1) / np.diff(cuts)
    return cuts, Parts(groups, np.diff(cuts), *means)


def _sections(
    cuts_s: np.ndarray, duration_s: float, parts: Parts, roles: list[str]
) -> tuple[Section, ...]:
    edges_s = [0.0, *cuts_s[1:-1].tolist(), duration_s]
    return tuple(map(Section, edges_s, edges_s[1:], map(letter, parts.groups.tolist()), roles))

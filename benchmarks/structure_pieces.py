"""Pieces whose form is known because they are constructed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np
import soxr

from library.analysis.result import Analysis
from library.audio.decode import decode
from library.features.spectrograms import SAMPLE_RATE
from library.rhythm.bars import Bars
from library.structure.form import Section, letter
from mixer.demo.score import load_score, score_names
from mixer.demo.synthesiser import synthesise

_FORMS = ("ABABCB", "ABCABC", "ABACABA", "ABCBDBA", "ABCDBC", "ABCBCDC", "ABACDC")
_LENGTHS = (8, 8, 8, 8, 16, 16, 12, 6)  # in bars
_PASSAGE_BARS = 8
_STEADY_DB = 3.0  # a passage that varies more than this has a boundary of its own
_DISTINCT_DB = 2.0  # two passages closer in timbre than this may be the same music
_FADE = 64


@dataclass(frozen=True, eq=False)
class Piece:
    mono: np.ndarray  # at SAMPLE_RATE
    sections: tuple[Section, ...]


@dataclass(frozen=True, eq=False)
class Passage:
    path: Path
    start_s: float
    end_s: float
    timbre: np.ndarray


def arranged(seed: int) -> Piece:
    """A demo score's parts over constant chords; one part enters or leaves at each boundary."""
    random = np.random.default_rng(seed)
    score = load_score(score_names()[seed % len(score_names())])
    model = score.loop(1).passages[0]
    parts = [name for name in model.parts if all(score.parts[name].pattern)]  # no lone crashes
    line_ups = [frozenset(random.choice(parts, random.integers(2, len(parts)), replace=False))]
    while len(line_ups) < 7:
        options = [line_ups[-1] ^ {name} for name in parts]
        options = [option for option in options if len(option) > 1]
        heard = [option for option in options if option in line_ups]
        choices = heard if heard and random.random() < 0.4 else options
        line_ups.append(choices[random.integers(len(choices))])
    known = list(dict.fromkeys(line_ups))
    passages = tuple(
        replace(model, label=letter(known.index(names)), parts=tuple(sorted(names)), bars=bars)
        for names, bars in zip(line_ups, random.choice(_LENGTHS, 7).tolist(), strict=True)
    )
    score = replace(score, passages=passages, bpm=score.bpm * random.uniform(0.94, 1.06))
    piece = synthesise(score, rate=SAMPLE_RATE, seed=seed, jitter_ms=3)
    return Piece(piece.mono[: round(piece.sections[-1].end_s * SAMPLE_RATE)], piece.sections)


def steady_passages(path: Path, analysis: Analysis) -> list[Passage]:
    """The track's 8-bar phrases that keep one level and one timbre."""
    grid, bars = analysis.grid, analysis.bars
    if grid is None or bars is None or grid.beats_per_bar != 4:
        return []
    starts = np.flatnonzero(grid.phrase_bars[: grid.bars - _PASSAGE_BARS] >= _PASSAGE_BARS)
    return [
        Passage(
            path,
            *grid.downbeats_s[[start, start + _PASSAGE_BARS]].tolist(),
            bars.timbre[start : start + _PASSAGE_BARS].mean(axis=0),
        )
        for start in starts
        if _is_steady(bars, start)
    ]


def spliced(seed: int, passages: Sequence[Passage]) -> Piece:
    """Real passages at one tempo and level. Even seeds take them from one track, if one will do.

    Each time a passage comes round it gets another gain, tone and noise, so no repeat is a copy.
    """
    random = np.random.default_rng(seed)
    form = _FORMS[seed % len(_FORMS)]
    chosen = _choose(passages, len(set(form)), random, one_track=seed % 2 == 0)
    samples = round(np.median([each.end_s - each.start_s for each in chosen]) * SAMPLE_RATE)
    sounds = dict(zip("ABCD", (_fitted(each, samples) for each in chosen), strict=False))
    parts = [
        np.concatenate([_varied(sounds[label], random) for _ in range(2)])[
            : samples * bars // _PASSAGE_BARS
        ]
        for label, bars in zip(form, random.choice(_LENGTHS, len(form)), strict=True)
    ]
    edges_s = (np.cumsum([0, *map(len, parts)]) / SAMPLE_RATE).tolist()
    return Piece(np.concatenate(parts), tuple(map(Section, edges_s, edges_s[1:], form)))


def _is_steady(bars: Bars, start: int) -> bool:
    level_db, timbre = (
        values[start : start + _PASSAGE_BARS].reshape(2, _PASSAGE_BARS // 2, -1).mean(axis=1)
        for values in (bars.level_db, bars.timbre)
    )
    even = np.ptp(level_db) < _STEADY_DB and np.linalg.norm(timbre[0] - timbre[1]) < _DISTINCT_DB
    return bool(even and level_db.min() > -15)


def _choose(
    passages: Sequence[Passage], count: int, random: np.random.Generator, *, one_track: bool
) -> list[Passage]:
    for attempt in range(10_000):
        first = passages[random.integers(len(passages))]
        length_s = first.end_s - first.start_s
        pool = [each for each in passages if 0.8 < (each.end_s - each.start_s) / length_s < 1.25]
        if one_track and attempt < 5000:
            pool = [each for each in pool if each.path == first.path]
        chosen = [pool[k] for k in random.permutation(len(pool))[:count]]
        gaps_db = [np.linalg.norm(a.timbre - b.timbre) for a, b in combinations(chosen, 2)]
        if len(chosen) == count and min(gaps_db) > _DISTINCT_DB:
            return chosen
    raise ValueError("the music holds too few distinct passages")


def _fitted(passage: Passage, samples: int) -> np.ndarray:
    stereo = decode(passage.path, rate=SAMPLE_RATE, start_s=passage.start_s, end_s=passage.end_s)
    mono = np.resize(soxr.resample(stereo.mean(axis=1), len(stereo), samples), samples)
    mono[:_FADE] *= np.linspace(0, 1, _FADE)
    mono[-_FADE:] *= np.linspace(1, 0, _FADE)
    return mono * (0.1 / mono.std())


def _varied(mono: np.ndarray, random: np.random.Generator) -> np.ndarray:
    toned = mono + np.float32(random.uniform(-0.08, 0.08)) * np.diff(mono, prepend=mono[0])
    noise = np.float32(1e-3) * random.standard_normal(len(mono), np.float32)
    return toned * np.float32(10 ** random.uniform(-1 / 20, 1 / 20)) + noise

"""A library of any size, made by varying the analyses of a few real tracks.

    python -m benchmarks.varied SOURCE.db TARGET.db COUNT

Each row is a real analysis at another tempo and key, with another track's rhythm and sound
blended in. An empty file stands at each path, so the rows can be listed, re-scanned and
planned with, but not played.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from library.analysis.result import Analysis
from library.analysis.summary import summarise
from library.harmony.key import Key
from library.indexing.indexer import index
from library.rhythm.bars import STEPS_PER_BEAT, Bars
from library.store.library import Library
from library.store.records import FileRecord
from library.track import Track, stamp_of

_GENRES = "House", "Techno", "Disco", "Drum & Bass", "Hip-Hop", "Trance", "Funk", "Électro"
_TRACKS_PER_ALBUM = 10
_BATCH = 1000


def music_folder(db: Path) -> Path:
    """Where the stand-in files of a varied library lie."""
    return db.resolve().with_name(f"{db.stem}-music")


def shared_library(music: Path, scratch: Path, count: int) -> Path:
    """A varied library that all benchmarks use, built the first time that one asks for it."""
    target, finished = scratch / f"varied-{count}.db", scratch / f"varied-{count}.finished"
    if not finished.exists():
        target.unlink(missing_ok=True)
        varied_library(real_library(music, scratch), target, count)
        finished.touch()
    return target


def real_library(music: Path, scratch: Path) -> Path:
    with Library(scratch / "real.db") as library:
        index(library, music)
        return library.path


def varied_library(source_db: Path, target_db: Path, count: int, *, seed: int = 0) -> Path:
    """Write `count` rows to `target_db`, and return that path."""
    with Library(source_db) as source:
        tracks = [track for track in source.tracks() if track.bpm]
        real = list(zip(tracks, source.analyses(tracks), strict=True))
    rows = _rows(real, music_folder(target_db), count, np.random.default_rng(seed))
    with Library(target_db) as target:
        while batch := list(islice(rows, _BATCH)):
            target.add(batch)
    return target_db


def _rows(
    real: list[tuple[Track, Analysis]], folder: Path, count: int, random: np.random.Generator
) -> Iterator[tuple[FileRecord, Analysis]]:
    for number in range(count):
        (track, analysis), (_, other) = (real[n] for n in random.integers(len(real), size=2))
        album = number // _TRACKS_PER_ALBUM
        artist, title = f"{real[album % len(real)][0].artist} {album}", f"{track.title} {number}"
        path = folder / f"{album // 100:03}" / f"{album:05}" / f"{number:06}.mp3"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        names = artist, title, f"Album {album}", _GENRES[album % len(_GENRES)]
        file = FileRecord(path, stamp_of(path.stat()), random.bytes(16).hex(), *names)
        yield file, vary(analysis, other, random)


def vary(analysis: Analysis, other: Analysis, random: np.random.Generator) -> Analysis:
    """Both analyses have grids."""
    semitones, lift = int(random.integers(12)), random.normal(0, 0.08)
    varied = _slowed(analysis, float(np.exp(random.normal(0, 0.12))))
    bars = replace(
        varied.bars,
        segments=_other_rhythm(varied.bars, other.bars, random),
        chroma=np.roll(varied.bars.chroma, semitones, axis=1),
        timbre=varied.bars.timbre * random.normal(1, 0.15, varied.bars.timbre.shape[1]),
        energy=np.clip(varied.bars.energy + lift, 0, 1).astype(np.float32),
    )
    return replace(
        varied,
        bars=bars,
        key=varied.key and Key((varied.key.tonic + semitones) % 12, varied.key.minor),
        energy=float(np.clip(varied.energy + lift, 0, 1)),
        summary=summarise(varied.grid, bars, varied.structure, varied.beat_spectrum, varied.voice),
        sound=_other_sound(analysis.sound, other.sound, random),
    )


def _slowed(analysis: Analysis, factor: float) -> Analysis:
    grid, levels, spectrum = analysis.grid, analysis.levels, analysis.beat_spectrum
    sections = tuple(
        replace(section, start_s=section.start_s * factor, end_s=section.end_s * factor)
        for section in analysis.structure.sections
    )
    voice = analysis.voice

    def slowed(values: np.ndarray) -> np.ndarray:
        return values[(np.arange(int(len(values) * factor)) / factor).astype(int)]

    return replace(
        analysis,
        duration_s=analysis.duration_s * factor,
        grid=replace(grid, beats_s=grid.beats_s * factor, bpm=grid.bpm / factor),
        beat_spectrum=spectrum and replace(spectrum, lag_step_s=spectrum.lag_step_s * factor),
        structure=replace(analysis.structure, sections=sections),
        voice=voice
        and replace(voice, vocals_s=tuple((a * factor, b * factor) for a, b in voice.vocals_s)),
        levels=replace(
            levels,
            sound_start_s=levels.sound_start_s * factor,
            sound_end_s=levels.sound_end_s * factor,
            waveform=slowed(levels.waveform),
            contour_lufs=slowed(levels.contour_lufs),
            length_s=levels.length_s * factor,
        ),
    )


def _other_sound(sound: np.ndarray, other: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Variations of one track lie as far apart as the tracks of one band do."""
    noise = random.normal(0, 0.4 / np.sqrt(len(sound)), len(sound))
    return (sound + random.uniform(0, 0.5) * (other - sound) + noise).astype(np.float32)


def _other_rhythm(bars: Bars, other: Bars, random: np.random.Generator) -> np.ndarray:
    steps = bars.segments.shape[1]
    segments = np.roll(bars.segments, STEPS_PER_BEAT * int(random.integers(4)), axis=1)
    if other.segments.shape[1] == steps:
        share = random.uniform(0, 0.6)
        segments = (1 - share) * segments + share * np.resize(other.segments, segments.shape)
    sixteenth = STEPS_PER_BEAT // 4
    gains = np.repeat(random.uniform(0.3, 1, steps // sixteenth), sixteenth)
    segments = segments * np.roll(gains, -sixteenth // 2)
    return (segments / max(segments.max(), 1e-9)).astype(np.float32)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("source", type=Path)
    parser.add_argument("target", type=Path)
    parser.add_argument("count", type=int)
    arguments = parser.parse_args()
    varied_library(arguments.source, arguments.target, arguments.count)

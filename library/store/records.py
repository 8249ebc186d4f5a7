"""What the indexer hands to the store. Plain values, cheap to send between processes."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from library.analysis.result import Analysis


@dataclass(frozen=True)
class FileRecord:
    path: Path
    stamp: str
    fingerprint: str
    artist: str | None
    title: str
    album: str | None = None
    genre: str | None = None
    year: int | None = None
    rating: float | None = None
    disc: int | None = None
    number: int | None = None


@dataclass(frozen=True)
class StoredGrid:
    """A user's grid, in a form that does not depend on any version of the analysis."""

    beats_s: list[float]
    positions: list[int]


@dataclass(frozen=True)
class AudioRecord:
    figures: dict[str, object]  # a row of the audio table, but for its fingerprint and recording
    analysis: bytes
    summary: bytes
    sound_s: float
    signature: bytes
    correction: StoredGrid | None  # the one that the analysis was made with
    sound: bytes | None = None


def audio_record(
    analysis: "Analysis",
    *,
    signature: bytes = b"",
    warning: str | None = None,
    correction: StoredGrid | None = None,
) -> AudioRecord:
    from library.analysis.result import ANALYSIS_VERSION
    from library.store.blobs import to_blob

    grid, levels = analysis.grid, analysis.levels
    figures: dict[str, object] = {
        "version": ANALYSIS_VERSION,
        "duration_s": analysis.duration_s,
        "bpm": grid and float(grid.bpm),
        "beats_per_bar": grid and int(grid.beats_per_bar),
        "grid_confidence": grid and float(grid.confidence),
        "camelot": analysis.key and analysis.key.camelot,
        "energy": analysis.energy,
        "loudness_lufs": levels.loudness_lufs,
        "warning": warning,
        "spoken": bool(analysis.voice and analysis.voice.spoken),
    }
    summary = analysis.summary.astype("<f2").tobytes()
    sound_s = levels.sound_end_s - levels.sound_start_s
    sound = None if analysis.sound is None else analysis.sound.astype("<f2").tobytes()
    return AudioRecord(figures, to_blob(analysis), summary, sound_s, signature, correction, sound)

"""Label free recordings with mixer's own tracker: one file of spectrograms and labels for each.

A constant tempo fitted to a whole track is right even through the passages that the network
cannot follow alone, and those are what it has to learn from.
"""

import argparse
import zlib
from pathlib import Path

import numpy as np

from library.audio.mono import load_mono
from library.errors import FileError
from library.features.spectrograms import SAMPLE_RATE, extract_features
from library.rhythm.tracking.tracker import find_grid

_SHORTEST_S, _LONGEST_S = 35, 300
_HELD_OUT = 10  # one recording in this many
_SURE_BEATS, _SURE_BARS = 0.85, 0.88
_FASTEST_BPM = 138  # a faster label may be a slow track doubled, which would teach doubling
_SUFFIXES = ".ogg", ".opus", ".flac", ".wav", ".mp3"


def labelled(mono: np.ndarray) -> dict[str, np.ndarray]:
    features = extract_features(mono)
    recording = {
        "mel": features.mel.astype(np.float16),
        "pitches": features.pitches.astype(np.float16),
    }
    if grid := find_grid(features):
        recording |= {
            "beats_s": grid.beats_s,
            "positions": grid.positions,
            "steady": np.array(grid.steady),
            "trust": np.array([grid.beat_confidence, grid.bar_confidence]),
        }
    return recording


def load_recordings(folder: Path, *, held_out: bool) -> list[dict[str, np.ndarray]]:
    paths = sorted(folder.glob("*.npz"))
    chosen = [p for p in paths if (zlib.crc32(p.stem.encode()) % _HELD_OUT == 0) == held_out]
    return [dict(np.load(path)) for path in chosen]


def with_sure_grids(folder: Path, *, held_out: bool) -> list[dict[str, np.ndarray]]:
    """The recordings with a trusted constant tempo. Doubted bar lines are left unlabelled."""
    sure = [
        recording
        for recording in load_recordings(folder, held_out=held_out)
        if recording.get("steady")
        and recording["trust"][0] >= _SURE_BEATS
        and 60 / np.median(np.diff(recording["beats_s"])) < _FASTEST_BPM
    ]
    for recording in sure:
        if recording["trust"][1] < _SURE_BARS:
            recording["positions"][:] = -1
    return sure


def load_voices(folder: Path) -> list[dict[str, np.ndarray]]:
    return [dict(np.load(path)) for path in sorted(folder.glob("*.npz"))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("music", type=Path, help="a folder of freely licensed recordings")
    parser.add_argument("folder", type=Path, help="where to write")
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    for path in sorted(args.music.rglob("*")):
        target = args.folder / f"{path.parent.name}-{path.stem}.npz"
        if path.suffix in _SUFFIXES and not target.exists():
            try:
                mono = load_mono(path)[0][: _LONGEST_S * SAMPLE_RATE]
            except FileError as error:
                print(error)
                continue
            if len(mono) >= _SHORTEST_S * SAMPLE_RATE:
                np.savez(target, **labelled(mono))


if __name__ == "__main__":
    main()

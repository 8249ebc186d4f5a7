"""Learn the map from a track's statistics to its sound, and write it as plain arrays.

Two half minutes of one track should lie close together. So the statistics are whitened by how they
differ within tracks (within-class covariance normalisation), and turned to their principal axes.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from library.analysis.sound import SOUND_SIZE, sound_distances, sound_statistics, standardised
from library.audio.decode import decode
from library.errors import FileError
from library.features.spectrograms import SAMPLE_RATE, extract_features

_PART_S, _LEAD_IN_S = 30, 20
_SHRINKAGE = 0.4  # towards plain standard scores, since there are few tracks for each statistic


def examples(folders: list[Path]) -> Iterator[list[np.ndarray]]:
    """The statistics of two parts of each track that is long enough."""
    paths = (path for folder in folders for path in sorted(folder.rglob("*.o[gp][gu]*")))
    for path in paths:
        try:
            stereo = decode(path, rate=SAMPLE_RATE, end_s=_LEAD_IN_S + 2 * _PART_S)
        except FileError:
            continue
        if len(stereo) >= (size := 2 * _PART_S * SAMPLE_RATE) and not path.is_symlink():
            parts = map(extract_features, np.split(stereo[-size:].mean(axis=1), 2))
            found = map(sound_statistics, parts)
            if len(pair := [each for each in found if each is not None]) == 2:
                yield pair


def fit(pairs: np.ndarray) -> dict[str, np.ndarray]:
    """From (tracks, 2, statistics)."""
    mean, deviation = pairs.mean(axis=(0, 1)), pairs.std(axis=(0, 1))
    scores = standardised(pairs, mean, deviation)
    differences = scores[:, 0] - scores[:, 1]
    within = differences.T @ differences
    within *= (1 - _SHRINKAGE) * len(within) / np.trace(within)
    variances, axes = np.linalg.eigh(within + _SHRINKAGE * np.eye(len(within)))
    whitening, scores = axes / np.sqrt(variances), scores.reshape(-1, len(mean))
    principal = np.linalg.svd(scores @ whitening, full_matrices=False)[2][: SOUND_SIZE - 1]
    linear = whitening @ principal.T
    linear /= np.median(sound_distances(scores @ linear, scores @ linear))
    return {
        "mean": mean.astype("f4"),
        "deviation": deviation.astype("f4"),
        "map": linear.astype("f2"),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="library/analysis/sound.npz, to ship it")
    parser.add_argument("folders", type=Path, nargs="+", help="freely licensed Vorbis or Opus")
    arguments = parser.parse_args()
    material = np.array(list(examples(arguments.folders)))
    print(f"{len(material)} tracks, {material.shape[2]} statistics")
    np.savez(arguments.output, **fit(material))  # type: ignore[arg-type]

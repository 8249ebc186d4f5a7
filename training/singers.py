"""Render singing and rap to lay over the recordings, which have none: one file for each song."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from library.features.spectrograms import SAMPLE_RATE as RATE
from library.features.spectrograms import extract_features
from training.synthesis.song import pick
from training.synthesis.studio import reverberate
from training.voice import singing, sources

_LINES = 6


def songs(speech: list[Path], rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Three songs and a rap in one speaker's voice."""
    clips: list[np.ndarray] = []
    while sum(map(len, clips)) < 24 * RATE:
        clips.append(_unit(sources.decode(pick(rng, speech), 12)))
    speaker = singing.analyse(np.concatenate(clips))
    if len(speaker.syllables) < 12:
        return
    for perform in (singing.sung, singing.sung, singing.sung, singing.rapped):
        lines = perform(speaker, _LINES, rng)
        spaced = [np.pad(_unit(line), (0, int(rng.exponential(0.7) * RATE))) for line in lines]
        yield reverberate(0.1 * np.concatenate(spaced), rng.uniform(-20, -4), rng)


def _unit(audio: np.ndarray) -> np.ndarray:
    return (audio / (audio.std() + 1e-9)).astype(np.float32)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("packages", type=Path, help="the unpacked packages of speech")
    parser.add_argument("folder", type=Path, help="where to write")
    parser.add_argument("--speakers", type=int, default=30)
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    speakers = list(sources.speakers(args.packages).values())
    for seed in range(args.speakers):
        rng = np.random.default_rng(seed)
        speech = pick(rng, speakers, np.sqrt([len(paths) for paths in speakers]))
        for number, song in enumerate(songs(speech, rng)):
            features = extract_features(song.astype(np.float32))
            mel, pitches = features.mel.astype(np.float16), features.pitches.astype(np.float16)
            np.savez(args.folder / f"{seed}-{number}.npz", mel=mel, pitches=pitches)


if __name__ == "__main__":
    main()

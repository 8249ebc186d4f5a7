"""Render the training material: one file of spectrograms and truth per seed."""

import argparse
from pathlib import Path

import numpy as np

from library.features.spectrograms import extract_features
from training.synthesis.beatless import beatless
from training.synthesis.composer import compose
from training.synthesis.grooves import Style, styles
from training.synthesis.midi_songs import excerpt, songs_under
from training.synthesis.song import Song, pick
from training.synthesis.studio import record

SECONDS = 26
HELD_OUT = 20  # every seed that this divides is kept from training, as are its styles and files


def example(
    seed: int, fonts: list[Path], grooves: list[Style], files: list[Song]
) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(seed)
    source = pick(rng, ["composed", "groove", "file", "beatless"], [58, 38, 26 * bool(files), 4])
    beats_s, positions, key = np.zeros(0), np.zeros(0, int), None
    if source == "beatless":
        mono = beatless(SECONDS, fonts, rng)
    else:
        if source == "file":
            song = excerpt(pick(rng, _share(files, seed)), SECONDS + 6, rng)
        else:
            style = pick(rng, _share(grooves, seed)) if source == "groove" else None
            song = compose(SECONDS + 3, rng, style)
        mono, beats_s = record(song, SECONDS, fonts, rng)
        beats_s, positions, key = beats_s[:-1], song.positions, song.key
    features = extract_features(mono)
    return {
        "mel": features.mel.astype(np.float16),
        "pitches": features.pitches.astype(np.float16),
        "beats_s": beats_s,
        "positions": positions,
        "key": np.array(key.tonic + 12 * key.minor if key else -1),
    }


def load(folder: Path, *, held_out: bool) -> list[dict[str, np.ndarray]]:
    paths = sorted(folder.glob("*.npz"))
    return [dict(np.load(path)) for path in paths if (int(path.stem) % HELD_OUT == 0) == held_out]


def _share(material: list, seed: int) -> list:
    return [item for k, item in enumerate(material) if (k % 12 == 0) == (seed % HELD_OUT == 0)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to write")
    parser.add_argument("--fonts", type=Path, nargs="+", required=True, help="General MIDI fonts")
    parser.add_argument("--grooves", type=Path, required=True, help="MMA's lib folder")
    parser.add_argument("--midi", type=Path, help="a folder of MIDI files")
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 5287), metavar=("FROM", "TO"))
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    grooves, files = styles(args.grooves), songs_under(args.midi) if args.midi else []
    print(f"{len(grooves)} styles, {len(files)} MIDI files", flush=True)
    for seed in range(*args.seeds):
        if not (path := args.folder / f"{seed}.npz").exists():
            np.savez(path, **example(seed, args.fonts, grooves, files))


if __name__ == "__main__":
    main()

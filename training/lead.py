"""Train the lead estimate on made-up songs, and measure it on others and on the demo scores."""

import tempfile
from importlib import resources
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from benchmarks.measure import arguments, report
from library.features.spectrograms import SAMPLE_RATE, extract_features
from library.structure.lead import WEIGHTS_FILE, lead_measures, weigh_measures
from mixer.demo.score import load_score, score_names
from mixer.demo.synthesiser import synthesise

_WEIGHTS = Path(str(resources.files("library.structure") / WEIGHTS_FILE))
_SONGS = 500
_HELD_OUT = 4  # every seed that this divides is kept from training
_SECONDS = 26
_TUNE_CHANNEL = 1
_PRESENT = 0.3  # a bar has a lead if one sounds for this share of it


class Example(NamedTuple):
    measures: np.ndarray
    truth: np.ndarray  # (bars,) whether there is a lead
    kind: str


def train(examples: list[Example]) -> np.ndarray:
    measures, truth = (
        np.vstack([e.measures for e in examples]),
        np.hstack([e.truth for e in examples]),
    )
    mean, spread = measures.mean(axis=0), measures.std(axis=0)
    model = LogisticRegression(C=0.3, max_iter=1000).fit((measures - mean) / spread, truth)
    weights = model.coef_[0] / spread
    return np.append(weights, model.intercept_[0] - weights @ mean).astype(np.float32)


def measure(examples: list[Example], weights: np.ndarray) -> dict[str, float]:
    """AUC is the chance that a bar with a lead scores above one without; the rest cut at 0.5."""
    figures = {}
    for kind in sorted({example.kind for example in examples}):
        chosen = [example for example in examples if example.kind == kind]
        found = np.hstack([weigh_measures(example.measures, weights) for example in chosen])
        truth = np.hstack([example.truth for example in chosen])
        figures |= {
            f"{kind}_bars": len(truth),
            f"{kind}_auc": float(roc_auc_score(truth, found)),
            f"{kind}_leads_found": float(np.mean(found[truth] > 0.5)),
            f"{kind}_false_alarms": float(np.mean(found[~truth] > 0.5)),
        }
    return figures


def demo_example(name: str) -> Example:
    """The parts that a score writes as notes, not as chord tones, are its lead."""
    piece = synthesise(load_score(name), rate=SAMPLE_RATE)
    parts, features = piece.score.parts, extract_features(piece.mono)
    tunes = {key for key in parts if any(step.note for bar in parts[key].pattern for step in bar)}
    starts_s = [note.start_s + 0.01 for note in piece.notes if note.part in tunes]
    truth = np.histogram(starts_s, piece.downbeats_s)[0] > 0
    return Example(lead_measures(features.mel, features.pitches, piece.downbeats_s), truth, "demo")


def song_example(seed: int, fonts: list[Path], scratch: Path) -> Example:
    if not (path := scratch / f"{seed}.npz").exists():
        mono, lines_s, truth, sung = _made_up(seed, fonts)
        features = extract_features(mono)
        spectra = {"mel": features.mel.astype("f2"), "pitches": features.pitches.astype("f2")}
        np.savez(path, lines_s=lines_s, truth=truth, sung=sung, **spectra)
    with np.load(path) as song:
        measures = lead_measures(
            song["mel"].astype("f4"), song["pitches"].astype("f4"), song["lines_s"]
        )
        return Example(measures, song["truth"], "sung" if song["sung"] else "played")


def _made_up(seed: int, fonts: list[Path]) -> tuple[np.ndarray, np.ndarray, np.ndarray, bool]:
    """Audio, its bar lines, which bars have a lead, and whether that lead is sung."""
    # Imported late: these need FluidSynth, and the demo scores can be measured without it.
    from training.synthesis.composer import compose
    from training.synthesis.song import VOICE
    from training.synthesis.studio import record

    random = np.random.default_rng([seed, 1])
    song = compose(_SECONDS + 3, random)
    sung = any(note[2] == VOICE for note in song.notes)
    lines = np.flatnonzero(song.positions == 0)
    keep = np.repeat(random.random(len(lines)) < random.choice([0, 0.7, 1], p=[0.15, 0.6, 0.25]), 4)
    sounding, notes = np.zeros(8 * len(song.positions)), []
    for note in song.notes:
        start, length, channel = note[:3]
        if channel in (VOICE, _TUNE_CHANNEL):
            if not keep[np.searchsorted(lines, start, "right") - 1]:
                continue
            sounding[round(8 * start) : round(8 * (start + length))] = 1
        notes.append(note)
    song.notes = notes
    mono, beats_s = record(song, _SECONDS, fonts, random)
    lines = lines[(beats_s[lines] >= 0) & (beats_s[lines] <= _SECONDS)]
    shares = np.add.reduceat(sounding, 8 * lines)[:-1] / (8 * np.diff(lines))
    return mono.astype(np.float32), beats_s[lines], shares >= _PRESENT, sung


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--fonts", type=Path, nargs="+", help="General MIDI fonts, to make songs")
    parser.add_argument("--train", action="store_true", help="replace the shipped weights first")
    options = parser.parse_args()
    if options.train and not options.fonts:
        parser.error("--train needs --fonts")
    seeds = [seed for seed in range(_SONGS) if options.train or seed % _HELD_OUT == 0]
    with tempfile.TemporaryDirectory() as temporary:
        scratch = options.scratch or Path(temporary)
        scratch.mkdir(parents=True, exist_ok=True)
        songs = {s: song_example(s, options.fonts, scratch) for s in seeds if options.fonts}
    if options.train:
        np.save(_WEIGHTS, train([song for seed, song in songs.items() if seed % _HELD_OUT]))
    held_out = [song for seed, song in songs.items() if seed % _HELD_OUT == 0]
    report(measure([*held_out, *map(demo_example, score_names())], np.load(_WEIGHTS)))


if __name__ == "__main__":
    main()

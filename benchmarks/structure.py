"""Score sections against constructed forms: the default, and each paper's method alone."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

import mir_eval
import numpy as np
import soundfile

from benchmarks.measure import arguments, report
from benchmarks.structure_pieces import Piece, arranged, spliced, steady_passages
from library.analysis.pipeline import analyse
from library.audio.mono import load_mono
from library.features.spectrograms import SAMPLE_RATE
from library.indexing.indexer import index
from library.store.library import Library
from library.structure.form import Section
from library.structure.repeats.clusters import UNEXPLAINED
from mixer.methods.study import study

RIVALS = (
    "similarity-stft",
    "similarity-mfcc",
    "rhythm-grouping",
    "repeats-melody",
    "repeats-chroma",
    "repeats-chords",
)
_TUNING_SEED, _REPORTING_SEED = 100, 1000


def run(music: Path, scratch: Path, *, pieces: int = 7, tuning: bool = False) -> dict[str, float]:
    """`pieces` of each kind. Tuning has its own seeds and its own half of the tracks."""
    scores = defaultdict(list)
    for kind, piece in _pieces(music, scratch, pieces, tuning):
        path = scratch / "piece.wav"
        soundfile.write(path, piece.mono, SAMPLE_RATE, "FLOAT")
        found = {"default": analyse(*load_mono(path)).structure.sections}
        found |= {name: each.sections or () for name, each in study(path, *RIVALS).items()}
        for method, sections in found.items():
            for figure, value in score(piece.sections, sections).items():
                scores[f"{method}_{figure}"].append(value)
                scores[f"{method}_{figure}_{kind}"].append(value)
    return {name: float(np.mean(values)) for name, values in sorted(scores.items())}


def score(truth: Sequence[Section], found: Sequence[Section]) -> dict[str, float]:
    """The start and the end of a piece do not count as boundaries."""
    true_spans, true_labels = _annotation(truth)
    spans, labels = mir_eval.util.adjust_intervals(*_annotation(found), t_max=truth[-1].end_s)
    boundary_f = 0.0
    if len(spans) > 1:
        boundary_f = mir_eval.segment.detection(true_spans, spans, window=3, trim=True)[2]
    label_f = mir_eval.segment.pairwise(true_spans, true_labels, spans, labels)[2]
    return {"boundary_f": boundary_f, "label_f": label_f}


def _annotation(sections: Sequence[Section]) -> tuple[np.ndarray, list[str]]:
    """No constructed section follows its own repeat, so every method has such neighbours joined."""
    runs = [list(run) for _, run in groupby(sections, lambda section: section.label)]
    labels = [str(k) if run[0].label == UNEXPLAINED else run[0].label for k, run in enumerate(runs)]
    return np.array([(run[0].start_s, run[-1].end_s) for run in runs]), labels


def _pieces(music: Path, scratch: Path, count: int, tuning: bool) -> Iterator[tuple[str, Piece]]:
    files = sorted(path for path in music.iterdir() if path.suffix != ".md")
    with Library(scratch / "structure.db") as library:
        tracks = index(library, files[0::2] if tuning else files[1::2]).tracks
        passages = [p for t in tracks for p in steady_passages(t.path, library.analysis(t))]
    first = _TUNING_SEED if tuning else _REPORTING_SEED
    for seed in range(first, first + count):
        yield "arranged", arranged(seed)
        yield "spliced", spliced(seed, passages)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--pieces", type=int, default=7, help="how many of each kind")
    parser.add_argument("--tuning", action="store_true", help="use the material kept for tuning")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        scratch = options.scratch or Path(temporary)
        scratch.mkdir(parents=True, exist_ok=True)
        report(run(options.music, scratch, pieces=options.pieces, tuning=options.tuning))


if __name__ == "__main__":
    main()

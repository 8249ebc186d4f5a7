"""How the time, memory and database space that a track takes grow with its length."""

import tempfile
from pathlib import Path

import soundfile

from benchmarks.measure import MIXER, measure, run_module
from benchmarks.varied import real_library
from library.audio.decode import decode
from library.store.library import Library

RATE = 44100
MINUTES = 5, 40


def run(music: Path, scratch: Path) -> dict[str, float]:
    """The fastest of the longer tracks, looped: the more bars, the more there is to store."""
    with Library(real_library(music, scratch)) as library:
        by_length = sorted(library.tracks("bpm:0.."), key=lambda track: track.duration_s)
    source = max(by_length[len(by_length) // 2 :], key=lambda track: track.bpm)
    figures = {"bpm": source.bpm}
    for minutes in MINUTES:
        with tempfile.TemporaryDirectory(dir=scratch) as folder:
            path, db = Path(folder, "looped.wav"), Path(folder, "library.db")
            _write_looped(source.path, source.bpm, path, minutes)
            Library(db).close()
            empty = db.stat().st_size
            figures |= measure([*MIXER, "index", path, "--db", db]).named(f"{minutes}_minutes")
            figures[f"{minutes}_minutes_database_kb"] = (db.stat().st_size - empty) / 1000
            with Library(db) as library:
                library.find(path)  # a file that was skipped would look cheap
    return figures


def _write_looped(source: Path, bpm: float, path: Path, minutes: int) -> None:
    audio, bar = decode(source, rate=RATE), 4 * 60 * RATE / bpm
    loop, total = audio[: round(len(audio) // bar * bar)].clip(-1, 1), minutes * 60 * RATE
    with soundfile.SoundFile(path, "w", RATE, 2, "PCM_16") as file:
        for start in range(0, total, len(loop)):
            file.write(loop[: total - start])


if __name__ == "__main__":
    run_module(run, __doc__)

"""Re-scanning, listing and adding one track, as the library grows tenfold at a time.

--largest 200000 adds that size, which takes 9 GB. It is ten copies of the 20,000, each with its own
files and fingerprints.
"""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from benchmarks.measure import MIXER, measure, run_module, typical
from benchmarks.varied import music_folder, real_library, shared_library
from library.store.library import Library
from library.track import stamp_of

SIZES = 2_000, 20_000, 200_000
QUERY = "bpm:120..128 key:8A"


def run(music: Path, scratch: Path, *, largest: int = 20_000) -> dict[str, float]:
    with Library(real_library(music, scratch)) as library:
        newcomer = min(library.tracks(), key=lambda track: track.duration_s).path
    figures = {}
    for size in (size for size in SIZES if size <= largest):
        db = _library(music, scratch, size)
        mixer = *MIXER, "--db", db
        figures[f"database_{size}_mb"] = db.stat().st_size / 1e6
        figures |= typical([*mixer, "index", music_folder(db)]).named(f"rescan_{size}")
        figures |= typical([*mixer, "ls", QUERY]).named(f"ls_query_{size}")
        figures |= typical([*mixer, "ls"]).named(f"ls_all_{size}")
        added = shutil.copyfile(newcomer, scratch / newcomer.name)
        figures |= measure([*mixer, "index", added]).named(f"add_one_{size}")
        with Library(db) as library:
            library.remove([library.find(added)])
    return figures


def _library(music: Path, scratch: Path, size: int) -> Path:
    """Varying so many analyses would take a quarter of an hour, and nothing here reads them."""
    if size < SIZES[-1]:
        return shared_library(music, scratch, size)
    target, finished = scratch / f"copied-{size}.db", scratch / f"copied-{size}.finished"
    if not finished.exists():
        target.unlink(missing_ok=True)
        Library(target).close()
        with closing(sqlite3.connect(target)) as connection:
            connection.execute("ATTACH ? AS source", [str(_library(music, scratch, SIZES[-2]))])
            for copy in range(size // SIZES[-2]):
                with connection:
                    _copy_rows(connection, str(copy), music_folder(target))
        finished.touch()
    return target


def _copy_rows(connection: sqlite3.Connection, copy: str, folder: Path) -> None:
    for table in ("audio", "analyses", "summaries"):
        columns = [row[1] for row in connection.execute(f"PRAGMA table_info({table})")]
        rest = ", ".join(columns[1:])
        query = f"INSERT INTO main.{table} SELECT ? || fingerprint, {rest} FROM source.{table}"
        connection.execute(query, [copy])
    names = "artist, title, album, genre, words, version"
    rows = connection.execute(f"SELECT path, fingerprint, {names} FROM source.files").fetchall()
    for old_path, fingerprint, *rest in rows:
        path = folder.joinpath(copy, *Path(os.fsdecode(old_path)).parts[-2:])
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        connection.execute(
            f"INSERT INTO main.files (path, stamp, fingerprint, {names}) VALUES (?{',?' * 8})",
            [os.fsencode(path), stamp_of(path.stat()), copy + fingerprint, *rest],
        )


if __name__ == "__main__":
    run_module(run, __doc__)

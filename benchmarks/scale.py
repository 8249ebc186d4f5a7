"""Re-scanning, listing and adding one track, as the library grows tenfold at a time.

--largest 200000 adds that size, which takes 9 GB and several minutes to build.
"""

import shutil
from pathlib import Path

from benchmarks.measure import MIXER, measure, run_module, typical
from benchmarks.varied import music_folder, real_library, shared_library
from library.store.library import Library

SIZES = 2_000, 20_000, 200_000
QUERY = "bpm:120..128 key:8A"


def run(music: Path, scratch: Path, *, largest: int = 20_000) -> dict[str, float]:
    with Library(real_library(music, scratch)) as library:
        newcomer = min(library.tracks(), key=lambda track: track.duration_s).path
    figures = {}
    for size in (size for size in SIZES if size <= largest):
        db = shared_library(music, scratch, size)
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


if __name__ == "__main__":
    run_module(run, __doc__)

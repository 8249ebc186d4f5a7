"""How long the planner's commands take on a library of 20,000 tracks, start-up included."""

from pathlib import Path

import numpy as np

from benchmarks.measure import MIXER, run_module, typical
from benchmarks.varied import shared_library
from library.store.library import Library


def run(music: Path, scratch: Path, *, tracks: int = 20_000) -> dict[str, float]:
    db, rng = shared_library(music, scratch, tracks), np.random.default_rng(0)
    with Library(db) as library:
        slow, club, fast = map(library.tracks, ("bpm:88..92", "bpm:120..132", "bpm:138..142"))
    # The hardest crate to order is one in which nearly every pair can blend.
    crate = [club[k].path for k in rng.choice(len(club), 200, replace=False)]
    commands = {
        "next": ["next", club[0].id],
        "route_20": ["plan", "--from", slow[0].id, "--to", fast[0].id, "--length", 20],
        "order_200": ["plan", *crate],
    }
    figures = {}
    for name, command in commands.items():
        figures |= typical([*MIXER, *command, "--db", db]).named(name)
    return figures


if __name__ == "__main__":
    run_module(run, __doc__)

"""How soon the command answers when it has next to nothing to do."""

import sys
from pathlib import Path

from benchmarks.measure import MIXER, run_module, typical
from benchmarks.varied import real_library


def run(music: Path, scratch: Path, *, runs: int = 7) -> dict[str, float]:
    db = real_library(music, scratch)
    commands = {
        "bare_python": [sys.executable, "-c", ""],
        "help": [*MIXER, "--help"],
        "ls": [*MIXER, "ls", "--db", db],
        "index_unchanged": [*MIXER, "index", music, "--db", db],
    }
    figures = {}
    for name, command in commands.items():
        cost = typical(command, runs)
        figures |= {f"{name}_wall_s": cost.wall_s, f"{name}_cpu_s": cost.cpu_s}
    return figures


if __name__ == "__main__":
    run_module(run, __doc__)

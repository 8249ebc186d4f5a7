"""The full index beside decoding alone and the peers, on the same files and cores.

The peers are looked for in the environment that MIXER_PEERS names, else in this one. madmom takes
minutes, so it runs only with --madmom 1.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.measure import MIXER, Cost, measure, median, run_module
from benchmarks.varied import real_library
from library.processes import cores
from library.store.library import Library
from library.track import Track

_HERE = Path(__file__).parent


def run(music: Path, scratch: Path, *, runs: int = 1, madmom: int = 0) -> dict[str, float]:
    with Library(real_library(music, scratch)) as library:  # this also fills the disk cache
        tracks = library.tracks()
    shares = _shares(tracks, cores())
    programs = {"decoding": [sys.executable, "-P", _HERE / "decoding.py"]} | _peers(bool(madmom))
    contenders: dict[str, Callable[[], Cost]] = {"mixer": partial(_index, music, scratch)}
    for name, program in programs.items():
        contenders[name] = partial(measure, *([*program, *share] for share in shares))
    # In turns, so that a machine that gets busier slows them all alike.
    rounds = [{name: contend() for name, contend in contenders.items()} for _ in range(runs)]
    costs = {name: median([costs[name] for costs in rounds]) for name in contenders}
    music_s = sum(track.duration_s for track in tracks)
    figures = {"cores": cores(), "tracks": len(tracks), "music_minutes": music_s / 60}
    for name, cost in costs.items():
        figures |= cost.named(name) | {f"{name}_times_real_time": music_s / cost.wall_s}
        if name != "mixer":
            figures[f"wall_over_{name}"] = costs["mixer"].wall_s / cost.wall_s
            figures[f"cpu_over_{name}"] = costs["mixer"].cpu_s / (cost.cpu_s or float("nan"))
    return figures


def _index(music: Path, scratch: Path) -> Cost:
    with tempfile.TemporaryDirectory(dir=scratch) as empty:
        return measure([*MIXER, "index", music, "--db", Path(empty) / "library.db"])


def _shares(tracks: list[Track], count: int) -> list[list[Path]]:
    """The others use one core each, so they get a process for each core and equal minutes."""
    shares: list[list[Track]] = [[] for _ in range(min(count, len(tracks)))]
    for track in sorted(tracks, key=lambda track: -track.duration_s):
        min(shares, key=lambda share: sum(t.duration_s for t in share)).append(track)
    return [[track.path for track in share] for share in shares]


def _peers(with_madmom: bool) -> dict[str, list[object]]:
    python = _peers_python()
    programs: dict[str, list[object]] = {}
    if folder := _package_folder(python, "mixxx_analyzer"):
        programs["mixxx"] = [shutil.which("mixxx-analyzer", path=folder / "bin"), "--json"]
    if with_madmom and _package_folder(python, "madmom"):
        programs["madmom"] = [python, _HERE / "madmom_peer.py"]
    return programs


def _peers_python() -> str:
    if not (environment := os.environ.get("MIXER_PEERS")):
        return sys.executable
    folders = os.pathsep.join(str(Path(environment, name)) for name in ("bin", "Scripts"))
    return shutil.which("python", path=folders) or sys.exit(f"{environment} holds no Python")


def _package_folder(python: str, package: str) -> Path | None:
    where = f"import importlib.util as u; print(u.find_spec('{package}').origin)"
    found = subprocess.run([python, "-c", where], capture_output=True, text=True, check=False)
    if found.returncode:
        print(f"{package} is not installed for {python}: left out", file=sys.stderr)
        return None
    return Path(found.stdout.strip()).parent


if __name__ == "__main__":
    run_module(run, __doc__)

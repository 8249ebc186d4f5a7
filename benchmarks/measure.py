"""Time and memory of whole commands, with every process that they start."""

import json
import os
import subprocess
import sys
import tempfile
import time
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

MIXER = (sys.executable, "-c", "from mixer.cli.app import main; main()")
# An installed program is compiled once, not at every start.
_ENV = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
_SAMPLE_S = 0.02
_LIST_EVERY = 10  # samples; listing a process's children reads every process on the machine


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_mb: float  # of the largest single process
    total_mb: float  # of all at once, with the libraries that they share counted once

    def named(self, name: str) -> dict[str, float]:
        return {f"{name}_{figure}": value for figure, value in vars(self).items()}


def measure(*commands: Sequence[object]) -> Cost:
    """Run commands side by side until all end. Memory is sampled, so a brief peak can be missed."""
    with tempfile.TemporaryFile() as errors:
        cpu_s, started, peak, total = _children_cpu_s(), time.perf_counter(), 0, 0
        running = [
            psutil.Popen(
                list(map(str, command)), stdout=subprocess.DEVNULL, stderr=errors, env=_ENV
            )
            for command in commands
        ]
        watched, samples = [], 0
        while any(process.poll() is None for process in running):
            with suppress(psutil.Error):
                if samples % _LIST_EVERY == 0:
                    watched = running + (psutil.Process().children(True) if samples else [])
            sizes, shared = [0], [0]
            for process in set(watched):
                with suppress(psutil.Error):
                    memory = process.memory_info()
                    sizes.append(memory.rss)
                    shared.append(getattr(memory, "shared", 0))  # only Linux tells
            peak, total = max(peak, *sizes), max(total, sum(sizes) - sum(shared) + max(shared))
            samples += 1
            time.sleep(_SAMPLE_S)
        wall_s = time.perf_counter() - started
        cost = Cost(wall_s, _children_cpu_s() - cpu_s, peak / 1e6, total / 1e6)
        if any(process.returncode for process in running):
            errors.seek(0)
            raise RuntimeError(f"{commands[0][:5]} failed: {errors.read().decode()[-500:]}")
    return cost


def median(costs: Sequence[Cost]) -> Cost:
    """The run with the middle wall time."""
    return sorted(costs, key=lambda cost: cost.wall_s)[len(costs) // 2]


def typical(command: Sequence[object], runs: int = 3) -> Cost:
    return median([measure(command) for _ in range(runs)])


def arguments(description: str) -> ArgumentParser:
    """The options that every benchmark takes."""
    parser = ArgumentParser(description=description.partition("\n")[0])
    music = os.environ.get("MIXER_MUSIC") or None
    parser.add_argument(
        "--music",
        type=_folder,
        default=music,
        required=music is None,
        help="a folder of music; default: MIXER_MUSIC",
    )
    parser.add_argument("--scratch", type=Path, help="keep libraries here and reuse them")
    return parser


def report(figures: dict[str, float]) -> None:
    print(json.dumps({name: round(value, 3) for name, value in figures.items()}, indent=1))


def run_module(run: Callable[..., dict[str, float]], description: str) -> None:
    """A benchmark's main: each whole-number keyword of `run` becomes an option."""
    parser = arguments(description)
    for name, default in (run.__kwdefaults__ or {}).items():
        parser.add_argument(f"--{name}", type=int, default=default, help=f"default: {default}")
    options = vars(parser.parse_args())
    with tempfile.TemporaryDirectory() as temporary:
        options["scratch"] = options["scratch"] or Path(temporary)
        options["scratch"].mkdir(parents=True, exist_ok=True)
        report(run(**options))


def _folder(text: str) -> Path:
    if not Path(text).is_dir():
        raise ArgumentTypeError(f"{text} is no folder")
    return Path(text).resolve()


def _children_cpu_s() -> float:
    """Of processes that have ended. Windows does not report it."""
    times = os.times()
    return times.children_user + times.children_system

"""The whole job and a render alone, beside ffmpeg; how soon a mix plays; and memory."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import soundfile

from benchmarks.measure import MIXER, arguments, measure, median, report
from benchmarks.varied import real_library
from mixer.plans.plan import Plan, Transition
from mixer.plans.plan_file import load_plan, save_plan
from mixer.plans.timeline import schedule
from mixer.rendering.output.encoding import format_of

# `mixer play`, ended from inside at the first block that is not silent.
_UNTIL_SOUND = """
import functools, os, mixer.playback.player as playback
playback.Player = functools.partial(playback.Player, tap=lambda block: block.any() and os._exit(0))
from mixer.cli.app import main; main()
"""


def run(music: Path, scratch: Path, *, runs: int = 3) -> dict[str, float]:
    plan_file = _plan(music, scratch)
    plan, flac, mp3 = load_plan(plan_file), scratch / "mix.flac", scratch / "mix.mp3"
    jobs = {"whole_job": (["mix", music], mp3), "render": (["render", plan_file], flac)}
    figures = {"mix_minutes": plan.duration_s / 60}
    for name, (words, output) in jobs.items():
        ours, plain = [], []
        for _ in range(runs):  # in turns, so that a machine that gets busier slows both alike
            with tempfile.TemporaryDirectory(dir=scratch) as empty:
                ours.append(measure([*MIXER, *words, "-o", output, "--db", Path(empty) / "new.db"]))
            output.unlink()
            if shutil.which("ffmpeg"):
                plain.append(measure(_ffmpeg_crossfade(plan, output)))
                output.unlink()
        figures |= median(ours).named(name)
        if plain:
            figures |= median(plain).named(f"ffmpeg_{output.suffix[1:]}")
            figures[f"{name}_over_ffmpeg"] = median(ours).wall_s / median(plain).wall_s
            figures[f"{name}_over_fastest_ffmpeg"] = median(ours).wall_s / min(
                cost.wall_s for cost in plain
            )
    return figures | {"first_sound_s": _first_sound_s(plan_file)}


def run_long(music: Path, scratch: Path) -> dict[str, float]:
    """The same set played over and over. The longer WAV takes 7 GB, and so is RF64."""
    once, figures = load_plan(_plan(music, scratch)), {}
    plan_file, mix = scratch / "long.json", scratch / "long.wav"
    for hours in (1, 10):
        save_plan(_lasting(once, 3600 * hours), plan_file, force=True)
        cost = measure([*MIXER, "render", plan_file, "-o", mix, "--force"])
        figures |= cost.named(f"render_{hours}h")
        figures[f"render_{hours}h_file_hours"] = soundfile.info(mix).duration / 3600
        mix.unlink()
    return figures


def _plan(music: Path, scratch: Path) -> Path:
    plan_file, db = scratch / "rendering.json", real_library(music, scratch)
    measure([*MIXER, "plan", music, "--db", db, "-o", plan_file, "--force"])
    return plan_file


def _ffmpeg_crossfade(plan: Plan, output: Path) -> list[object]:
    """The same parts of the same files, faded for as long, with no stretching or levelling."""
    command: list[object] = ["ffmpeg", "-v", "error", "-y"]
    graph, last = [], "t0"
    for k, track in enumerate(plan.tracks):
        command += ["-ss", f"{track.start_s:.3f}", "-to", f"{track.end_s:.3f}", "-i", track.path]
        graph.append(
            f"[{k}:a]aformat=fltp:44100:stereo,"
            f"asetnsamples=65536:p=0[t{k}]"  # in small frames the graph costs more than the codecs
        )
    for k, transition in enumerate(plan.transitions, 1):
        fade_s = min(max(transition.in_end_s - transition.in_start_s, 0.01), 60)  # its own limit
        graph.append(f"[{last}][t{k}]acrossfade=d={fade_s:.3f}:c1=qsin:c2=qsin[m{k}]")
        last = f"m{k}"
    command += ["-filter_complex", ";".join(graph), "-map", f"[{last}]"]
    bit_rate = format_of(output).bit_rate
    return [*command, *(("-b:a", bit_rate) if bit_rate else ("-sample_fmt", "s16")), output]


def _first_sound_s(plan_file: Path) -> float:
    started = time.perf_counter()
    command = [sys.executable, "-c", _UNTIL_SOUND, "play", plan_file]
    subprocess.run(command, env=os.environ | {"MIXER_AUDIO": "null"}, check=True)
    return time.perf_counter() - started


def _lasting(once: Plan, duration_s: float) -> Plan:
    end_s, start_s = once.tracks[-1].end_s, once.tracks[0].start_s
    again = Transition(end_s, end_s, start_s, start_s, False, "cut", 0)
    times = int(duration_s // once.duration_s) + 2
    transitions = ((*once.transitions, again) * times)[:-1]
    plan = schedule(replace(once, tracks=once.tracks * times, transitions=transitions))
    count = sum(transition.mix_end_s < duration_s for transition in plan.transitions)
    return schedule(replace(plan, tracks=plan.tracks[: count + 1], transitions=transitions[:count]))


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--long", action="store_true", help="compare 1 hour with 10 instead")
    parser.add_argument("--runs", type=int, default=3, help="default: 3")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        job = run_long if options.long else partial(run, runs=options.runs)
        report(job(options.music, options.scratch or Path(folder)))

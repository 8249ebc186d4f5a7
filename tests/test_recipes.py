"""The commands of docs/recipes.md, as they are written, on a folder of 25 songs."""

import re
import shlex
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from typer.testing import CliRunner

from library.audio.decode import decode
from mixer.cli.app import app
from mixer.cli.commands import browse
from mixer.demo.score import load_score
from mixer.demo.synthesiser import synthesise
from mixer.plans.timeline import schedule
from mixer.playback.live import LiveSet
from mixer.rendering import render
from mixer.tui.app import BrowseApp

PAGE = (Path(__file__).parents[1] / "docs" / "recipes.md").read_text(encoding="utf-8")
COMMANDS = [shlex.split(line, comments=True) for line in re.findall(r"^    (\S.*)", PAGE, re.M)]
RATE, SONG_S = 11025, 150


def write_songs(folder):
    """Loops in five styles, from 96 to 168 BPM, each in a key of its own within its style."""
    folder.mkdir()
    for number, bpm in enumerate(range(96, 171, 3)):
        style = ("disco", "house", "breaks", "techno", "garage")[number % 5]
        score = replace(load_score(style).loop(4), bpm=bpm, transpose=number // 5)
        loop = synthesise(score, rate=RATE, seed=number).mono[: round(16 * 60 / bpm * RATE)]
        song = np.tile(loop, -(-SONG_S * RATE // len(loop)))
        soundfile.write(folder / f"Band {number} - Song {number}.wav", song, RATE)


@pytest.fixture
def asked(monkeypatch):
    """Cuts each render down to its first transition, and ends `play` and `browse` once they run.

    Gives the whole plan of each output by its name, and what `play` and `browse` had reached.
    """
    seen, play, run = {}, LiveSet.play, BrowseApp.run

    def cut_down(write):
        def write_one_transition(plan, path, *transitions, **options):
            seen[path.name] = plan
            (a, b, *_), way = plan.tracks, plan.transitions[0]
            a = replace(a, start_s=max(a.start_s, way.out_start_s - 4))
            b = replace(b, end_s=min(b.end_s, way.in_end_s + 4))
            plan = schedule(replace(plan, tracks=(a, b), transitions=(way,)))
            return write(plan, path, *(chosen[:1] for chosen in transitions), **options)

        return write_one_transition

    def play_until_a_track_starts(live, *arguments):
        live._on_track = lambda status: (seen.update(play=status.track), live.stop())
        play(live, *arguments)

    async def leave_once_the_set_is_open(pilot):
        for _ in range(600):
            await pilot.pause(0.1)
            if tracks := pilot.app.browser.set.draft.tracks:
                seen["browse"] = tracks
                break
        pilot.app.exit()

    for name in "render", "render_transitions":
        monkeypatch.setattr(render, name, cut_down(getattr(render, name)))
    monkeypatch.setattr(LiveSet, "play", play_until_a_track_starts)
    monkeypatch.setenv("MIXER_AUDIO", "null")
    headless = {"headless": True, "auto_pilot": leave_once_the_set_is_open}
    monkeypatch.setattr(BrowseApp, "run", lambda app: run(app, **headless))
    terminal = SimpleNamespace(isatty=lambda: True)
    monkeypatch.setattr(browse, "sys", SimpleNamespace(stdin=terminal, stdout=terminal))
    monkeypatch.setattr(browse, "favour_keys", lambda: None)
    return seen


def test_every_recipe_does_what_it_says(asked, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_songs(Path("Music"))
    for program, *words in COMMANDS:
        result = CliRunner().invoke(app, words, catch_exceptions=False)
        assert (program, result.exit_code) == ("mixer", 0), (words, result.output)
    for name in re.findall(r"\b\w+\.(?:mp3|json|xml|cue|txt)\b", PAGE):
        assert Path(name).stat().st_size > 0, name
        assert not name.endswith(".mp3") or decode(name, rate=RATE).std() > 0.01, name

    assert len(asked["party.mp3"].tracks) == 25
    assert asked["play"].title.startswith("Song")
    assert asked["peak.mp3"].duration_s == pytest.approx(30 * 60, abs=120)
    tempos = [track.held_bpm for track in asked["run.mp3"].tracks]
    assert max(tempos[0], tempos[-1]) < 125 < 155 < tempos[len(tempos) // 2]
    assert asked["cadence.mp3"].bpm == 165 and 5 < len(asked["cadence.mp3"].tracks) < 12
    hour = asked["hour.mp3"]
    assert hour.duration_s == pytest.approx(3600, abs=SONG_S)
    assert max(way.mix_end_s - way.mix_start_s for way in hour.transitions) <= 6
    assert len(asked["check.mp3"].tracks) == len(asked["browse"]) == 12
    assert Path("set.xml").read_text(encoding="utf-8").count("<TRACK Key=") == 12

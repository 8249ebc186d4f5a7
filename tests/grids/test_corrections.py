import json
import shutil

import numpy as np
import pytest
import soundfile
from typer.testing import CliRunner

from library.errors import MixerError
from library.rhythm.corrections import Correction, from_beats, steady_grid
from library.rhythm.tracking.trust import by_bar
from mixer.cli.app import app
from mixer.demo.score import load_score
from mixer.demo.synthesiser import synthesise
from mixer.playback.clicks import add_clicks

GRID = steady_grid(120, 1.25, 60)


@pytest.mark.parametrize(
    ("correction", "bpm", "downbeats_s"),
    [
        (Correction(), 120, [1.25, 3.25]),
        (Correction(bpm=100), 100, [1.25, 3.65]),
        (Correction(halve=True), 60, [1.25, 5.25]),
        (Correction(double=True), 240, [0.25, 1.25]),
        (Correction(beats_per_bar=3), 120, [1.25, 2.75]),
        (Correction(nudge_ms=-300), 120, [0.95, 2.95]),
        (Correction(move_bar_beats=1), 120, [1.75, 3.75]),
        (Correction(move_bar_beats=-1), 120, [0.75, 2.75]),
        (Correction(downbeat_s=10.3), 120, [0.3, 2.3]),
    ],
)
def test_corrections(correction, bpm, downbeats_s):
    grid = correction.apply(GRID, 60)
    assert (grid.bpm, grid.steady, grid.corrected, grid.confidence) == (bpm, True, True, 1)
    assert grid.downbeats_s[:2] == pytest.approx(downbeats_s)
    assert grid.bars == len(grid.downbeats_s) - 1


def test_a_moving_grid_stays_one():
    beats_s = np.cumsum(np.linspace(0.5, 0.45, 40))
    grid = Correction(nudge_ms=10).apply(from_beats(beats_s, np.arange(40) % 4), 60)
    assert not grid.steady
    assert grid.beats_s == pytest.approx(beats_s + 0.01)


@pytest.mark.parametrize(
    "correction",
    [
        *(Correction(bpm=bpm) for bpm in (0, 1e9, float("nan"))),
        Correction(nudge_ms=float("inf")),
        Correction(downbeat_s=61),
    ],
)
def test_senseless_corrections_are_refused(correction):
    with pytest.raises(MixerError):
        correction.apply(GRID, 60)


def test_a_track_without_a_grid_needs_a_tempo():
    with pytest.raises(MixerError, match="no grid"):
        Correction(halve=True).apply(None, 60)
    assert Correction(bpm=90, downbeat_s=1).apply(None, 60).downbeats_s[0] == pytest.approx(1)


def test_a_bar_is_trusted_as_little_as_its_weakest_beat():
    trust = by_bar(np.array([0, 1, 0.25, 1, 1, 0.5, 0]), np.array([2, 0, 1, 2, 0, 1, 0]))
    assert trust.tolist() == [0.25, 0.5]


def test_clicks_fall_on_the_beats_whatever_the_blocks():
    silence = np.zeros((16000, 2), np.float32)
    whole = add_clicks(silence, 8000, 1, GRID)
    parts = (
        add_clicks(silence[:2100], 8000, 1, GRID),
        add_clicks(silence[2100:], 8000, 1.2625, GRID),
    )
    assert np.array_equal(np.concatenate(parts), whole)
    assert [np.flatnonzero(half[:, 0])[0] for half in np.split(whole, 4)] == [2001] * 4


def mixer(*args):
    result = CliRunner().invoke(app, [str(arg) for arg in args], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "music").mkdir()
    for name in ("house", "techno"):
        synthesise(load_score(name).loop(12), rate=22050).write(tmp_path / "music" / f"{name}.flac")
    mixer("index", tmp_path / "music")
    return tmp_path / "music"


def test_a_correction_outlives_a_move_and_a_new_analysis_until_it_is_reset(folder):
    mixer("grid", folder / "house.flac", "--halve")
    moved = shutil.move(folder / "house.flac", folder / "elsewhere.flac")
    mixer("index", folder, "--force")
    shown = json.loads(mixer("show", moved, "--json"))
    assert (shown["bpm"], shown["corrected"]) == (61, True)
    assert {section["start_s"] for section in shown["sections"][1:]} <= set(shown["downbeats_s"])
    assert json.loads(mixer("grid", moved, "--reset", "--json"))[0]["bpm"] == 122


def test_many_tracks_are_corrected_together_or_not_at_all(folder):
    doubled = json.loads(mixer("grid", "--query", "bpm:120..130", "--double", "--json"))
    assert sorted(track["bpm"] for track in doubled) == [244, 256]
    with pytest.raises(MixerError, match=r"techno\.flac"):
        mixer("grid", folder / "house.flac", folder / "techno.flac", "--double")
    assert sorted(track["bpm"] for track in json.loads(mixer("ls", "--json"))) == [244, 256]


def test_an_excerpt_with_clicks_never_replaces_music(folder, tmp_path):
    mixer("grid", folder / "house.flac", "--clicks", tmp_path / "clicks.wav", "--length", 5)
    assert soundfile.info(tmp_path / "clicks.wav").duration == pytest.approx(5, abs=0.001)
    with pytest.raises(MixerError, match="choose another name"):
        mixer("grid", folder / "house.flac", "--clicks", folder / "techno.flac", "--force")

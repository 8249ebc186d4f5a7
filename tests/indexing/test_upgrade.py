"""Libraries and plans that release 0.1 made on a file's former clock, and files that moved."""

import shutil
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import mixer
from library.audio.container import open_audio
from library.audio.fingerprint import fingerprint, former_fingerprint
from library.indexing import examine
from library.indexing.indexer import index
from library.indexing.regrid import regrid
from library.rhythm.corrections import steady_grid
from mixer.moved_files import follow_moved_files
from tests.audio.making import RATE, itunes_mp3, lag, tune, wobbling_opus

pytestmark = pytest.mark.usefixtures("inline")
PRIMING_S = 1105 / RATE
PIN = {"out_start_s": 4.5, "out_end_s": 6.5, "in_start_s": 0.5, "in_end_s": 1.5}


@pytest.fixture(scope="module")
def two_clocks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clocks")
    itunes_mp3(folder / "a.mp3", tune(8))
    wobbling_opus(folder / "b.opus", tune(8, seed=1))
    return folder


@pytest.fixture
def old(library, two_clocks, tmp_path, monkeypatch):
    """The two tracks as release 0.1 stored them under PyAV 18, corrected and pinned."""

    @contextmanager
    def as_released(path, _):
        with open_audio(path) as source:
            source.on_former_clock = True
            yield source

    with monkeypatch.context() as release:
        release.setattr(examine, "open_on_clock", as_released)
        release.setattr(examine, "Found", lambda *fields, make=examine.Found: make(*fields[:3]))
        tracks = index(library, shutil.copytree(two_clocks, tmp_path / "music")).tracks
    assert [t.fingerprint for t in tracks] == [former_fingerprint(t.path) for t in tracks]
    a, b = (regrid(library, track, steady_grid(120, 0.51, 8, 4)) for track in tracks)
    library.pin(a, b, PIN | {"beatmatched": True})
    library.override(a, in_s=1.0, gain_db=-2)
    return a, b


def plan_of(track):
    planned = mixer.PlannedTrack(track.path, None, track.title, 0, 7)
    return mixer.Plan((replace(planned, fingerprint=track.fingerprint),), ())


@pytest.mark.parametrize("moved", [False, True])
def test_indexing_again_moves_the_users_work_with_the_music(library, old, tmp_path, moved):
    folder = (tmp_path / "music").rename(tmp_path / ("moved" if moved else "music"))
    for _ in range(2):
        a, b = index(library, folder, force=True).tracks
        assert [t.id for t in library.tracks()] == [t.id for t in old]
        assert [a.fingerprint, b.fingerprint] == [fingerprint(a.path), fingerprint(b.path)]
        first, second = (analysis.grid for analysis in library.analyses([a, b]))
        assert first.corrected and second.corrected
        assert first.beats_s[0] == first.downbeats_s[0] == pytest.approx(0.51 - PRIMING_S)
        assert second.downbeats_s[[0, 3]] == pytest.approx([0.51, 6.51 - 896 / 48000])
        assert (a.in_s, a.gain_db) == (pytest.approx(1 - PRIMING_S), -2)
        ((pair, pin),) = library.pins().items()
        assert pair == (a.fingerprint, b.fingerprint)
        times_s = [4.5 - PRIMING_S, 6.5 - PRIMING_S, 0.5, 1.5]
        assert [pin[name] for name in PIN] == pytest.approx(times_s)


def test_a_correction_that_the_release_lost_sight_of_comes_back(library, old):
    library.remove(old)
    (a,) = index(library, old[0].path).tracks
    assert library.analysis(a).grid.downbeats_s[0] == pytest.approx(0.51 - PRIMING_S)


def test_a_copy_with_no_note_keeps_its_own_clock(library, old):
    bare = old[0].path.with_name("bare.mp3")
    bare.write_bytes(old[0].path.read_bytes().replace(b"iTunSMPB", b"iTunNORM"))
    index(library, bare)
    a, bare = index(library, [old[0].path, bare], force=True).tracks
    assert library.analysis(bare).grid.downbeats_s[0] == pytest.approx(0.51)
    assert library.analysis(a).grid.downbeats_s[0] == pytest.approx(0.51 - PRIMING_S)
    regrid(library, a, None)
    index(library, a.path, force=True)
    assert not getattr(library.analysis(a).grid, "corrected", False)


def test_a_plan_of_either_clock_renders_on_that_clock(library, old, tmp_path):
    (new,) = index(library, old[0].path, force=True).tracks
    for track, late in ((old[0], 1105), (new, 0)):
        mixer.render(plan_of(track), tmp_path / "mix.wav", force=True)
        assert lag(soundfile.read(tmp_path / "mix.wav", dtype=np.float32)[0], tune(7)) == late


def test_a_plan_follows_its_files_once_the_library_has(library, old, tmp_path):
    new = index(library, old[1].path, force=True).tracks[0]
    plans, notes = [plan_of(old[0]), plan_of(new)], []
    folder = (tmp_path / "music").rename(tmp_path / "moved")
    assert follow_moved_files(plans[0], library) == plans[0]
    (folder / "b.opus").rename(folder / "renamed.opus")
    index(library, folder)
    for plan, name in zip(plans, ("a.mp3", "renamed.opus"), strict=True):
        (track,) = follow_moved_files(plan, library.path, on_note=notes.append).tracks
        assert track == replace(plan.tracks[0], path=folder.resolve() / name)
        assert name in notes.pop()


def test_following_files_creates_no_library(tmp_path):
    gone = mixer.PlannedTrack(tmp_path / "gone.mp3", None, "a", 0, 1, fingerprint="f")
    assert follow_moved_files(mixer.Plan((gone,), ())).tracks == (gone,)
    assert list(tmp_path.iterdir()) == []

import os
import shutil
import threading

import mutagen
import numpy as np
import pytest
import soundfile

from library.analysis import result
from library.errors import FileError
from library.indexing import examine, indexer
from library.indexing.indexer import index
from library.indexing.regrid import regrid
from library.rhythm.corrections import steady_grid
from tests.audio.making import write

pytestmark = pytest.mark.usefixtures("inline")


def names(paths):
    return sorted(getattr(path, "path", path).name for path in paths)


def retag(path, title):
    file = mutagen.File(path)
    file["title"] = title
    file.save(padding=lambda _: 12345)


def correct(library, name):
    track = library.find(name)
    return regrid(library, track, steady_grid(100, 0.25, track.duration_s, 3))


def is_corrected(library, track):
    grid = library.analysis(track).grid
    return (track.bpm, grid.beats_per_bar, grid.downbeats_s[0], grid.corrected) == (
        100,
        3,
        0.25,
        True,
    )


def raise_version(monkeypatch):
    for module in (result, indexer):
        monkeypatch.setattr(module, "ANALYSIS_VERSION", module.ANALYSIS_VERSION + 1)


def test_a_folder_is_analysed_once_longest_first(library, folder, inline):
    seen, before = [], {path: path.read_bytes() for path in folder.iterdir()}
    report = index(library, folder, on_progress=seen.append)
    assert [round(track.bpm) for track in report.tracks] == [117, 122, 128]
    assert [job.path for job in inline.jobs] == sorted(before, key=lambda p: -len(before[p]))
    assert [(state.done, state.total) for state in seen] == [(0, 3), (1, 3), (2, 3), (3, 3)]
    assert seen[-1].share == pytest.approx(1)
    assert index(library, [folder, folder / "house.flac"]).tracks == report.tracks
    assert len(inline.jobs) == 3
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_changed_audio_is_analysed_again_and_loses_the_old_correction(library, folder):
    index(library, folder / "house.flac")
    old = correct(library, "house.flac")
    shutil.copy(folder / "techno.flac", folder / "house.flac")
    with pytest.raises(FileError, match="has changed"):
        correct(library, "house.flac")
    (new,) = index(library, folder / "house.flac").tracks
    assert (new.id, round(new.bpm)) == (old.id, 128)


def test_a_moved_and_retagged_file_keeps_everything_without_analysis(library, folder):
    index(library, folder)
    old, other = correct(library, "house.flac"), library.find("disco.flac")
    library.pin(old, other, {"bars": 8})
    (folder / "new").mkdir()
    retag((folder / "house.flac").rename(folder / "new" / "moved.flac"), "Another name")
    retag(folder / "disco.flac", "Retagged")
    report = index(library, folder)
    assert (report.analysed, names(report.recognised)) == ([], ["disco.flac", "moved.flac"])
    new = library.find("another name")
    assert (new.id, new.path) == (old.id, folder / "new" / "moved.flac")
    assert is_corrected(library, new)
    assert library.pins() == {(new.fingerprint, library.find("retagged").fingerprint): {"bars": 8}}
    assert len(library.tracks()) == 3


def test_a_name_in_another_case_is_the_same_track(library, folder):
    (old,) = index(library, folder / "house.flac").tracks
    if not (folder / "HOUSE.flac").exists():  # stand in for a file system that ignores case
        (folder / "HOUSE.flac").hardlink_to(folder / "house.flac")
    index(library, folder / "HOUSE.flac")
    assert library.ids() == {old.id}


def test_a_correction_outlives_force_a_new_version_and_removal(library, folder, monkeypatch):
    path = folder / "house.flac"
    index(library, path)
    correct(library, path)
    for change in (
        None,
        lambda: raise_version(monkeypatch),
        lambda: library.remove(library.tracks()),
    ):
        change and change()
        report = index(library, path, force=change is None)
        assert report.analysed == [path]
        assert is_corrected(library, report.tracks[0])
    assert round(regrid(library, library.find(path), None).bpm) == 122
    assert round(index(library, path, force=True).tracks[0].bpm) == 122


def test_a_correction_made_during_indexing_wins(library, folder):
    path = folder / "house.flac"
    index(library, path)
    report = index(
        library, path, force=True, on_progress=lambda s: s.done or correct(library, path)
    )
    assert is_corrected(library, report.tracks[0])


def test_copies_are_one_recording_in_any_format(library, folder):
    index(library, folder)
    shutil.copy(folder / "house.flac", folder / "copy.flac")
    audio, rate = soundfile.read(folder / "house.flac", dtype="float32")
    write(folder / "quieter.mp3", 0.5 * np.pad(audio, ((7000, 0), (0, 0))), rate)
    report = index(library, folder)
    assert (names(report.analysed), names(report.recognised)) == (["quieter.mp3"], ["copy.flac"])
    copy, disco, house, quieter, techno = (track.recording for track in report.tracks)
    assert copy == house == quieter
    assert len({disco, house, techno}) == 3


def test_an_unplugged_drive_loses_nothing(library, folder, inline):
    tracks = index(library, folder).tracks
    away = folder.rename(folder.with_name("away"))
    with pytest.raises(FileError, match="plugged in"):
        index(library, folder)
    folder.mkdir()  # an empty mount point
    assert index(library, folder).tracks == []
    assert set(library.tracks()) == set(tracks)
    folder.rmdir()
    away.rename(folder)
    assert index(library, folder).tracks == tracks
    assert len(inline.jobs) == 3


def test_a_failure_is_remembered_until_the_file_changes_or_goes(library, folder, inline):
    for name in ("bad.mp3", "worse.mp3"):
        (folder / name).write_text("not music")
    first = index(library, folder)
    assert names(first.failures) == ["bad.mp3", "worse.mp3"]
    assert index(library, folder).failures == library.failures() == first.failures
    assert len(inline.jobs) == 5
    shutil.copy(folder / "house.flac", folder / "bad.mp3")
    (folder / "worse.mp3").unlink()
    index(library, folder / "house.flac")
    assert len(library.failures()) == 2
    assert len(index(library, folder).tracks) == 4
    assert library.failures() == []


def test_a_track_whose_file_goes_bad_stays_in_the_library(library, folder):
    index(library, folder)
    backup = shutil.copy2(folder / "house.flac", folder.parent)
    os.truncate(folder / "house.flac", 0)
    report = index(library, folder)
    assert (len(report.tracks), len(report.failures), len(library.tracks())) == (2, 1, 3)
    shutil.copy2(backup, folder)
    assert len(index(library, folder).tracks) == 3
    assert library.failures() == []


def test_a_fault_in_the_analysis_costs_one_file_and_is_retried(library, folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(examine, "analyse", lambda *_, **__: 1 / 0)
        (failure,) = index(library, folder / "house.flac").failures
    assert "ZeroDivisionError" in failure.reason
    assert len(index(library, folder / "house.flac").analysed) == 1


def test_a_cancelled_run_keeps_what_it_finished_and_resumes(library, folder):
    cancel = threading.Event()
    report = index(library, folder, cancel=cancel, on_progress=lambda s: s.done and cancel.set())
    assert report.cancelled
    assert len(library.tracks()) == 1
    assert len(index(library, folder).analysed) == 2

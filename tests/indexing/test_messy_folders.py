import os
import shutil
import sys
import unicodedata
from unittest.mock import Mock

import numpy as np
import pytest
import soundfile

from library.audio.container import open_audio
from library.audio.decoder import Decoder
from library.indexing import scan
from library.indexing.indexer import index
from tests.audio.making import RATE, tune, write

pytestmark = pytest.mark.usefixtures("inline")
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX names, links and pipes")


@pytest.fixture
def mess(tmp_path):
    (tmp_path / "mess").mkdir()
    return tmp_path.resolve() / "mess"


def reasons(report):
    return {failure.path.name: failure.reason for failure in report.failures}


def test_each_bad_file_is_skipped_with_its_reason(library, mess):
    whole = write(mess / "GOOD.M4A", tune(1)).read_bytes()
    (mess / "empty.mp3").touch()
    (mess / "page.mp3").write_text("<html>404</html>\n" * 500)
    (mess / "noise.flac").write_bytes(np.random.default_rng(0).bytes(20_000))
    (mess / "cut.m4a").write_bytes(whole[: len(whole) // 2])
    (mess / "bought.m4p").write_bytes(whole.replace(b"mp4a", b"drms"))
    soundfile.write(mess / "header.wav", np.empty((0, 2)), RATE)
    for ignored in ("._GOOD.M4A", "cover.jpg", "list.m3u", "mp3"):
        (mess / ignored).write_bytes(b"\0\5\x16\7")
    report = index(library, mess)
    assert [track.path.name for track in report.tracks] == ["GOOD.M4A"]
    expected = {"empty.mp3": "is empty", "bought.m4p": "DRM", "header.wav": "no audio"}
    expected |= dict.fromkeys(["page.mp3", "noise.flac", "cut.m4a"], "audio")
    assert reasons(report).keys() == expected.keys()
    for name, reason in reasons(report).items():
        assert expected[name] in reason


@pytest.mark.parametrize("audio", [0 * tune(10), tune(0.001), tune(0.3)], ids=len)
def test_silence_and_blips_are_tracks_with_no_grid(library, mess, audio):
    (track,) = index(library, write(mess / "a.wav", audio)).tracks
    assert (track.bpm, track.grid_confidence, track.loudness_lufs) == (None, None, None)
    assert track.duration_s == pytest.approx(len(audio) / RATE, abs=1e-3)


@pytest.mark.parametrize("kind", ["mp3", "flac"])
def test_a_truncated_file_is_kept_as_far_as_it_goes_with_a_warning(library, mess, kind):
    path = write(mess / f"a.{kind}", tune(8))
    os.truncate(path, path.stat().st_size // 2)
    (track,) = index(library, mess).tracks
    assert track.duration_s == pytest.approx(4, abs=0.5)
    assert "cut short" in track.warning


def test_an_ogg_that_changes_its_rate_says_where_reading_stopped(library, mess):
    parts = write(mess / "a.ogg", tune(2)).read_bytes(), write(mess / "a.ogg", tune(2), 32000)
    (mess / "a.ogg").write_bytes(parts[0] + parts[1].read_bytes())
    (track,) = index(library, mess).tracks
    assert track.duration_s > 4 or "nothing after 2 s" in track.warning


def test_a_lossless_file_made_from_a_lossy_one_gets_a_warning(library, mess):
    noise = 0.1 * np.random.default_rng(0).standard_normal((3 * RATE, 2), np.float32)
    write(mess / "honest.flac", noise)
    with open_audio(write(mess / "small.mp3", noise)) as source:
        write(mess / "padded.flac", np.hstack(list(Decoder(source).planes())).T)
    honest, padded, small = index(library, mess).tracks
    assert (honest.warning, small.warning) == (None, None)
    assert padded.warning.startswith("lossless but band-limited: nothing above 16.")


@pytest.mark.parametrize("name", ["a.flac", "bare.mp3"])
def test_a_long_file_is_skipped_undecoded_until_the_limit_rises(library, mess, name, monkeypatch):
    write(mess / name, tune(7), options={"write_xing": "0"})
    with monkeypatch.context() as patch:
        patch.delattr(Decoder, "planes")
        patch.setenv("MIXER_MAX_MINUTES", "0.1")
        assert "longer than 0.1 minutes" in reasons(index(library, mess))[name]
    assert len(index(library, mess).tracks) == 1


def test_length_goes_by_the_audio_when_the_header_misleads(library, mess):
    noise = 0.1 * np.random.default_rng(0).standard_normal((4 * RATE, 2), np.float32)
    bare = {"options": {"write_xing": "0"}, "vbr": True}
    short = write(mess / "seems long.mp3", np.vstack([0 * noise[: 2 * RATE], noise[RATE:]]), **bare)
    long = write(mess / "seems short.mp3", np.vstack([noise, 0 * noise, 0 * noise]), **bare)
    with open_audio(short) as seems_long, open_audio(long) as seems_short:
        assert seems_long.stated_s > 9 > seems_short.stated_s
    report = index(library, mess, max_minutes=0.15)
    assert [track.path for track in report.tracks] == [short]
    assert "longer than" in reasons(report)[long.name]


@posix
def test_pipes_loops_and_dead_links_stop_nothing(library, mess, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    real = write(mess / "a.wav", tune(0.3)), write(tmp_path / "elsewhere" / "b.wav", tune(0.4))
    os.mkfifo(mess / "pipe.mp3")
    links = {"loop": mess, "self.mp3": "self.mp3", "dead.mp3": "gone", "more": real[1].parent}
    for name, target in links.items():
        (mess / name).symlink_to(target)
    report = index(library, [mess, mess / "pipe.mp3"])
    assert {track.path for track in report.tracks} == {path.resolve() for path in real}
    assert sorted(failure.path.name for failure in report.failures) == [
        "dead.mp3",
        "pipe.mp3",
        "self.mp3",
    ]
    assert library.find(mess / "more" / "b.wav").path == real[1].resolve()


def test_an_unreadable_folder_is_reported_and_tried_again(library, mess, monkeypatch):
    (mess / "locked").mkdir()
    write(mess / "locked" / "a.wav", tune(0.3))
    scandir = os.scandir

    def refusing(path):  # chmod would not stop a test that runs as root
        if path.endswith("locked"):
            raise PermissionError(13, "Permission denied")
        return scandir(path)

    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", refusing)
        assert reasons(index(library, mess)) == {"locked": "cannot be read: Permission denied"}
    assert len(index(library, mess).tracks) == 1
    assert library.failures() == []


@posix
def test_any_name_works(library, mess, monkeypatch):
    names = [unicodedata.normalize("NFD", "Beyoncé"), "two\nlines", 'it\'s "quoted"']
    names += ["[bold]100% {x}", "http:track", "concat:a|b", "-dash", "frame%03d"]
    names += [os.fsdecode(b"Mot\xf6rhead")] * (sys.platform == "linux")
    source = write(mess.parent / "a.wav", tune(0.3))
    monkeypatch.chdir(mess)
    paths = [shutil.copy(source, f"{name}.wav") for name in names]
    report = index(library, paths)
    assert {track.path.name for track in report.tracks} == set(paths)
    for path in paths:
        assert library.find(path).path == mess / path
    assert library.find(mess / "Beyoncé.wav").title == "Beyoncé"
    if sys.platform == "linux":
        assert library.find("motorhead").title == "Motörhead"


def test_bins_and_snapshots_are_passed_over_but_albums_of_those_names_are_not(mess, monkeypatch):
    passed = "$RECYCLE.BIN/S-1", "$Recycle.Bin", "#recycle", "#snapshot/old", "@Recycle", "@eaDir"
    passed += "@Recently-Snapshot/old", ".@__thumb", ".Trash-1000", ".Trashes", ".snapshot"
    kept = "Recycler", "Recycled", "Snapshot", "#1 Record", "Trash"
    for name in (*passed, *kept):
        (mess / name).mkdir(parents=True, exist_ok=True)
        (mess / name / "a.mp3").touch()

    def folders(root):
        return {os.fsdecode(path).split(os.sep)[-2] for path in scan.scan([root]).stamps}  # noqa: PTH206

    assert folders(mess) == set(kept)
    assert folders(mess / "#recycle") == {"#recycle"}  # it was asked for by name
    monkeypatch.setattr(os.path, "ismount", lambda folder: folder == str(mess))
    assert folders(mess) == set(kept[2:])


def test_a_windows_junction_counts_as_a_link(monkeypatch):
    monkeypatch.setattr(scan, "_WINDOWS", True)
    for tag, is_link in ((0xA0000003, True), (0x9000001A, False)):  # the second is OneDrive's
        entry = Mock(is_symlink=lambda: False, stat=Mock(return_value=Mock(st_reparse_tag=tag)))
        assert scan._is_link(entry) == is_link

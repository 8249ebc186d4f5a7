"""The one guard that every writer passes through."""

import av
import numpy as np
import pytest
import soundfile

import mixer
from mixer.output import check_output
from mixer.plans.tracklist import Chapter
from mixer.rendering.output import encoding

TONE = np.tile(0.1 * np.sin(np.arange(88200, dtype=np.float32) / 9)[:, None], 2)


@pytest.mark.parametrize("suffix", [".flac", ".wav", ".mp3", ".ogg"])
def test_music_is_never_replaced(tmp_path, suffix):
    soundfile.write(tmp_path / f"song{suffix}", TONE, 44100)
    with pytest.raises(mixer.FileError, match="music that mixer did not write"):
        check_output(tmp_path / f"song{suffix}", force=True)


def test_a_large_file_that_cannot_be_decoded_may_be_music_too(tmp_path):
    (tmp_path / "protected.m4a").write_bytes(bytes(100_000))
    (tmp_path / "stub.m4a").write_bytes(b"old")
    check_output(tmp_path / "stub.m4a", force=True)
    with pytest.raises(mixer.FileError, match="music"):
        check_output(tmp_path / "protected.m4a", force=True)


@pytest.mark.parametrize("suffix", encoding.FORMATS)
def test_what_mixer_wrote_is_replaced_on_request(tmp_path, suffix):
    encoding.encode([TONE], tmp_path / f"mix{suffix}", {"title": "Friday"})
    check_output(tmp_path / f"mix{suffix}", force=True)
    with pytest.raises(mixer.FileError, match="already exists"):
        check_output(tmp_path / f"mix{suffix}")


@pytest.mark.parametrize("suffix", encoding.FORMATS)
def test_so_is_a_mix_of_the_release_that_signed_nothing(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(encoding, "SIGNATURE", "")
    path, tags = tmp_path / f"mix{suffix}", {"title": "mix", "album": "mix"}
    encoding.encode([TONE], path, tags, [Chapter(0, 1, "a"), Chapter(1, 2, "b")])
    with av.open(path) as file:
        assert not (file.metadata | file.streams.audio[0].metadata).get("comment")
    check_output(path, force=True)


def test_no_writer_replaces_a_track_or_the_library(tmp_path):
    for name in "ab":
        soundfile.write(tmp_path / f"{name}.flac", TONE, 44100)
    plan = mixer.Plan((mixer.PlannedTrack(tmp_path / "a.flac", None, "a", 0, 2),), ())
    with mixer.Library(tmp_path / "library.csv") as library:
        for write in (
            lambda: mixer.render(plan, tmp_path / "b.flac", force=True),
            lambda: mixer.save_plan(plan, tmp_path / "b.flac", force=True),
            lambda: mixer.save_plan(plan, library.path, force=True),
            lambda: mixer.export_plan(library, plan, library.path, force=True),
        ):
            with pytest.raises(mixer.FileError, match="choose another name"):
                write()
        assert library.tracks() == []

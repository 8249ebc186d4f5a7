import json
import re
import subprocess
import sys
from dataclasses import replace
from threading import Event

import av
import numpy as np
import pytest
import soundfile
from typer.testing import CliRunner

from library.audio.decode import decode
from library.audio.fingerprint import fingerprint
from library.errors import FileError, MixerError
from library.track import stamp_of
from mixer.cli.app import app
from mixer.demo.score import load_score
from mixer.demo.synthesiser import synthesise
from mixer.plans.plan import Plan, PlannedTrack, Transition
from mixer.plans.plan_file import save_plan
from mixer.plans.timeline import schedule
from mixer.plans.tracklist import chapters
from mixer.rendering.mastering.levelling import loudness
from mixer.rendering.output.encoding import FORMATS
from mixer.rendering.preflight import check_files
from mixer.rendering.render import Cancelled, render, render_transitions
from mixer.rendering.settings import RATE, samples
from tests.rendering import signals as s

AWKWARD = 'Björk = "x"; [y]/#z\n東京'
NAMES = ["Tester - house", 'Tester - Björk = "x"; [y]/#z 東京', "Tester - house"]


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    folder, tracks = tmp_path_factory.mktemp("sources"), []
    for name in ("house", "techno"):
        piece = synthesise(load_score(name).loop(4))
        track = s.planned(piece.write(folder / f"{name}.wav"), piece.score.bpm, piece.beats_s)
        tracks.append(replace(track, fingerprint=fingerprint(track.path)))
    a, b = tracks[0], replace(tracks[1], title=AWKWARD)
    transitions = s.transition(a, b, "bass-swap", 1, 2), s.transition(b, a, "cut", 3, in_bar=2)
    return schedule(Plan((a, b, a), transitions))


@pytest.fixture(scope="module", params=FORMATS)
def mix(request, plan, tmp_path_factory):
    path = tmp_path_factory.mktemp("mix") / f"-my: mix{request.param}"
    assert render(plan, path, sound=s.BUILTIN, artist="DJ Test") == [path]
    return path


def mixer(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_every_format_holds_the_whole_mix_in_time_with_its_tags(mix, plan):
    audio, wanted = decode(mix, rate=RATE), s.mixed(plan, measure=True)
    assert len(audio) == pytest.approx(len(wanted), abs=2)
    assert np.corrcoef(audio[:-9, 0], wanted[: len(audio) - 9, 0])[0, 1] > 0.99
    with av.open(str(mix)) as file:
        tags = {k.lower(): v for k, v in (file.metadata | file.streams.audio[0].metadata).items()}
    assert (tags["title"], tags["artist"]) == ("-my: mix", "DJ Test")


@s.needs_ffmpeg
def test_ffmpeg_confirms_loudness_peak_length_and_chapters(mix, plan):
    command = ["ffmpeg", "-nostdin", "-i", mix, "-af", "ebur128=peak=true", "-f", "null", "-"]
    summary = subprocess.run(command, capture_output=True).stderr.decode().split("Summary")[-1]
    assert float(re.search(r"I: +(\S+)", summary)[1]) == pytest.approx(-14, abs=1)
    assert float(re.search(r"Peak: +(\S+)", summary)[1]) <= -1
    command = ["ffprobe", "-v", "error", "-show_chapters", "-show_format", "-of", "json", mix]
    found = json.loads(subprocess.check_output(command))
    assert float(found["format"]["duration"]) == pytest.approx(plan.duration_s, abs=0.06)
    assert [chapter["tags"]["title"] for chapter in found["chapters"]] == NAMES
    starts_s = [float(chapter["start_time"]) for chapter in found["chapters"]]
    assert starts_s == pytest.approx([chapter.start_s for chapter in chapters(plan)], abs=0.002)


def test_an_rf64_file_keeps_its_sizes_and_markers(plan, tmp_path, monkeypatch):
    monkeypatch.setitem(FORMATS[".wav"].options, "rf64", "always")  # as past 4 GB
    render(plan, tmp_path / "mix.wav", sound=s.BUILTIN)
    data = (tmp_path / "mix.wav").read_bytes()
    assert (data[:4], int.from_bytes(data[20:28], "little")) == (b"RF64", len(data) - 8)
    assert soundfile.info(tmp_path / "mix.wav").frames == samples(plan.duration_s)
    with av.open(str(tmp_path / "mix.wav")) as file:
        assert not hasattr(file, "chapters") or len(file.chapters()) == 3  # PyAV 15 reads none


@pytest.mark.parametrize("suffix", FORMATS)
def test_split_files_join_up_without_a_gap(plan, tmp_path, suffix):
    *parts, cue = render(plan, tmp_path / f"set{suffix}", sound=s.BUILTIN, split=True, cue=True)
    assert parts == sorted((tmp_path / "set").iterdir())
    assert parts[1].stem == "02 Tester - Björk = _x_; [y]_#z 東京"
    assert f'FILE "set/{parts[1].name}"' in cue.read_text("utf-8")
    joined = np.concatenate([decode(part, rate=RATE) for part in parts])
    wanted = s.mixed(plan, measure=True)
    assert len(joined) == len(wanted)
    assert np.corrcoef(joined[:, 0], wanted[:, 0])[0, 1] > 0.99


def test_an_audition_holds_just_the_transitions(plan, tmp_path):
    render_transitions(plan, tmp_path / "all.flac", lead_in_s=1, sound=s.BUILTIN)
    audio, blend = decode(tmp_path / "all.flac", rate=RATE), plan.transitions[0]
    assert len(audio) / RATE == pytest.approx(blend.mix_end_s - blend.mix_start_s + 4, abs=0.001)
    wanted = s.mixed(plan, blend.mix_start_s - 1, blend.mix_end_s)
    np.testing.assert_allclose(audio[RATE : len(wanted)], wanted[RATE:], atol=0.02)
    with pytest.raises(MixerError, match="no transition 3; the plan has 1 to 2"):
        render_transitions(plan, tmp_path / "third.flac", [2])


def test_missing_changed_and_short_sources_are_all_named_first(plan, tmp_path):
    a, b, c = plan.tracks
    tracks = replace(a, path=tmp_path / "gone.mp3"), replace(b, path=a.path), replace(c, end_s=99)
    with pytest.raises(MixerError, match=r"(?s)gone.mp3: is missing.*has changed.*to 1:39"):
        render(replace(plan, tracks=tracks), tmp_path / "mix.wav")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["mix.wav", "mix.cue", "mix.txt"])
def test_an_existing_file_is_replaced_only_by_force(plan, tmp_path, name):
    (tmp_path / name).write_bytes(b"mine")
    options = {"sound": s.BUILTIN, "cue": True, "tracklist": True}
    with pytest.raises(FileError, match="only when forced"):
        render(plan, tmp_path / "mix.wav", **options)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"mine"]
    render(plan, tmp_path / "mix.wav", force=True, **options)
    assert (tmp_path / name).read_bytes() != b"mine"


def test_a_source_is_never_replaced(plan):
    with pytest.raises(FileError, match="one of the source files"):
        render(plan, plan.tracks[1].path, force=True)


def test_an_unknown_extension_lists_the_known_ones(plan, tmp_path):
    with pytest.raises(FileError, match=r"\.flac, \.mp3"):
        render(plan, tmp_path / "mix.wma")


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize("stop", [Cancelled, KeyboardInterrupt])
def test_stopping_halfway_leaves_nothing(plan, tmp_path, split, stop):
    cancel = Event()

    def on_progress(done_s, total_s):
        if done_s > total_s / 2:
            if stop is KeyboardInterrupt:
                raise stop
            cancel.set()

    options = {"split": split, "cue": True, "on_progress": on_progress, "cancel": cancel}
    with pytest.raises(stop):
        render(plan, tmp_path / "mix.flac", sound=s.BUILTIN, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
def test_a_full_disk_keeps_the_old_file_and_says_why(plan, tmp_path):
    save_plan(plan, tmp_path / "plan.json")
    (tmp_path / "mix.wav").write_bytes(b"old")
    script = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000));"
        "from mixer.cli.app import main; main()"
    )
    arguments = ["render", "plan.json", "-o", "mix.wav", "--force", "--engine", "builtin"]
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert done.stderr == "mixer: mix.wav: cannot be written: File too large\n"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mix.wav", "plan.json"]
    assert (tmp_path / "mix.wav").read_bytes() == b"old"


def test_the_command_takes_its_engine_from_a_flag_or_the_environment(plan, tmp_path, monkeypatch):
    save_plan(plan, tmp_path / "plan.json")
    monkeypatch.setattr("shutil.which", lambda name: None)
    monkeypatch.setenv("MIXER_ENGINE", "rubberband")
    command = "render", tmp_path / "plan.json", "-o", tmp_path / "mix.wav", "--transition", 2
    assert "not installed" in str(mixer(*command).exception)
    assert mixer(*command, "--engine", "builtin", "--lead-in", 1).exit_code == 0
    assert soundfile.info(tmp_path / "mix.wav").duration == pytest.approx(2)


def test_a_loudness_that_cannot_be_reached_is_reported(tmp_path):
    spiky, notes = s.make_track(tmp_path / "a.wav", 120, 2, blip_hz=1000), []
    for loudness_lufs in (-30, -9):
        sound = replace(s.BUILTIN, loudness_lufs=loudness_lufs)
        render(
            Plan((spiky,), ()), tmp_path / "x.wav", sound=sound, force=True, on_note=notes.append
        )
    assert len(notes) == 1 and "reached only" in notes[0]


def test_real_music_in_three_formats_mixes_to_the_target(music, tmp_path):
    names = "Momo64 - esp.mp3", "Oglsdl - Dr8v2.opus", "Saber - Final Step.m4a"
    tracks = tuple(PlannedTrack(music / name, None, name, 40, 55) for name in names)
    fade = Transition(50, 54, 40, 44, False, "crossfade", 0)
    render(Plan(tracks, (fade, fade)), tmp_path / "mix.flac")
    audio = decode(tmp_path / "mix.flac", rate=RATE)
    assert len(audio) == 35 * RATE
    assert loudness(audio) == pytest.approx(-14, abs=1)


def test_a_file_is_read_through_only_if_its_stamp_has_changed(tmp_path):
    track = replace(s.make_track(tmp_path / "a.wav", 120, 2), fingerprint="0" * 32)
    check_files((replace(track, stamp=stamp_of(track.path.stat())),))
    with pytest.raises(MixerError, match="its audio has changed"):
        check_files((replace(track, stamp="1:1"),))

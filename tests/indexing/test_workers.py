import itertools
import json
import os
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from library.errors import MixerError
from library.indexing import launch, supervisor
from library.indexing.indexer import index
from library.store import known
from library.store.library import Library
from tests.audio.making import tune, write

MIXER = sys.executable, "-c", "from mixer.cli.app import main; main()"
FAULTY = sys.executable, str(Path(__file__).with_name("faulty_worker.py"))
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*MIXER, *map(str, arguments)], **pipes, **options)


def is_sound(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def has_ended(process):
    for _ in range(500):
        try:
            if process.status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.02)
    return False


@pytest.fixture
def many(tmp_path):
    (tmp_path / "many").mkdir()
    for seed in range(16):
        write(tmp_path / "many" / f"{seed}.wav", tune(6, 22050, seed), 22050)
    return tmp_path / "many"


@pytest.mark.parametrize(
    ("fault", "reason"),
    [("crash", "crashed"), ("spin", "hung"), ("hang", "waiting"), ("swell", "200 MB of memory")],
)
def test_a_decoder_fault_costs_one_file(library, tmp_path, monkeypatch, fault, reason):
    monkeypatch.setattr(launch, "COMMAND", FAULTY)
    monkeypatch.setattr(supervisor, "PATIENCE_S", 1 if fault in ("hang", "spin") else 30)
    monkeypatch.setattr(supervisor, "MEMORY_BYTES_PER_MINUTE", 200 * 2**20 / 60)
    for name in ("a", fault, "z"):
        (tmp_path / f"{name}.mp3").touch()
    before = set(psutil.Process().children())
    index(library, tmp_path, workers=1)
    first, faulty, last = library.failures()
    assert first.reason == last.reason == "survived"
    assert reason in faulty.reason
    assert set(psutil.Process().children()) <= before
    with library.database.reading() as connection:
        given_up = known.lasting_failures(connection, 0).values()
    assert (faulty.reason in given_up) == (fault != "hang")  # a stalled disk is no fault of a file


def test_time_asleep_does_not_count_as_a_hang(library, tmp_path, monkeypatch):
    monkeypatch.setattr(launch, "COMMAND", FAULTY)
    hourly = SimpleNamespace(monotonic=itertools.count(0, 3600).__next__)
    monkeypatch.setattr(supervisor, "time", hourly)
    (tmp_path / "slow.mp3").touch()
    assert index(library, tmp_path, workers=1).failures[0].reason == "survived"


def test_cancelling_does_not_wait_for_a_file_or_blame_it(library, tmp_path, monkeypatch):
    monkeypatch.setattr(launch, "COMMAND", FAULTY)
    for name in ("a", "hang"):
        (tmp_path / f"{name}.mp3").touch()
    cancel = threading.Event()
    index(
        library, tmp_path, workers=1, cancel=cancel, on_progress=lambda s: s.done and cancel.set()
    )
    assert [failure.path.stem for failure in library.failures()] == ["a"]


@pytest.mark.parametrize("names", [[], ["a.mp3"]])
def test_a_worker_with_a_head_start_is_used_or_ended(library, tmp_path, monkeypatch, names):
    monkeypatch.setattr(launch, "COMMAND", FAULTY)
    monkeypatch.setattr(launch, "cores", lambda: 2)
    for name in names:
        (tmp_path / name).touch()
    before = set(psutil.Process().children())
    with launch.head_start():
        assert len(set(psutil.Process().children()) - before) == 1
        monkeypatch.setattr(launch, "COMMAND", (sys.executable, "-c", "import no_such_module"))
        failures = index(library, tmp_path).failures
    assert [failure.reason for failure in failures] == ["survived"] * len(names)
    assert set(psutil.Process().children()) <= before


def test_a_broken_installation_is_not_blamed_on_the_files(library, folder, monkeypatch):
    monkeypatch.setattr(launch, "COMMAND", (sys.executable, "-c", "import no_such_module"))
    with pytest.raises(MixerError, match=r"could not start.*no_such_module"):
        index(library, folder)
    assert library.failures() == []


@posix
@pytest.mark.parametrize(("name", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
def test_a_stopped_run_keeps_its_tracks_leaves_no_worker_and_resumes(
    library, many, inline, name, status
):
    def hear_ctrl_c():  # a shell has its background jobs ignore it
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    run = start("index", many, "--workers", 1, start_new_session=True, preexec_fn=hear_ctrl_c)
    while not (seen := library.tracks()):  # which also shows that reading works meanwhile
        assert run.poll() is None
        time.sleep(0.01)
    (worker,) = psutil.Process(run.pid).children()
    os.killpg(run.pid, getattr(signal, name))
    assert "Traceback" not in run.communicate()[1]
    assert run.returncode == status
    assert has_ended(worker)
    assert is_sound(library.path)
    kept = library.tracks()
    assert set(seen) <= set(kept)
    assert library.failures() == []
    assert len(index(library, many).analysed) == 16 - len(kept) > 0


@posix
def test_a_full_disk_is_one_line_and_loses_nothing(library, many, inline):
    import resource

    def fill_up():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    run = start("index", many, "--workers", 1, preexec_fn=fill_up)
    (line,) = run.communicate()[1].splitlines()
    assert run.returncode == 1
    assert str(library.path) in line
    assert "space" in line
    assert is_sound(library.path)
    kept = len(library.tracks())
    assert 0 < kept < 16
    assert len(index(library, many).analysed) == 16 - kept


def test_two_indexers_share_a_new_library(many, tmp_path):
    db = tmp_path / "new.db"
    runs = [start("index", many, "--db", db, "--workers", 1, "--json") for _ in range(2)]
    for run in runs:
        printed, errors = run.communicate()
        assert (run.returncode, json.loads(printed)["skipped"]) == (0, []), errors
    assert is_sound(db)
    with Library(db) as library:
        tracks = library.tracks()
        assert sorted(track.path for track in tracks) == sorted(many.resolve().iterdir())
        assert [round(analysis.duration_s) for analysis in library.analyses(tracks)] == [6] * 16

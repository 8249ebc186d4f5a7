import json
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from library.errors import MixerError
from library.indexing import cluster
from library.indexing.indexer import index
from library.indexing.jobs import Job
from library.store.blobs import to_blob
from library.store.library import Library
from tests.audio.making import tune, write

distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


@contextmanager
def dask(program, *arguments):
    command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *LOOPBACK, *arguments]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def worker(client, scratch):
    address, count = client.scheduler.address, len(client.nthreads())
    options = "--no-nanny", "--nthreads", "1", "--local-directory", scratch
    with dask("worker", address, *options) as process:
        client.wait_for_workers(count + 1, timeout=60)
        yield process


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """Of a real scheduler with one worker."""
    scratch = tmp_path_factory.mktemp("dask")
    file = scratch / "scheduler.json"
    with dask("scheduler", "--port", "0", "--scheduler-file", file) as scheduler:
        while not (file.exists() and file.read_text().strip().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.05)
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address) as client, worker(client, scratch):
            yield client


def stored(library):
    tracks = sorted(library.tracks(), key=lambda track: track.path)
    return [(t.path, t.title, t.fingerprint, to_blob(library.analysis(t))) for t in tracks]


def test_results_equal_local_ones_though_a_worker_is_killed(
    client, library, folder, tmp_path, monkeypatch
):
    for seed in range(9):
        write(folder / f"{seed}.wav", tune(6, 22050, seed), 22050)
    (folder / "bad.mp3").write_text("not music")
    in_flight, submit = [], cluster.ClusterPool.submit

    def counting(pool, job):
        submit(pool, job)
        in_flight.append(len(pool._jobs))

    monkeypatch.setattr(cluster.ClusterPool, "submit", counting)
    with worker(client, tmp_path) as victim:
        report = index(
            library,
            folder,
            cluster=client.scheduler.address,
            on_progress=lambda state: state.done == 1 and victim.kill(),
        )
        assert victim.poll() is not None
    assert max(in_flight) == 4
    with Library(tmp_path / "local.db") as local:
        assert index(local, folder, workers=1).failures == report.failures
        assert len(report.tracks) == 12
        assert stored(library) == stored(local)


def test_a_worker_with_another_analysis_version_is_refused(client, library, folder):
    change = "from library.analysis import result; result.ANALYSIS_VERSION += {}"
    client.run(exec, change.format(1), {})
    try:
        with pytest.raises(MixerError, match="install the same mixer"):
            index(library, folder, cluster=client.scheduler.address)
        with pytest.raises(MixerError, match="install the same mixer"):  # as if it had joined late
            client.submit(cluster.run_on_worker, Job(folder / "house.flac", "1:1")).result()
    finally:
        client.run(exec, change.format(-1), {})
    assert library.tracks() == library.failures() == []


def test_no_scheduler_is_a_plain_error(library, folder, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(MixerError, match="no Dask scheduler answers"):
            index(library, folder, cluster=f"127.0.0.1:{deaf.getsockname()[1]}")

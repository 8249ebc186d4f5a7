"""Running jobs on an existing Dask cluster, whose workers see the files at the same paths."""

import threading
import time
from queue import Empty, SimpleQueue
from typing import Any

from library.analysis import result
from library.errors import MixerError
from library.indexing.jobs import Job, Outcome, Skipped
from library.indexing.supervisor import Supervisor

CONNECT_S = 10
DESERTED_S = 60  # long enough for a cluster to replace its workers
_RECOUNT_S = 2
_this_thread = threading.local()


class ClusterPool:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise MixerError(
                "a cluster needs Dask; install mixer with its [cluster] extra"
            ) from None
        self._address = address
        try:
            self._client = Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise MixerError(f"no Dask scheduler answers at {address}: {error}") from None
        self._finished: SimpleQueue[Any] = SimpleQueue()
        self._jobs: dict[Any, Job] = {}
        self._staffed_at = self._counted_at = time.monotonic()
        self.capacity = 1
        try:
            self._refuse_other_versions()
            self._count_workers()
        except BaseException:
            self.close()
            raise

    def submit(self, job: Job) -> None:
        try:
            future = self._client.submit(run_on_worker, job, pure=False)
        except Exception as error:
            raise self._lost(error) from error
        self._jobs[future] = job
        future.add_done_callback(self._finished.put)

    def collect(self, wait_s: float) -> Outcome | None:
        from distributed import KilledWorker

        if time.monotonic() > self._counted_at + _RECOUNT_S:
            self._count_workers()
        try:
            future = self._finished.get(timeout=wait_s)
        except Empty:
            return None
        job = self._jobs.pop(future)
        try:
            return future.result()
        except KilledWorker:  # Dask has already tried it on other workers
            return Skipped(job, "was lost with several workers in turn", lasting=False)
        except MixerError:
            raise
        except Exception as error:
            raise self._lost(error) from error

    def close(self) -> None:
        self._client.close()

    def _refuse_other_versions(self) -> None:
        for worker, version in self._client.run(analysis_version, on_error="return").items():
            if version != result.ANALYSIS_VERSION:
                raise _refusal(worker, version, result.ANALYSIS_VERSION)

    def _count_workers(self) -> None:
        """Workers come and go during a long run."""
        try:
            threads = sum(self._client.nthreads().values())
        except Exception as error:
            raise self._lost(error) from error
        self._counted_at = time.monotonic()
        self.capacity = max(1, 2 * threads)
        if threads:
            self._staffed_at = self._counted_at
        elif self._counted_at > self._staffed_at + DESERTED_S:
            raise MixerError(f"the cluster at {self._address} has no workers; start some")

    def _lost(self, error: Exception) -> MixerError:
        return MixerError(
            f"the cluster at {self._address} failed: {error!r}; "
            "finished tracks are kept, so mend it and run the command again"
        )


def analysis_version() -> int:
    return result.ANALYSIS_VERSION


def run_on_worker(job: Job) -> Outcome:
    """Each Dask thread has a supervised process, so a bad file cannot take the worker down."""
    if job.version != analysis_version():  # a worker that joined after the first check
        from distributed import get_worker

        raise _refusal(get_worker().address, analysis_version(), job.version)
    if not hasattr(_this_thread, "supervisor"):
        _this_thread.supervisor = Supervisor()
    return _this_thread.supervisor.run(job)


def _refusal(worker: str, version: object, wanted: int) -> MixerError:
    has = f"analysis version {version}" if isinstance(version, int) else "no working mixer"
    return MixerError(
        f"the worker at {worker} has {has}, and this mixer has analysis version {wanted}; "
        "install the same mixer on every worker"
    )

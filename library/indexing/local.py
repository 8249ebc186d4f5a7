"""Running jobs on this machine's cores."""

from concurrent.futures import Future, ThreadPoolExecutor
from queue import Empty, LifoQueue, SimpleQueue

from library.indexing.jobs import Job, Outcome
from library.indexing.supervisor import Supervisor


class LocalPool:
    def __init__(self, workers: int) -> None:
        self.capacity = 2 * workers  # a job waits for each worker while its last one is saved
        self._supervisors = [Supervisor() for _ in range(workers)]
        self._idle: LifoQueue[Supervisor] = LifoQueue()  # last in: its process is running already
        for supervisor in self._supervisors:
            self._idle.put(supervisor)
        self._threads = ThreadPoolExecutor(workers)
        self._finished: SimpleQueue[Future[Outcome]] = SimpleQueue()

    def submit(self, job: Job) -> None:
        self._threads.submit(self._run, job).add_done_callback(self._finished.put)

    def collect(self, wait_s: float) -> Outcome | None:
        try:
            return self._finished.get(timeout=wait_s).result()
        except Empty:
            return None

    def close(self) -> None:
        for supervisor in self._supervisors:
            supervisor.stop()
        self._threads.shutdown(cancel_futures=True)
        for supervisor in self._supervisors:
            supervisor.release()

    def _run(self, job: Job) -> Outcome:
        supervisor = self._idle.get()
        try:
            return supervisor.run(job)
        finally:
            self._idle.put(supervisor)

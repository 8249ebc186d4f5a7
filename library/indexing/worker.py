"""A worker process: jobs come in on standard input, and outcomes go out on standard output."""

import gc
import os
import pickle
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import BinaryIO

from library.indexing.jobs import Job, Outcome
from library.processes import become_worker


def serve(outcome_of: Callable[[Job], Outcome]) -> None:
    requests, replies = become_worker()
    jobs: SimpleQueue[Job] = SimpleQueue()
    threading.Thread(target=_receive, args=(requests, jobs), daemon=True).start()
    reply: Outcome | None = None  # the first reply only says that the imports worked
    while True:
        pickle.dump(reply, replies)
        replies.flush()
        reply = outcome_of(jobs.get())


def _receive(requests: BinaryIO, jobs: SimpleQueue[Job]) -> None:
    """The pipe closes however the parent ends, kill -9 included, and the worker ends with it."""
    try:
        while True:
            jobs.put(pickle.load(requests))
    finally:
        os._exit(0)


if __name__ == "__main__":
    from library.indexing.examine import outcome_of

    gc.freeze()  # modules are never garbage
    serve(outcome_of)

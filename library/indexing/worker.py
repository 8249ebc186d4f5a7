"""A worker process: jobs come in on standard input, and outcomes go out on standard output."""

import os
import pickle
import signal
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import BinaryIO

from library.indexing.jobs import Job, Outcome


def serve(outcome_of: Callable[[Job], Outcome]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when work stops
    # The pipes move aside: a library's chatter must not garble them, and on Windows loading a
    # library can hang while another thread waits on standard input.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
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

    serve(outcome_of)

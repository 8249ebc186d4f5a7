"""Working ahead on another thread, by a bounded amount."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")


@contextmanager
def workers(count: int) -> Iterator[ThreadPoolExecutor]:
    """A pool that, when left, finishes the jobs it has begun and drops the others."""
    pool = ThreadPoolExecutor(count, "mixer-render")
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def ahead(items: Iterator[Item], depth: int) -> Iterator[Iterator[Item]]:
    """The same items, none of them None, made up to `depth` before they are asked for."""
    with workers(1) as maker:
        coming = deque(maker.submit(next, items, None) for _ in range(depth))

        def made() -> Iterator[Item]:
            while (item := coming.popleft().result()) is not None:
                coming.append(maker.submit(next, items, None))
                yield item

        yield made()

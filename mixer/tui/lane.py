"""Slow work, kept off the thread that draws."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from functools import partial, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from textual.widget import Widget

from library.errors import MixerError
from mixer.text import printable

P = ParamSpec("P")
T = TypeVar("T")
W = TypeVar("W", bound=Widget)


class Lane:
    """A thread that runs jobs in the order given. One that nobody awaits any more is skipped."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)

    def run(self, job: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> Awaitable[T]:
        loop = asyncio.get_running_loop()
        return loop.run_in_executor(self._thread, partial(job, *args, **kwargs))


def task(
    *, latest_only: bool = False
) -> Callable[[Callable[Concatenate[W, P], Coroutine[Any, Any, None]]], Callable[..., None]]:
    """Make a widget's coroutine start in the background, and show an expected failure as a note.

    With `latest_only`, a new call gives up the one before it.
    """

    def decorate(
        method: Callable[Concatenate[W, P], Coroutine[Any, Any, None]],
    ) -> Callable[..., None]:
        @wraps(method)
        def start(widget: W, *args: P.args, **kwargs: P.kwargs) -> None:
            async def run() -> None:
                try:
                    await method(widget, *args, **kwargs)
                except MixerError as error:
                    tell(widget, str(error), warning=True)

            widget.run_worker(run, group=method.__name__, exclusive=latest_only)  # type: ignore

        return start

    return decorate


def tell(widget: Widget, message: str, *, warning: bool = False) -> None:
    """A passing note, in which names stay text."""
    text = "\n".join(map(printable, message.split("\n")[:8]))
    widget.notify(text, severity="warning" if warning else "information", markup=False)

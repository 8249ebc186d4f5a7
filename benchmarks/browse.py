"""How quickly `mixer browse` opens and answers, on a large library, in a pseudo-terminal.

A time runs from writing a key to reading the text that answers it. The first keys are pressed at
once, while the planner is still loading the library behind them.
"""

import os
import re
import select
import struct
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median, quantiles

from benchmarks.measure import run_module
from benchmarks.varied import shared_library
from library.store.library import Library
from mixer.tui.core.catalogue import Catalogue

TRACKS = 20_000
_SIZE = 50, 160
_PATIENCE_S = 60
_STYLES = re.compile(rb"\x1b\[[0-9;]*m")
_TYPED = "bpm:120..128"


class Terminal:
    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def press(self, key: str, answer: str) -> float:
        """Seconds until `answer` is drawn."""
        started = time.perf_counter()
        os.write(self._descriptor, key.encode())
        drawn = b""
        while answer.encode() not in _STYLES.sub(b"", drawn):
            if time.perf_counter() > started + _PATIENCE_S:
                raise TimeoutError(f"{key!r} never drew {answer!r}")
            drawn += self._read(1)
        return time.perf_counter() - started

    def rest(self, seconds: float) -> None:
        until = time.perf_counter() + seconds
        while (left_s := until - time.perf_counter()) > 0:
            self._read(left_s)

    def _read(self, timeout_s: float) -> bytes:
        ready = select.select([self._descriptor], [], [], timeout_s)[0]
        return os.read(self._descriptor, 2**16) if ready else b""


@contextmanager
def browsing(db: Path) -> Iterator[Terminal]:
    import fcntl  # these exist on Linux and macOS only
    import termios

    ours, theirs = os.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", *_SIZE, 0, 0))
    command = [sys.executable, "-c", "from mixer.cli.app import main; main()", "browse", "--db", db]
    settings = {"MIXER_AUDIO": "null", "TERM": "xterm-256color", "COLORTERM": "truecolor"}
    process = subprocess.Popen(
        command, stdin=theirs, stdout=theirs, stderr=theirs, env=os.environ | settings
    )
    try:
        yield Terminal(ours)
    finally:
        process.kill()
        process.wait()
        os.close(ours)
        os.close(theirs)


def measure(db: Path) -> dict[str, float]:
    with Library(db) as library:
        catalogue = Catalogue(library)
        rows, matches = catalogue.view("", "artist"), len(catalogue.view(_TYPED, "artist"))
        first_by_title = catalogue.view("", "title")[0]
    keys_s = []

    def press(key: str, answer: str, rest_s: float = 0.12) -> None:
        keys_s.append(terminal.press(key, answer))
        terminal.rest(rest_s)

    with browsing(db) as terminal:
        figures = {"open_s": terminal.press("", f"{len(rows):,} tracks")}
        for row in range(1, 61):
            press("j", rows[row].title[:30], (0.03, 0.12, 0.3)[row % 3])
        figures["next_tracks_s"] = terminal.press("g", "Best next tracks")
        press("/", "To the tracks")
        for count in range(1, len(_TYPED)):
            press(_TYPED[count - 1], _TYPED[:count])
        figures["filter_s"] = terminal.press(_TYPED[-1], f"{matches:,} of {len(rows):,}")
        press("\r", "Blend")
        terminal.press("\x1b", f" {len(rows):,} tracks")
        terminal.rest(1)
        press("s", "Title▲", 0.5)
        press("g", first_by_title.title[:20], 1)
        press("2", "Map: near", 0)
        figures["map_s"] = keys_s[-1] + terminal.press("", "◆")
        for key in "lljjhhkk" * 2:
            terminal.rest(0.2)
            press(key, "◆", 0)
        press("1", "Artist")
    return figures | {
        "key_median_s": median(keys_s),
        "key_95th_percentile_s": quantiles(keys_s, n=20)[-1],
        "key_worst_s": max(keys_s),
    }


def run(music: Path, scratch: Path) -> dict[str, float]:
    return measure(shared_library(music, scratch, TRACKS))


if __name__ == "__main__":
    run_module(run, __doc__)

"""Settings of the interpreter that keep keys quick while other threads work."""

import gc
import sys


def favour_keys() -> None:
    """They hold for the whole process, so only a program that is all browser should call this."""
    # Several threads pass a key along, and each waits this long for the interpreter lock.
    sys.setswitchinterval(0.0005)
    # A full collection stops every thread for a tenth of a second in a large library.
    gc.set_threshold(50_000, 2, 100)

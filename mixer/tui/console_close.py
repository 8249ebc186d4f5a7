"""What stands in for SIGHUP on Windows, where closing the console sends no signal.

Windows calls a handler on a thread of its own, and ends the process as soon as that returns, or
after five seconds. No `finally` runs, so the handler has to do the work itself. See "HandlerRoutine
callback function" in Microsoft's console documentation.
"""

import ctypes
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_CTRL_C = 0  # the others all end the process: Ctrl+Break, close, log-off and shutdown


@contextmanager
def before_console_closes(last_job: Callable[[], object]) -> Iterator[None]:
    """Within the block, `last_job` runs if Windows is about to end the process."""
    if sys.platform != "win32":
        yield
        return

    @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint32)  # BOOL (DWORD)
    def handler(event: int) -> bool:
        if event != _CTRL_C:
            last_job()
        return False  # on to the next handler, and at last to the one that ends the process

    set_handler = ctypes.WinDLL("kernel32").SetConsoleCtrlHandler
    set_handler(handler, True)
    try:
        yield
    finally:
        set_handler(handler, False)

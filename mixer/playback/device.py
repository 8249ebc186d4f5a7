"""The sound card, through miniaudio."""

import os
from collections.abc import Callable, Generator
from threading import Event, Thread

import miniaudio
import numpy as np

from library.errors import MixerError
from mixer.rendering.settings import RATE

BACKEND_VARIABLE = "MIXER_AUDIO"  # a miniaudio backend, such as jack; "null" plays to nowhere
_PERIOD_MS = 80  # long enough to wait for Python's lock while other threads render
_PERIODS = 3
LATENCY_S = _PERIOD_MS * _PERIODS / 1000
_LOOK_S = 0.25
_MOST_IDLE_LOOKS = 16  # 4 s: a Bluetooth speaker can take 2 or 3 to wake
_CLOSING_S = 2


class NoAudioDevice(MixerError):
    """Nothing can be heard on this machine."""


class Device:
    """A running device, which calls `pull(samples)` from its own thread until it is closed.

    miniaudio does not reliably say that a device has gone; it just stops asking for sound.
    `error` is set for as long as that lasts.
    """

    def __init__(self, pull: Callable[[int], np.ndarray], *, null: bool) -> None:
        self.error: NoAudioDevice | None = None
        self._pull, self._idle_looks, self._closed = pull, 0, Event()
        self._device = _open(self._asked, null)
        Thread(target=self._watch, name="mixer-device", daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        closer = Thread(target=self._device.close, daemon=True)  # a lost one may never answer
        closer.start()
        closer.join(_CLOSING_S if self.error else None)

    def _asked(self, count: int) -> np.ndarray:
        self._idle_looks, self.error = 0, None
        return self._pull(count)

    def _watch(self) -> None:
        # Looks are counted, not seconds, so that sleep or Ctrl-Z is not taken for a loss.
        while not self._closed.wait(_LOOK_S):
            self._idle_looks += 1
            if self._idle_looks == _MOST_IDLE_LOOKS:
                self.error = NoAudioDevice("the audio device has gone away; connect it again")


def _open(pull: Callable[[int], np.ndarray], null: bool) -> miniaudio.PlaybackDevice:
    def requests() -> Generator[bytes, int, None]:
        wanted = yield b""
        while True:
            wanted = yield pull(wanted).tobytes()

    source = requests()
    next(source)
    try:
        device = miniaudio.PlaybackDevice(
            miniaudio.SampleFormat.FLOAT32,
            sample_rate=RATE,
            buffersize_msec=_PERIOD_MS,
            callback_periods=_PERIODS,
            backends=_backends("null" if null else os.environ.get(BACKEND_VARIABLE, "")),
            app_name="mixer",
        )
        device.start(source)
    except miniaudio.MiniaudioError as error:
        raise NoAudioDevice(
            "no audio device was found; connect one, or render to a file"
        ) from error
    return device


def _backends(name: str) -> list[miniaudio.Backend]:
    """Left to itself, miniaudio falls back on its null device and plays to nobody in silence."""
    known = {backend.name.lower(): backend for backend in miniaudio.Backend}
    del known["custom"]
    if not name:
        return [backend for backend in known.values() if backend != miniaudio.Backend.NULL]
    if name.lower() not in known:
        raise NoAudioDevice(f"{BACKEND_VARIABLE} is {name!r}; use one of {', '.join(known)}")
    return [known[name.lower()]]

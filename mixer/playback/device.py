"""The sound card, through miniaudio."""

import os
from collections.abc import Callable, Generator

import miniaudio
import numpy as np

from library.errors import MixerError
from mixer.rendering.settings import RATE

BACKEND_VARIABLE = "MIXER_AUDIO"  # a miniaudio backend, such as jack; "null" plays to nowhere
_PERIOD_MS = 80  # long enough to wait for Python's lock while other threads render
_PERIODS = 3
LATENCY_S = _PERIOD_MS * _PERIODS / 1000


class NoAudioDevice(MixerError):
    """Nothing can be heard on this machine."""


def open_device(pull: Callable[[int], np.ndarray], *, null: bool) -> miniaudio.PlaybackDevice:
    """A running device, which calls `pull(samples)` from its own thread until it is closed."""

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

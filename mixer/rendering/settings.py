"""The choices about sound that a plan leaves open."""

from dataclasses import dataclass
from typing import Literal, get_args

from library.errors import MixerError

RATE = 44100
LOUDNESS_RANGE_LUFS = -36, -9  # a limiter alone can go no louder
LEAD_IN_S = 10.0  # heard before and after a transition that is auditioned

Engine = Literal["auto", "builtin", "rubberband"]
Quality = Literal["fast", "fine"]


@dataclass(frozen=True)
class Sound:
    """How `render` makes the audio: the stretch engine, its quality, and the loudness."""

    engine: Engine = "auto"  # which is the built-in one, on every machine
    quality: Quality = "fast"
    loudness_lufs: float = -14.0

    def __post_init__(self) -> None:
        for value, choices in ((self.engine, get_args(Engine)), (self.quality, get_args(Quality))):
            if value not in choices:
                raise MixerError(f"{value!r} is not one of {', '.join(choices)}")
        least, most = LOUDNESS_RANGE_LUFS
        if not least <= self.loudness_lufs <= most:
            raise MixerError(f"the loudness must be from {least} to {most} LUFS")


DEFAULT_SOUND = Sound()


def samples(seconds: float) -> int:
    return round(seconds * RATE)

"""The music that methods study. It is decoded and analysed once, and only if one of them asks."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from library.analysis.pipeline import analyse
from library.analysis.result import Analysis
from library.audio.container import open_audio
from library.audio.decode import stream
from library.audio.mono import load_mono
from library.errors import FileError
from library.features.levels import Levels
from library.features.spectrograms import SAMPLE_RATE, Features, extract_features
from library.store.library import Library
from library.structure.form import Section
from library.track import Track
from mixer.plots.pictures import TIME, Axis
from mixer.text import clock

_SHORTEST_S = 1.0


class UnsuitableError(FileError):
    """The file is fine, but this method has nothing to say about it."""


@dataclass(eq=False)
class Subject:
    path: Path
    track: Track | None
    library: Library | None
    start_s: float
    end_s: float | None
    among: str
    cutoff_hz: float

    @property
    def fingerprint(self) -> str | None:
        """Tells the decoder which first sample a stored grid counts from."""
        return self.track.fingerprint if self.track else None

    @cached_property
    def whole(self) -> tuple[np.ndarray, Levels]:
        return load_mono(self.path, fingerprint=self.fingerprint)

    @cached_property
    def analysis(self) -> Analysis:
        """Of the whole track: the stored one, with the user's corrections, if there is one."""
        if self.library and self.track:
            return self.library.analysis(self.track)
        return analyse(*self.whole)

    @cached_property
    def mono(self) -> np.ndarray:
        """The excerpt, at SAMPLE_RATE."""
        whole = self.whole[0]
        first, end = (
            round(min(time_s * SAMPLE_RATE, len(whole)))
            for time_s in (self.start_s, self.end_s or np.inf)
        )
        excerpt = whole[first:end]
        if len(excerpt) < _SHORTEST_S * SAMPLE_RATE:
            length = clock(len(whole) / SAMPLE_RATE)
            raise UnsuitableError(
                self.path, f"is {length} long, which leaves under a second to study"
            )
        return excerpt

    @cached_property
    def features(self) -> Features:
        return extract_features(self.mono)

    @cached_property
    def full_band(self) -> tuple[np.ndarray, int]:
        """The excerpt in mono at the file's own rate, and that rate."""
        with open_audio(self.path) as source:
            rate = source.stream.codec_context.sample_rate
        mono, filled = np.zeros(round(self.duration_s * rate), np.float32), 0
        for block in stream(
            self.path, rate=rate, start_s=self.start_s, fingerprint=self.fingerprint
        ):
            mono[filled : filled + len(block)] = block[: len(mono) - filled].mean(axis=1)
            filled += len(block)
            if filled >= len(mono):
                break
        return mono, rate

    @property
    def duration_s(self) -> float:
        return len(self.mono) / SAMPLE_RATE

    def time(self, start_s: float = 0, end_s: float | None = None) -> Axis:
        """An axis in the file's time, for a stretch of the excerpt; by default all of it."""
        end_s = self.duration_s if end_s is None else end_s
        return Axis(TIME, self.start_s + start_s, self.start_s + end_s)

    def placed(self, sections: Iterable[Section]) -> tuple[Section, ...]:
        """Sections of the excerpt, in the file's time."""
        return tuple(
            replace(each, start_s=each.start_s + self.start_s, end_s=each.end_s + self.start_s)
            for each in sections
        )

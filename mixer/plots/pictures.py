"""What a figure shows, apart from whether the terminal or matplotlib draws it."""

from dataclasses import dataclass

import numpy as np

from library.analysis.result import Analysis
from library.structure.form import Section

TIME = "time"  # the label of an axis in seconds of the track, which is drawn as minutes and seconds


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    names: tuple[str, ...] = ()  # one for each row or column, in place of numbers


@dataclass(frozen=True, eq=False)
class Curves:
    title: str
    x: Axis
    y_label: str
    lines: dict[str, np.ndarray]  # each evenly spaced from x.low to x.high; the first leads
    marks: tuple[float, ...] = ()  # places on x


@dataclass(frozen=True, eq=False)
class HeatMap:
    title: str
    x: Axis
    y: Axis
    values: np.ndarray  # (y, x), row 0 at y.low; high is bright
    marks: tuple[float, ...] = ()

    @property
    def square(self) -> bool:
        return self.x == self.y

    @property
    def shown_range(self) -> tuple[float, float]:
        """Darkest and brightest. A few extremes, such as lag 0, must not dim all the rest."""
        low, high = np.percentile(self.values, [1, 99]).tolist()
        return low, high if high > low else float(self.values.max())


@dataclass(frozen=True)
class Lanes:
    title: str
    x: Axis
    lanes: tuple[tuple[Section, ...], ...]


@dataclass(frozen=True, eq=False)
class Overview:
    title: str
    analysis: Analysis


Picture = Curves | HeatMap | Lanes | Overview

"""The papers' pictures of the selected track."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container

from library.analysis.bars import Bars
from library.analysis.result import Analysis
from mixer.plots import cells, track_cells
from mixer.plots.palette import label_colour
from mixer.tui.widgets.drawing import Drawing


class Picture(Drawing):
    def __init__(self, name: str, title: str, draw: Callable[[int, int], Text | None]) -> None:
        super().__init__(id=name)
        self.border_title, self._draw = title, draw

    def draw(self, width: int, height: int) -> Text:
        return self._draw(width, height) or Text()


class RhythmPane(Container, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down,j", "turn(1)", "Next bar"),
        Binding("up,k", "turn(-1)", "Previous bar"),
    ]
    analysis: Analysis | None = None
    bar = 0

    def compose(self) -> ComposeResult:
        yield Picture("spectrum", "Beat spectrum", self._spectrum)
        yield Picture("elaboration", "Elaboration", self._elaboration)
        yield Picture("similarity", "Self-similarity", self._similarity)
        yield Picture("bar", "Rhythm", self._bar)

    def show(self, analysis: Analysis) -> None:
        self.analysis = analysis
        bars = self._bars
        self._show_bar(int(np.argmax(bars.clarity * bars.energy)) if bars else 0)
        for picture in self.query(Picture):
            picture.redraw()

    def follow(self, at_s: float) -> None:
        """Show the bar that is playing, unless the user is leafing through them."""
        if self.analysis and self.analysis.grid and not self.has_focus:
            bar = int(np.searchsorted(self.analysis.grid.downbeats_s, at_s, "right")) - 1
            if bar != self.bar:
                self._show_bar(bar)

    def action_turn(self, by: int) -> None:
        self._show_bar(self.bar + by)

    @property
    def _bars(self) -> Bars | None:
        bars = self.analysis and self.analysis.bars
        return bars if bars and len(bars.segments) else None

    def _show_bar(self, bar: int) -> None:
        count = len(self._bars.segments) if self._bars else 0
        self.bar = max(0, min(bar, count - 1))
        picture = self.query_one("#bar", Picture)
        picture.border_title = f"Rhythm of bar {self.bar + 1}/{count}" if count else "No bars"
        picture.redraw()

    def _spectrum(self, width: int, height: int) -> Text | None:
        if self.analysis is None:
            return None
        return track_cells.beat_spectrum(self.analysis, width, height, style=label_colour("E"))

    def _bar(self, width: int, height: int) -> Text | None:
        if not (self._bars and self.analysis and self.analysis.grid):
            return None
        segment, beats = self._bars.segments[self.bar], self.analysis.grid.beats_per_bar
        onsets = cells.curve(segment, width, height - 1, low=0, high=1, style=label_colour("G"))
        counts = cells.marks(((k / beats, f"╵{k + 1}", "dim") for k in range(beats)), width)
        return Text("\n").join([onsets, counts])

    def _elaboration(self, width: int, height: int) -> Text | None:
        bars = self._bars
        return self._heat_map(1 - bars.elaboration, width, height) if bars else None

    def _similarity(self, width: int, height: int) -> Text | None:
        bars = self._bars
        return self._heat_map(track_cells.bar_similarity(bars), width, height) if bars else None

    def _heat_map(self, matrix: np.ndarray, width: int, height: int) -> Text:
        low = float(np.quantile(matrix, 0.05))  # a silent bar or two would take half the colours
        return cells.heat_map(matrix, width, height, low=low, colour=not self.app.no_color)

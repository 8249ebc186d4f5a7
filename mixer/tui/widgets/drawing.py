"""Rich text put straight on the screen, line by line."""

import asyncio
from collections.abc import Callable

from rich.console import Console
from rich.style import Style
from rich.text import Text
from textual.geometry import Region, Size
from textual.strip import Strip
from textual.widget import Widget

from mixer.tui.lane import Lane, task

Draw = Callable[[int, int], Text]  # from a width and a height
_PATIENCE_S = 0.4  # a picture that comes sooner replaces the old one with no flicker
_CONSOLE = Console()  # only to look up the names of styles


def to_strip(line: Text, width: int) -> Strip:
    return Strip(Text.assemble(line).render(_CONSOLE)).adjust_cell_length(width)


def to_strips(draw: Draw, size: Size) -> list[Strip]:
    lines = list(draw(*size).split(allow_blank=True)) if size else []
    return [to_strip(line, size.width).simplify() for line in lines]


def waiting(words: str) -> list[Strip]:
    return [to_strip(Text(f" {words}", "dim"), len(words) + 1)]


class Lines(Widget):
    """Shows `strips`, over the widget's own colours."""

    strips: list[Strip] = []  # noqa: RUF012 (replaced, never changed)
    _base = Style()

    def render_lines(self, crop: Region) -> list[Strip]:
        self._base = self.rich_style
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        strip = self.strips[y] if y < len(self.strips) else Strip([])
        return strip.adjust_cell_length(self.size.width).apply_style(self._base)


class Drawing(Lines):
    """For what is quick to draw. `draw` is asked again after `redraw`, or a new size or theme."""

    _drawn_at: Size | None = None

    def draw(self, width: int, height: int) -> Text:
        raise NotImplementedError

    def redraw(self) -> None:
        self._drawn_at = None
        self.refresh()

    def notify_style_update(self) -> None:
        super().notify_style_update()
        self._drawn_at = None

    def render_lines(self, crop: Region) -> list[Strip]:
        if self._drawn_at != self.size:
            self._drawn_at, self.strips = self.size, to_strips(self.draw, self.size)
        return super().render_lines(crop)


class Canvas(Lines):
    """For pictures, which are painted on another thread while keys go on being answered."""

    _lane = Lane()
    _painter: Draw | None = None
    _painting = False

    def wait(self) -> None:
        """A new picture is on its way. If it is slow to come, that is said in place of the old."""
        self._painter = None
        self._say_waiting(_PATIENCE_S if self.strips else 0)

    def paint(self, draw: Draw) -> None:
        self._painter = draw
        if self.size:
            self._repaint()

    def on_resize(self) -> None:
        self._repaint()

    def on_show(self) -> None:
        self._repaint()

    @task()
    async def _repaint(self) -> None:
        """One that is under way is finished, or a moving playhead could starve a slow machine."""
        if self._painting:
            return
        self._painting, painted = True, None
        try:
            while self._painter and self.size and painted != (self._painter, self.size):
                painted = self._painter, self.size
                self.strips = await self._lane.run(to_strips, *painted)
                self.refresh()
        finally:
            self._painting = False

    @task(latest_only=True)
    async def _say_waiting(self, after_s: float) -> None:
        old = self.strips
        await asyncio.sleep(after_s)
        if self.strips is old or not self.strips:
            self.strips = waiting("Drawing…")
            self.refresh()

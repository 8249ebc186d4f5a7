"""A list with a cursor that draws only what is in view, so its length costs nothing."""

import textwrap
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.geometry import Region, Size
from textual.scroll_view import ScrollView
from textual.strip import Strip

from mixer.tui.widgets.drawing import to_strip


class Rows(ScrollView, can_focus=True, inherit_bindings=False):
    """Subclasses give `line`, and `lines_of` if an item is not exactly one line."""

    COMPONENT_CLASSES: ClassVar[set[str]] = {"rows--cursor"}
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down,j", "step(1)", "Down", show=False),
        Binding("up,k", "step(-1)", "Up", show=False),
        Binding("pagedown,ctrl+d", "page(1)", "A page down", show=False),
        Binding("pageup,ctrl+u", "page(-1)", "A page up", show=False),
        Binding("home,g", "go_to(0)", "First", show=False),
        Binding("end,G", "go_to(-1)", "Last", show=False),
    ]
    cursor = 0
    count = 0
    when_empty = ""

    def line(self, y: int, width: int) -> Text:
        raise NotImplementedError

    def lines_of(self, index: int) -> range:
        return range(index, index + 1)

    def moved(self) -> None:
        """The user has moved the cursor."""

    def action_choose(self) -> None:
        """Enter, or a double click."""

    def set_count(self, count: int, cursor: int) -> None:
        self.count = count
        self.virtual_size = Size(0, self.lines_of(count - 1).stop if count else 0)
        self.place_cursor(cursor)
        self.call_after_refresh(self._reveal_cursor)
        self.refresh()

    def place_cursor(self, index: int) -> None:
        before, self.cursor = self.cursor, max(0, min(index, self.count - 1))
        for each in {before, self.cursor}:
            if each < self.count:
                self.refresh_lines(self.lines_of(each).start, len(self.lines_of(each)))
        self._reveal_cursor()

    def action_step(self, by: int) -> None:
        if self.count:
            self.place_cursor(self.cursor + by)
            self.moved()

    def action_page(self, direction: int) -> None:
        if self.count:
            self.action_step(direction * max(1, self.size.height // len(self.lines_of(0)) - 1))

    def action_go_to(self, index: int) -> None:
        self.action_step(index % max(self.count, 1) - self.cursor)

    def on_click(self, event: events.Click) -> None:
        if (offset := event.get_content_offset(self)) is None:
            return
        y = offset.y + self.scroll_offset.y
        index = next((k for k in range(self.count) if y in self.lines_of(k)), None)
        if index is not None:
            self.action_go_to(index)
            if event.chain == 2:
                self.action_choose()

    def on_resize(self) -> None:
        self._reveal_cursor()

    def render_lines(self, crop: Region) -> list[Strip]:
        self._looks = self.rich_style, self.get_component_rich_style("rows--cursor")
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        width, row = self.scrollable_content_region.width, y + self.scroll_offset.y
        if self.count:
            text = self.line(row, width) if row < self.virtual_size.height else Text()
        else:
            lines = textwrap.wrap(self.when_empty, max(width - 2, 1))
            text = Text(f" {lines[y - 1]}" if 0 < y <= len(lines) else "", "dim")
        at_cursor = bool(self.count) and row in self.lines_of(self.cursor)
        return to_strip(text, width).apply_style(self._looks[at_cursor])

    def _reveal_cursor(self) -> None:
        if self.count and self.size:
            lines = self.lines_of(self.cursor)
            top = lines.start if self.cursor else 0  # with any heading above the first item
            region = Region(0, top, 1, lines.stop - top)
            self.scroll_to_region(region, animate=False, immediate=True, x_axis=False, force=True)

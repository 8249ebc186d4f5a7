"""Rich text put straight on the screen, line by line."""

from rich.style import Style
from rich.text import Text
from textual.strip import Strip
from textual.widget import Widget


def to_strip(widget: Widget, line: Text, width: int, style: Style) -> Strip:
    segments = Text.assemble(line, end="").render(widget.app.console)
    return Strip(segments).adjust_cell_length(width).apply_style(style)


class Drawing(Widget):
    """Shows what `draw` returns, which is asked again after `redraw` or a change of size."""

    _drawn: tuple[tuple[int, int], list[Text]] | None = None

    def draw(self, width: int, height: int) -> Text:
        raise NotImplementedError

    def redraw(self) -> None:
        self._drawn = None
        self.refresh()

    def render_line(self, y: int) -> Strip:
        size = self.size
        if self._drawn is None or self._drawn[0] != size:
            self._drawn = size, list(self.draw(*size).split(allow_blank=True)) if size else []
        lines = self._drawn[1]
        return to_strip(self, lines[y] if y < len(lines) else Text(), size.width, self.rich_style)

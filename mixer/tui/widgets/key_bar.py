"""The footer. Unlike Textual's, it drops keys that do not fit, and never the one for help."""

from typing import ClassVar

from rich.text import Text
from textual import events
from textual.binding import Binding

from mixer.tui.widgets.drawing import Drawing

_ALWAYS = ("question_mark", "q")


class KeyBar(Drawing):
    COMPONENT_CLASSES: ClassVar[set[str]] = {"key-bar--key"}

    def __init__(self) -> None:
        super().__init__()
        self._ends: list[tuple[int, str]] = []  # where each key's words end, for the mouse

    def on_mount(self) -> None:
        self.screen.bindings_updated_signal.subscribe(self, lambda _: self.redraw())

    def draw(self, width: int, height: int) -> Text:
        active = [each.binding for each in self.screen.active_bindings.values()]
        first_keys = {binding.action: binding for binding in reversed(active) if binding.show}
        shown = [binding for binding in active if first_keys.get(binding.action) is binding]
        last = [binding for binding in shown if binding.key in _ALWAYS]
        room = width - sum(self._words(binding).cell_len for binding in last)
        line, self._ends = Text(), []
        for binding in shown:
            if binding not in last and line.cell_len + self._words(binding).cell_len <= room:
                self._add(line, binding)
        line.pad_right(room - line.cell_len)
        self._ends.append((line.cell_len, ""))
        for binding in last:
            self._add(line, binding)
        return line

    def on_click(self, event: events.Click) -> None:
        if key := next((key for end, key in self._ends if event.x < end), ""):
            self.app.simulate_key(key)

    def _add(self, line: Text, binding: Binding) -> None:
        line.append(self._words(binding))
        self._ends.append((line.cell_len, binding.key))

    def _words(self, binding: Binding) -> Text:
        style = self.get_component_rich_style("key-bar--key")
        key = self.app.get_key_display(binding)
        return Text.assemble(" ", (key, style), f" {binding.description} ")

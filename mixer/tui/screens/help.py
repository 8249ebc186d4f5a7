"""Every key, listed from the bindings themselves so that the list cannot go stale."""

from collections.abc import Sequence
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widgets import Static

from mixer.tui.screens.dialogs import Dialog

_MOUSE = (
    "Click a row, a dot on the map, a heading, a pane's name or a key in the footer. "
    "A double click blends, and a click on the waveform plays from there."
)


class Pages(VerticalScroll):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("j", "scroll_down"),
        Binding("k", "scroll_up"),
        Binding("ctrl+d,space", "page_down"),
        Binding("ctrl+u", "page_up"),
    ]


class Help(Dialog[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("question_mark,q", "cancel")]

    def __init__(self, groups: dict[str, Sequence[BindingType]]) -> None:
        super().__init__("Keys", "↑↓ scroll · esc close")
        self._groups = groups

    def compose(self) -> ComposeResult:
        lines = []
        for heading, bindings in self._groups.items():
            lines += [Text(heading, "bold underline"), *map(self._line, bindings), Text()]
        lines += [Text("Mouse", "bold underline"), Text(_MOUSE)]
        yield self.frame(Pages(Static(Text("\n").join(lines))))

    def _line(self, binding: BindingType) -> Text:
        assert isinstance(binding, Binding)
        keys = (self.app.get_key_display(Binding(key, "")) for key in binding.key.split(","))
        return Text.assemble(
            (f"{' '.join(keys):>13}  ", "bold"), binding.tooltip or binding.description
        )

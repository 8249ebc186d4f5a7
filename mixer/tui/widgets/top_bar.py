"""The names of the panes, and the filter."""

from dataclasses import dataclass
from itertools import accumulate
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.message import Message
from textual.widgets import Input

from mixer.tui.widgets.drawing import Drawing

PANES = "library", "map", "next", "set", "rhythm"
_LABELS = [f" {number} {name.title()} " for number, name in enumerate(PANES, 1)]


class PaneTabs(Drawing):
    COMPONENT_CLASSES: ClassVar[set[str]] = {"pane-tabs--active"}
    active = PANES[0]

    @dataclass
    class Clicked(Message):
        pane: str

    def light(self, name: str) -> None:
        self.active = name
        self.redraw()

    def draw(self, width: int, height: int) -> Text:
        lit = self.get_component_rich_style("pane-tabs--active")
        tabs = zip(PANES, _LABELS, strict=True)
        return Text.assemble(*((label, lit if name == self.active else "") for name, label in tabs))

    def on_click(self, event: events.Click) -> None:
        passed = sum(end <= event.x for end in accumulate(map(len, _LABELS)))
        if passed < len(PANES):
            self.post_message(self.Clicked(PANES[passed]))


class Filter(Input):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter,down", "submit", "To the tracks"),
        Binding("escape", "screen.clear_filter", "Clear"),
    ]

    def __init__(self, query: str) -> None:
        super().__init__(placeholder="/ filter: bpm:120..128 key:8A", compact=True)
        self.cursor_blink, self._first_query = False, query

    def on_mount(self) -> None:
        self.value = self._first_query  # an Input cannot take text before there is a screen

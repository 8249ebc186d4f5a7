"""Changing one transition's style, length and place."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Button, Label

from library.errors import MixerError
from mixer.planning.settings import Wish
from mixer.plans.plan import STYLES
from mixer.text import clock, printable
from mixer.tui import cells
from mixer.tui.core.set_editor import Draft, SetEditor
from mixer.tui.lane import Lane, task
from mixer.tui.screens.dialogs import Dialog
from mixer.tui.widgets.rows import Rows

Options = list[tuple[Any, str]]  # a value for a field of Wish, and how it reads
_NAMES = {"style": "Style", "bars": "Length", "out_s": "Leave at", "in_s": "Enter at"}
_NAME_WIDTH, _VALUE_WIDTH = 12, 24


class Fields(Rows):
    """One line for each field of a wish, turned through its options."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left,h", "turn(-1)", show=False),
        Binding("right,l", "turn(1)", show=False),
    ]

    def __init__(
        self, options: dict[str, Options], wish: Wish, changed: Callable[[], None]
    ) -> None:
        super().__init__()
        self._options = {name: [(None, "automatic"), *each] for name, each in options.items()}
        self._chosen = {
            name: next((k for k, (v, _) in enumerate(each) if v == getattr(wish, name)), 0)
            for name, each in self._options.items()
        }
        self._changed = changed

    @property
    def wish(self) -> Wish:
        return Wish(**{name: self._options[name][k][0] for name, k in self._chosen.items()})

    def on_mount(self) -> None:
        self.set_count(len(self._options), 0)

    def line(self, y: int, width: int) -> Text:
        name = list(self._options)[y]
        words = self._options[name][self._chosen[name]][1]
        return Text(f" {_NAMES[name]:<{_NAME_WIDTH}}◀ {words:^{_VALUE_WIDTH}} ▶")

    def action_turn(self, by: int) -> None:
        name = list(self._options)[self.cursor]
        self._chosen[name] = (self._chosen[name] + by) % len(self._options[name])
        self.refresh()
        self._changed()

    def on_click(self, event: events.Click) -> None:
        self.place_cursor(event.y)
        if event.x > _NAME_WIDTH:
            self.action_turn(-1 if event.x < _NAME_WIDTH + _VALUE_WIDTH // 2 else 1)


class TransitionDialog(Dialog[Draft]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "keep", "Keep"),
        Binding("t", "try", "Try"),
    ]

    def __init__(
        self,
        editor: SetEditor,
        lane: Lane,
        k: int,
        places: Sequence[list[tuple[float, str]]],
        play: Callable[[Draft, int], None],
    ) -> None:
        out, into = editor.pair(k)
        super().__init__(
            f"{out.title} ➜ {into.title}", "↑↓ ←→ change · t try · ⏎ keep · esc cancel"
        )
        self._editor, self._lane, self._k, self._play = editor, lane, k, play
        self._first_wish = editor.wish(k)
        leaving, entering = ([(s, f"{clock(s)} {name}") for s, name in each] for each in places)
        options: dict[str, Options] = {
            "style": [(style, style) for style in STYLES],
            "bars": [(bars, f"{bars} bars") for bars in (4, 8, 16, 32)],
            "out_s": leaving[::-1],  # the likely ones come first
            "in_s": entering,
        }
        self._result = Label(id="result")
        self._fields = Fields(options, self._first_wish, self._preview)

    def compose(self) -> ComposeResult:
        names = "Try", "Keep", "Cancel"
        buttons = (Button(name, action=f"screen.{name.lower()}", compact=True) for name in names)
        yield self.frame(self._fields, self._result, Horizontal(*buttons, classes="buttons"))

    def on_mount(self) -> None:
        self._preview()

    @task(latest_only=True)
    async def action_try(self) -> None:
        self._play(await self._draft(), self._k)

    @task(latest_only=True)
    async def action_keep(self) -> None:
        draft = await self._draft()
        self.close(None if draft is self._editor.draft else draft)

    async def _draft(self) -> Draft:
        if self._fields.wish == self._first_wish:
            return self._editor.draft
        return await self._lane.run(self._editor.with_wish, self._k, self._fields.wish)

    @task(latest_only=True)
    async def _preview(self) -> None:
        try:
            way = (await self._draft()).plan.transitions[self._k]
        except MixerError as error:
            result = Text(printable(error), cells.POOR)
        else:
            places = f"from {clock(way.out_start_s)} into {clock(way.in_start_s)}"
            reason = f"\n{printable(way.reason)}", "dim"
            result = Text.assemble(f"{cells.how(way)}, {places}, rated ", cells.rating(way), reason)
        self._result.update(result)

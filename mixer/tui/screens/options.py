"""The occasion, and the single options that it gives defaults for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Label

from library.errors import MixerError
from mixer.planning.settings import OCCASIONS, Occasion, Settings
from mixer.plans.plan import STYLES
from mixer.text import clock, counted, parse_time, printable
from mixer.tui import cells
from mixer.tui.lane import task
from mixer.tui.screens.dialogs import Dialog
from mixer.tui.widgets.form import Field, Form, number
from mixer.tui.widgets.set_pane import SetPane

_KEYS = (("↑↓", "choose", "←→", "change", "0-9", "type", "x", "default"),)
_ABOUT = "These hold for the set, Next and auto mode. Transitions that you shaped stay as they are."


@dataclass(frozen=True)
class _Option:
    label: str
    name: str  # of a field of Settings
    steps: Sequence[Any]  # after its default
    words: Callable[[Any], str] = str
    parse: Callable[[str], Any] | None = None
    unset: str = ""  # how its default reads, where the occasion has no say in it


def _seconds(seconds: float) -> str:
    return f"{seconds:g} s"


def _bars(bars: int) -> str:
    return counted(bars, "bar")


def _whole(typed: str) -> int:
    return round(number(typed))


def _yes(value: bool) -> str:
    return "yes" if value else "no"


_BARS = 1, 2, 4, 8, 16, 32, 64
_OPTIONS = (
    _Option("Occasion", "occasion", [name for name in OCCASIONS if name != Settings.occasion]),
    _Option("Skip at most", "max_skip_s", (0, 8, 16, 30, 45, 60, 90, 120), _seconds, parse_time),
    _Option("Ideal blend", "ideal_bars", _BARS, _bars, _whole),
    _Option("Overlap at most", "max_overlap_s", (0, 3, 6, 15, 30, 60, 120), _seconds, parse_time),
    _Option("Skip breaks", "skip_breaks", (True, False), _yes),
    _Option("Silence between", "gap_s", (1, 2, 3, 5, 10, 15), _seconds, parse_time, "none"),
    _Option("Style", "style", STYLES, unset="chosen from the music"),
    _Option("Every blend", "bars", _BARS, _bars, _whole, "as fits"),
    _Option("Play time", "play_time_s", range(60, 301, 30), clock, parse_time, "most of a track"),
    _Option("Fixed tempo", "bpm", range(60, 201), "{:g} BPM".format, number, "none"),
    _Option(
        "Stretch limit",
        "max_stretch",
        [percent / 100 for percent in (0, 2, 4, 6, 8, 10, 12, 16, 20, 25)],
        lambda share: f"{100 * share:g}%",
        lambda typed: number(typed) / 100,
        "automatic",
    ),
    _Option("Shift keys", "key_shift", (True,), _yes),
)


class OptionsDialog(Dialog[None]):
    """Enter plans the set again. It stays up if the set cannot be played that way."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "keep")]

    def __init__(self, pane: SetPane) -> None:
        super().__init__("Options", "⏎ keep · esc discard")
        self._pane, self._settings = pane, pane.draft.settings
        self._remark = Label(Text(_ABOUT, "dim"), classes="remark")

    def compose(self) -> ComposeResult:
        form = Form([self._field(option) for option in _OPTIONS], self._complain)
        yield self.frame(form, self._remark, Label(cells.key_lines(_KEYS)))

    @task(latest_only=True)
    async def action_keep(self) -> None:
        try:
            if self._settings is not self._pane.draft.settings:
                await self._pane.edit(lambda editor: editor.set_options(self._settings))
        except MixerError as error:
            self._complain(str(error))
        else:
            self.close(None)

    def _field(self, option: _Option) -> Field:
        default, parse = getattr(Settings, option.name), option.parse

        def put(value: object) -> None:
            self._settings = replace(self._settings, **{option.name: value})  # type: ignore[arg-type]
            self._remark.update(Text(_ABOUT, "dim"))

        return Field(
            option.label,
            lambda: self._words(option),
            lambda _, direction: put(self._turned(option, direction)),
            (lambda typed: put(parse(typed))) if parse else None,
            lambda: put(default),
        )

    def _turned(self, option: _Option, direction: int) -> object:
        default, value = getattr(Settings, option.name), getattr(self._settings, option.name)
        steps = list(option.steps)[::direction]
        if value is default or (isinstance(value, str) and value == default):
            tempos = sorted(track.bpm for track in self._pane.draft.tracks if track.bpm)
            return round(tempos[len(tempos) // 2]) if option.name == "bpm" and tempos else steps[0]
        if option.parse:  # a number, which may have been typed and lie between the steps
            return next((step for step in steps if (step - value) * direction > 0), default)
        return [*steps, default][steps.index(value) + 1]

    def _words(self, option: _Option) -> str:
        value = getattr(self._settings, option.name)
        if value is None and option.name in Occasion._fields:
            wanted = getattr(self._settings.wanted, option.name)
            return f"{option.words(wanted)}, as for {self._settings.occasion}"
        unset = option.unset and value is getattr(Settings, option.name)
        return option.unset if unset else option.words(value)

    def _complain(self, fault: str) -> None:
        self._remark.update(Text(printable(fault), cells.POOR))

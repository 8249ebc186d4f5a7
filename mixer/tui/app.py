"""The application: its look, and its way out."""

import asyncio
import signal
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from textual.app import App

from library.errors import MixerError
from library.store.library import Library
from mixer.tui.lane import tell
from mixer.tui.screens.browser import Browser
from mixer.tui.screens.dialogs import Dialog
from mixer.tui.screens.errands import may_leave_set

if TYPE_CHECKING:
    from mixer.playback.player import Player


def _default_player() -> "Player":
    from mixer.playback.player import Player

    return Player()


class BrowseApp(App[None]):
    TITLE = "mixer"
    CSS_PATH = ["browser.tcss", "dialogs.tcss"]  # noqa: RUF012
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False

    def __init__(
        self,
        library: Library,
        *,
        query: str = "",
        plan: Path | None = None,
        light: bool = False,
        open_player: Callable[[], "Player"] = _default_player,
    ) -> None:
        super().__init__()
        self._parts = library, open_player, query, plan
        self._left_on_purpose = False
        if light:
            self.theme = "textual-light"

    def get_default_screen(self) -> Browser:
        self.browser = Browser(*self._parts)
        return self.browser

    def on_load(self) -> None:
        # A closed terminal must also end in `rescue`.
        for name in ("SIGHUP", "SIGTERM"):
            with suppress(AttributeError, NotImplementedError, RuntimeError):
                asyncio.get_running_loop().add_signal_handler(getattr(signal, name), self.exit)

    async def action_quit(self) -> None:
        if isinstance(self.screen, Dialog):
            self.screen.action_cancel()
        else:
            self.run_worker(self._quit, group="quit", exclusive=True)  # type: ignore[arg-type]

    def rescue(self) -> Path | None:
        """Save a set that the user was not asked about, and say where. Any thread may call it."""
        editor = self.browser.set.editor
        return editor.rescue() if editor.unsaved and not self._left_on_purpose else None

    async def _quit(self) -> None:
        await self.browser.finish_storing()
        try:
            self._left_on_purpose = await may_leave_set(self.browser.set, "Quit")
        except MixerError as error:
            tell(self.browser, str(error), warning=True)
        if self._left_on_purpose:
            self.exit()

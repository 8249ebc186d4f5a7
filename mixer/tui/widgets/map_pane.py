"""The library as a map of rhythms."""

from collections.abc import Sequence
from typing import ClassVar

from rich.cells import cell_len
from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.geometry import Region
from textual.strip import Strip

from library.store.library import Library
from library.track import Track
from mixer.text import printable
from mixer.tui import cells
from mixer.tui.core import rhythm_map
from mixer.tui.core.rhythm_map import Cell
from mixer.tui.lane import Lane, task
from mixer.tui.messages import Chosen, Pointed
from mixer.tui.widgets.drawing import Lines, to_strip

_MOST_NAMED = 150  # with more tracks than this, names would bury the map
_NAME_WIDTH = 20


class MapPane(Lines, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "choose", "Blend", tooltip="Play it, blending in if music is playing"),
        Binding("left,h", "walk(-1, 0)", "Walk left", show=False),
        Binding("down,j", "walk(0, 1)", "Walk down", show=False),
        Binding("up,k", "walk(0, -1)", "Walk up", show=False),
        Binding("right,l", "walk(1, 0)", "Walk right", show=False),
        Binding("n", "next_here", "Next here", tooltip="The next track on the same spot"),
    ]

    def __init__(self, library: Library) -> None:
        super().__init__()
        self._library, self._lane = library, Lane()
        self._all: Sequence[Track] = ()
        self._shown: Sequence[Track] = ()
        self._places: dict[int, tuple[float, float]] | None = None
        self._cell_of: dict[int, Cell] = {}
        self.strips = [Strip([]), to_strip(Text(" Drawing the map…", "dim"), 20)]
        self.cells: dict[Cell, list[Track]] = {}
        self.current: Track | None = None
        self._sharing = ""
        self.border_title = "Map: near means a similar rhythm, colour is key"

    def show(self, tracks: Sequence[Track], of_all: Sequence[Track]) -> None:
        """A filter hides tracks, but moves none."""
        if of_all is not self._all:
            self._all, self._places = of_all, None
        self._shown = tracks
        self._lay_out()

    def point_at(self, track: Track) -> None:
        for cell in (self._here, self._cell_of.get(track.id)):
            if cell:
                self.refresh(Region(0, cell[1], self.size.width, 1))
        self.current = track
        here = self.cells[self._here] if self._here else []
        place = [each.id for each in here].index(track.id) + 1 if here else 0
        self._sharing = f"({place}/{len(here)}) " if len(here) > 1 else ""

    def on_resize(self) -> None:
        self._lay_out()

    def on_show(self) -> None:
        self._lay_out()

    @task(latest_only=True)
    async def _lay_out(self) -> None:
        if not self.size or not self._all:  # a map that nobody looks at is not worked out
            return
        width, height = self.size
        self.cells, self.strips = await self._lane.run(self._drawn, self._shown, width, height)
        self._cell_of = {t.id: cell for cell, tracks in self.cells.items() for t in tracks}
        if self.current:
            self.point_at(self.current)
        self.refresh()

    def _drawn(
        self, tracks: Sequence[Track], width: int, height: int
    ) -> tuple[dict[Cell, list[Track]], list[Strip]]:
        places, of_all = self._places, self._all
        if places is None:
            places = rhythm_map.place_tracks(self._library, of_all)
            self._places = places if of_all is self._all else None
        named = len(tracks) <= _MOST_NAMED
        spots = rhythm_map.lay_out(tracks, places, max(width - named * 10, 1), height)
        return spots, [to_strip(_row(spots, y, width, named), width) for y in range(height)]

    @property
    def _here(self) -> Cell | None:
        return self._cell_of.get(self.current.id) if self.current else None

    def render_line(self, y: int) -> Strip:
        strip = super().render_line(y)
        if self.current is None or self._here is None or self._here[1] != y:
            return strip
        colour = cells.key_colour(self.current.key, pale=True)
        mark = Text(
            f"◆ {self._sharing}{printable(self.current.title)} ", f"bold #101010 on {colour}"
        )
        mark.truncate(min(2 * _NAME_WIDTH, self.size.width - self._here[0]), overflow="ellipsis")
        over = to_strip(mark, mark.cell_len)
        x = self._here[0]
        return Strip.join([strip.crop(0, x), over, strip.crop(x + mark.cell_len)])

    def action_walk(self, right: int, down: int) -> None:
        if self._here:
            self._go_to(rhythm_map.step(self.cells, self._here, right, down))
        else:
            self._go_to(rhythm_map.nearest(self.cells, self.size.region.center))  # type: ignore

    def action_next_here(self) -> None:
        if self.current and self._here:
            here = self.cells[self._here]
            self._point(here[([t.id for t in here].index(self.current.id) + 1) % len(here)])

    def action_choose(self) -> None:
        if self.current:
            self.post_message(Chosen(self.current))

    def on_click(self, event: events.Click) -> None:
        if (offset := event.get_content_offset(self)) is not None:
            # A click on a name means the dot at its left.
            named = [c for c in self.cells if c[1] == offset.y and 0 <= offset.x - c[0] < 12]
            self._go_to(max(named) if named else rhythm_map.nearest(self.cells, offset))
            if event.chain == 2:
                self.action_choose()

    def _go_to(self, cell: Cell | None) -> None:
        if cell and cell != self._here:
            self._point(self.cells[cell][0])

    def _point(self, track: Track) -> None:
        self.point_at(track)
        self.post_message(Pointed(track))


def _row(spots: dict[Cell, list[Track]], y: int, width: int, named: bool) -> Text:
    columns = [x for x in range(width) if (x, y) in spots]
    line, at = Text(), 0
    for x, following in zip(columns, [*columns[1:], width + 1], strict=False):
        tracks = spots[x, y]
        line.append(" " * (x - at))
        line.append("●" if named or len(tracks) > 3 else "•", cells.key_colour(tracks[0].key))
        at, room = x + 1, min(following - x - 3, _NAME_WIDTH)
        if named and room >= 4:
            name = cells.fit(printable(tracks[0].title), room).plain.rstrip()
            line.append(f" {name}", "dim")
            at += 1 + cell_len(name)
    return line

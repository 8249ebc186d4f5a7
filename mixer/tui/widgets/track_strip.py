"""The selected track from end to end: waveform, sections, mix points and playhead."""

from dataclasses import dataclass
from functools import partial

from rich.text import Text
from textual import events
from textual.message import Message

from library.analysis.result import Analysis
from library.track import Track
from mixer.plots import track_cells
from mixer.text import clock, printable, track_name
from mixer.tui.widgets.drawing import Canvas


class TrackStrip(Canvas):
    track: Track | None = None
    analysis: Analysis | None = None
    playhead_s: float | None = None

    @dataclass
    class Clicked(Message):
        track: Track
        at_s: float

    def show(self, track: Track, analysis: Analysis) -> None:
        self.track, self.analysis, self.playhead_s = track, analysis, None
        self.border_title = Text(track_name(track.artist, track.title))
        self.border_subtitle = Text(" · ".join(_facts(track, analysis)))
        self.paint(partial(_drawn, analysis, None))

    def move_playhead(self, at_s: float | None) -> None:
        if self.analysis and self._column(at_s) != self._column(self.playhead_s):
            self.paint(partial(_drawn, self.analysis, at_s))
        self.playhead_s = at_s

    def on_click(self, event: events.Click) -> None:
        if self.track and (offset := event.get_content_offset(self)) is not None:
            at_s = offset.x / self.size.width * self.track.duration_s
            self.post_message(self.Clicked(self.track, at_s))

    def _column(self, at_s: float | None) -> int | None:
        if at_s is None or self.track is None:
            return None
        return int(at_s / self.track.duration_s * self.size.width)


def _drawn(analysis: Analysis, playhead_s: float | None, width: int, height: int) -> Text:
    below = [track_cells.sections(analysis, width), track_cells.mix_points(analysis, width)]
    if height > 5:
        below.append(track_cells.time_axis(0, analysis.duration_s, width))
    rows = max(height - len(below), 1)
    return Text("\n").join(
        [track_cells.waveform(analysis, width, rows, playhead_s=playhead_s), *below]
    )


def _facts(track: Track, analysis: Analysis) -> list[str]:
    facts = [clock(track.duration_s)]
    if grid := analysis.grid:
        facts += [f"{round(grid.bpm, 2):g} BPM", f"{grid.beats_per_bar}/4"]
        facts += ["grid corrected"] * grid.corrected
    else:
        facts.append("no grid")
    facts += [str(track.key)] if track.key else []
    if track.warning:
        return [*facts, printable(track.warning)]
    return facts + ["▲ mix in ▼ mix out"] * bool(analysis.structure.mix_in_bars)

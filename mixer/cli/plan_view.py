"""Plans, next tracks and relatives as tables."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.table import Column, Table
from rich.text import Text

from library.harmony.key import parse_key
from library.track import Track
from mixer.cli import terminal
from mixer.plans.plan import Plan, PlannedTrack, Transition
from mixer.text import clock, printable, track_name

if TYPE_CHECKING:
    from mixer.planning.planner import Suggestion
    from mixer.planning.search.similar import Relative
    from mixer.planning.sets import Way

_MOST_BRIDGES_LISTED = 4
_PIPED_WIDTH = 400  # so that no line is folded on its way to a file or another program


def print_plan(plan: Plan) -> None:
    """A row for each track, and beneath it the way into the next."""
    rows: list[list[str | Text]] = []
    for number, track in enumerate(plan.tracks, 1):
        starts_s = plan.transitions[number - 2].mix_start_s if number > 1 else 0
        rows.append([str(number), clock(starts_s), *_planned_cells(track)])
        if number < len(plan.tracks):
            transition = plan.transitions[number - 1]
            rows.append(["↓", "", "", "", *_figures(transition), _described(transition)])
    _print_table(["#", "At", "BPM", "Key", "Rating", "Cost", "Track"], rows)
    count = len(plan.tracks)
    length = f"{count} track{'s' * (count != 1)}, {clock(plan.duration_s)}"
    totals = f"{length}; {_totals(plan.transitions)}" if plan.transitions else length
    terminal.console().print(totals, soft_wrap=True)


def print_runners_up(ways: Sequence["Way"], best: Sequence[Track]) -> None:
    out = terminal.console()
    if ways:
        out.print("\nOther ways:", style="bold")
    for way in ways:
        out.print(f"  {_how_it_differs(way.tracks, best)}", soft_wrap=True)
        out.print(f"    {_totals(way.transitions)}", style="dim", soft_wrap=True)


def print_suggestions(track: Track, suggestions: Sequence["Suggestion"]) -> None:
    rows: list[list[str | Text]] = []
    for suggestion in suggestions:
        other, transition = suggestion.track, suggestion.transition
        name = Text.assemble((_name(other), "bold"), "\n", _described(transition))
        rows.append([*_track_cells(other), *_figures(transition), name])
    _print_table(["ID", "BPM", "Key", "Rating", "Cost", f"After {_introduced(track)}"], rows)


def print_relatives(heading: str, relatives: Sequence["Relative"]) -> None:
    rows = [[*_track_cells(r.track), f"{r.distance:.2f}", _name(r.track)] for r in relatives]
    _print_table(["ID", "BPM", "Key", "Distance", heading], rows or [["", "", "", "", "none"]])


def describe(transition: Transition) -> str:
    bars = f", {transition.bars} bar{'s' * (transition.bars != 1)}" * transition.beatmatched
    places = f"out {clock(transition.out_start_s)}, in {clock(transition.in_start_s)}"
    return f"{transition.style}{bars or ', not beat-matched'}, {places}"


def _described(transition: Transition) -> Text:
    how = describe(transition), "cyan" if transition.beatmatched else "yellow"
    return Text.assemble(how, (f"\n{printable(transition.reason)}", "dim"))


def _figures(transition: Transition) -> list[str]:
    return [
        "-" if transition.rating is None else f"{transition.rating:.2f}",
        f"{transition.cost:.2f}",
    ]


def _planned_cells(track: PlannedTrack) -> list[str | Text]:
    key = parse_key(track.key or "")
    shift = f"{track.shift_semitones:+g}" if track.shift_semitones else ""
    name = Text(track_name(track.artist, track.title), "bold")
    return [_bpm(track.bpm), f"{key.camelot}{shift}" if key else "-", "", "", name]


def _track_cells(track: Track) -> list[str]:
    return [str(track.id), _bpm(track.bpm), track.key.camelot if track.key else "-"]


def _bpm(bpm: float | None) -> str:
    return "-" if bpm is None else f"{bpm:.1f}"


def _name(track: Track) -> str:
    return track_name(track.artist, track.title)


def _introduced(track: Track) -> str:
    _, bpm, key = _track_cells(track)
    return f"{_name(track)} ({bpm} BPM, {key})" if track.bpm else _name(track)


def _how_it_differs(way: Sequence[Track], best: Sequence[Track]) -> str:
    if len(way) - 2 <= _MOST_BRIDGES_LISTED:
        return f"through {' → '.join(map(_name, way[1:-1]))}" if len(way) > 2 else "direct"
    added = ", ".join(_name(track) for track in way if track not in best)
    dropped = ", ".join(_name(track) for track in best if track not in way)
    changes = [f"with {added}"] * bool(added) + [f"without {dropped}"] * bool(dropped)
    return "; ".join(changes) or "the same tracks in another order"


def _totals(transitions: Sequence[Transition]) -> str:
    costs, matched = [t.cost for t in transitions], sum(t.beatmatched for t in transitions)
    return f"{matched} of {len(costs)} beat-matched; cost {sum(costs):.2f}, worst {max(costs):.2f}"


def _print_table(headings: list[str], rows: Iterable[Sequence[str | Text]]) -> None:
    figures = (Column(heading, justify="right", no_wrap=True) for heading in headings[:-1])
    last = Column(Text(headings[-1]), overflow="fold")
    table = Table(*figures, last, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.collapse_padding = True
    for row in rows:
        table.add_row(*row)
    out = terminal.console()
    if out.is_terminal:
        return out.print(table)
    out.width = _PIPED_WIDTH
    with out.capture() as captured:
        out.print(table)
    out.out("\n".join(line.rstrip() for line in captured.get().splitlines()))

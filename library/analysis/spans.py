"""The spans of whole bars over which a track can be blended in or out, and what each holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from library.rhythm.bars import TIMBRE_SIZE, Bars
from library.rhythm.grid import Grid
from library.structure.form import Structure
from library.structure.mix_points import solid_span

LENGTHS = 4, 8, 16, 32  # bars
LEAST_BEAT_TRUST = 0.75  # in every bar of a blend: under this, beats are wrong too often
_SILENT_DB = -30  # under the track's loud bars

# Shares of a track. Entries and exits keep to their own ends, so that any entry suits any exit
# and more than half of the track is heard.
_ENTRY_SHARE, _EXIT_SHARE = 0.42, 0.48
_MOST_SKIPPED = 0.24  # at either end

_PER_LENGTH = 5
_UNEVEN = 1.08  # longest bar over shortest: beyond this the tempo is changing
_CONTEXT_BARS = 4  # heard alone next to a span; they set the energy that the listener expects
_BREVITY = (2, 3, 4, 5), (1, 0.35, 0, 0.15)  # by log2 of the bars: 16 is the DJ's usual blend
_PHRASE_PLACE = (4, 8, 16), (1, 0.8, 0.7)  # a start that is no mix point, by its phrase's bars


class Spans(NamedTuple):
    """Each field has one row per span."""

    start: np.ndarray  # bar
    bars: np.ndarray  # as played; 0 marks an empty row
    plays: np.ndarray  # above 1, `bars / plays` bars are looped
    start_s: np.ndarray
    bpm: np.ndarray
    metre: np.ndarray
    place: np.ndarray  # 0 at the best mix point, about 1 at a makeshift one
    brevity: np.ndarray  # 0 for a comfortable length, 1 for a hurried one
    trust: np.ndarray  # the probability that beats and bar lines are right
    energy: np.ndarray
    bass: np.ndarray
    clarity: np.ndarray
    pitched: np.ndarray
    lead: np.ndarray
    chroma: np.ndarray  # (spans, 12) zero mean, unit length
    timbre: np.ndarray  # (spans, TIMBRE_SIZE)

    @classmethod
    def from_table(cls, table: np.ndarray) -> "Spans":
        """From (spans, SPAN_SIZE), the form in which spans are stored and joined."""
        columns = np.ascontiguousarray(table.T, np.float32)
        chroma, timbre = columns[_SCALARS:-TIMBRE_SIZE].T, columns[-TIMBRE_SIZE:].T
        return cls._make([*columns[:_SCALARS], chroma, timbre])

    def table(self) -> np.ndarray:
        return np.column_stack(self).astype(np.float32)

    def take(self, rows: np.ndarray | int) -> "Spans":
        return Spans(*(field[rows] for field in self))

    def played_bars(self, row: int) -> np.ndarray:
        length = int(self.bars[row])
        return int(self.start[row]) + np.arange(length) % (length // int(self.plays[row]))


_SCALARS = len(Spans._fields) - 2
SPAN_SIZE = _SCALARS + 12 + TIMBRE_SIZE


@dataclass(frozen=True)
class Zone:
    """Where a track may enter, or leave."""

    leaving: bool
    earliest_s: float
    latest_s: float
    edge_s: float  # where the track would best start, or end
    reach_s: float  # how far from there it may


def zones(start_s: float, end_s: float, slack: float = 0.01) -> tuple[Zone, Zone]:
    """The entry and exit of a stretch of music, which may overrun by a share `slack` of it."""
    length_s = end_s - start_s
    reach_s, slack_s = _MOST_SKIPPED * length_s, slack * length_s
    return (
        Zone(False, start_s - slack_s, start_s + _ENTRY_SHARE * length_s, start_s, reach_s),
        Zone(True, end_s - _EXIT_SHARE * length_s, end_s + slack_s, end_s, reach_s),
    )


def music_extent_s(grid: Grid, bars: Bars, structure: Structure) -> tuple[float, float]:
    """From the first audible bar to the final fade. Music beyond the grid's ends counts."""
    lines_s = grid.downbeats_s
    first, end = solid_span(bars.level_db)
    start_s, end_s = float(lines_s[first]), float(lines_s[end])
    if structure.sections and first == 0:
        start_s = min(start_s, structure.sections[0].start_s)
    if structure.sections and end == grid.bars:
        end_s = max(end_s, structure.sections[-1].end_s)
    return start_s, end_s


def phrase_starts(grid: Grid, structure: Structure, leaving: bool) -> dict[int, float]:
    """The bars on which a transition may start, each with how poor a place it is."""
    marked = np.flatnonzero(grid.phrase_bars)
    places = np.interp(grid.phrase_bars[marked], *_PHRASE_PLACE)
    found = dict(zip(marked.tolist(), places.tolist(), strict=True))
    found = found or dict.fromkeys(range(0, grid.bars, 4), 1.0)
    found |= {bar: 0.6 for bar in _section_bars(grid, structure).tolist() if bar < grid.bars}
    points = structure.mix_out_bars if leaving else structure.mix_in_bars
    return found | {bar: 0.05 * rank for rank, bar in enumerate(points)}


def find_spans(
    grid: Grid,
    bars: Bars,
    structure: Structure,
    zone: Zone,
    *,
    lengths: Sequence[int] | None = None,
    starts: Sequence[int] | None = None,
) -> Spans:
    """The best few spans of each length, sorted by length.

    A span is looped only when no plain one has a length that was asked for, or, with no `lengths`,
    when there is no plain span at all.
    """
    places = phrase_starts(grid, structure, zone.leaving)
    if starts is not None:
        places = {bar: places.get(bar, 1.0) for bar in starts}
    shapes = [(length, 1) for length in lengths or LENGTHS]
    for plays in (2, 4):
        shapes += [(n, plays) for n in lengths or LENGTHS[:1] if n % plays == 0 and n >= 2 * plays]
    length, loops = np.repeat(shapes, len(places), axis=0).T
    start = np.tile(np.array(list(places), int), len(shapes))
    place = np.tile(list(places.values()), len(shapes))
    end = np.minimum(start + length // loops, grid.bars + 1)

    lines_s = np.append(grid.downbeats_s[: grid.bars + 1], np.inf)
    astray = np.abs(lines_s[end if zone.leaving else start] - zone.edge_s)
    fits = (lines_s[start] >= zone.earliest_s) & (lines_s[end] <= zone.latest_s)
    rows = np.flatnonzero(fits & (astray <= zone.reach_s) & (end <= grid.bars))
    rows = rows[_blendable(grid, bars, zone.leaving, start[rows], end[rows])]
    if lengths is None and (loops[rows] == 1).any():
        rows = rows[loops[rows] == 1]
    mid_section = (end[rows, None] != _section_bars(grid, structure)).all(axis=1)
    place = place[rows] + 0.7 * astray[rows] / zone.reach_s + 0.15 * mid_section
    spans = _describe(grid, bars, structure, zone.leaving, start[rows], length[rows], loops[rows])
    return _best_of_each_length(spans._replace(place=place))


def _section_bars(grid: Grid, structure: Structure) -> np.ndarray:
    """The bar lines nearest to where the sections start, and the last bar line."""
    starts_s = [section.start_s for section in structure.sections]
    bars = np.interp(starts_s, grid.downbeats_s[: grid.bars + 1], np.arange(grid.bars + 1))
    return np.append(np.rint(bars).astype(int), grid.bars)


def _blendable(
    grid: Grid, bars: Bars, leaving: bool, start: np.ndarray, end: np.ndarray
) -> np.ndarray:
    """Whether every bar of a span is trusted, audible, of the usual metre and of one tempo."""
    lines = np.flatnonzero(grid.positions == 0)[: grid.bars + 1]
    sound = (grid.beat_trust >= LEAST_BEAT_TRUST) & (np.diff(lines) == grid.beats_per_bar)
    sound &= bars.level_db >= _SILENT_DB
    if leaving:
        sound[solid_span(bars.level_db)[1] :] = False
    inside = _between(start, end, grid.bars)
    lengths_s = np.diff(grid.beats_s[lines])
    longest = np.where(inside, lengths_s, 0).max(axis=1)
    shortest = np.where(inside, lengths_s, np.inf).min(axis=1)
    return ~(inside & ~sound).any(axis=1) & (longest <= _UNEVEN * shortest)


def _between(start: np.ndarray, end: np.ndarray, bars: int) -> np.ndarray:
    """(spans, bars) whether a bar lies in a span."""
    numbers = np.arange(bars)
    return (numbers >= start[:, None]) & (numbers < end[:, None])


def _describe(
    grid: Grid,
    bars: Bars,
    structure: Structure,
    leaving: bool,
    start: np.ndarray,
    length: np.ndarray,
    plays: np.ndarray,
) -> Spans:
    own = length // plays
    end, middle, lines_s = start + own, start + own // 2, grid.downbeats_s
    mean = (_between(start, end, grid.bars) / own[:, None]).astype(np.float32)
    heard = (start - _CONTEXT_BARS, middle + 1) if leaving else (middle, end + _CONTEXT_BARS)
    in_front = _between(*heard, grid.bars)
    chroma = mean @ ((bars.chroma - bars.chroma.mean(axis=1)[:, None]) * bars.pitched[:, None])
    return Spans(
        start=start,
        bars=length,
        plays=plays,
        start_s=lines_s[start],
        bpm=60 * own * grid.beats_per_bar / (lines_s[end] - lines_s[start]),
        metre=np.full(len(start), grid.beats_per_bar),
        place=np.zeros(len(start)),
        brevity=np.interp(np.log2(length), *_BREVITY) + 0.5 * (plays > 1),
        trust=mean @ (grid.beat_trust * grid.bar_trust),
        energy=in_front @ bars.energy / in_front.sum(axis=1),
        bass=mean @ bars.bass,
        clarity=mean @ bars.clarity,
        pitched=mean @ bars.pitched,
        lead=mean @ structure.lead,
        chroma=chroma / (np.linalg.norm(chroma, axis=1, keepdims=True) + 1e-9),
        timbre=mean @ bars.timbre,
    )


def _best_of_each_length(spans: Spans) -> Spans:
    order = np.lexsort((spans.place - spans.trust, spans.plays, spans.bars))
    first = np.searchsorted(spans.bars[order], spans.bars[order])
    least_looped = spans.plays[order] == spans.plays[order][first]
    return spans.take(order[least_looped & (np.arange(len(order)) - first < _PER_LENGTH)])

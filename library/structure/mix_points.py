"""The bars on which an overlap into or out of a track may start."""

from collections.abc import Sequence

import numpy as np

from library.rhythm.bars import Bars
from library.structure.form import CLIMAXES

_POINTS = 5
_OVERLAP_BARS = 8  # the overlap that a point is judged on
_ROOMY_BARS = 16  # an out-point with this much music after it is not yet early
_SILENT_DB = -30  # under the track's loud bars
_TAIL_DB = -15  # an ending this quiet would be lost under any incoming track
_PICKUP_DB = 15  # a first bar this far under the second holds only its pickup or its attack
_FADED_DB = 6  # a fall this deep is heard as the track ending
_STILL_FALLING_DB = 1.5  # over two bars
_FADE_MEMORY_BARS = 16
_IN_SHARE, _OUT_SHARE = 0.35, 0.45  # the parts of the track, from each end, that hold its points

# What a point gains by what starts or ends there.
_PHRASE = (4, 8, 16), (0.45, 0.7, 0.75)
_SECTION = 0.25
_AFTER_CLIMAX = 0.4
# What it loses. The last three are for an overlap that has the flaw throughout.
_DISTANCE = 3.0  # per whole track between the point and its end of the track
_CRAMPED = 1.5
_SILENCE = 3.0
_NO_PULSE = 0.7
_VOICE = 0.5


def find_mix_points(
    cuts: np.ndarray, roles: Sequence[str], phrase_bars: np.ndarray, bars: Bars, sung: np.ndarray
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """In-points and out-points, best first. All of them start a phrase.

    `cuts` holds the first bar of every section, then the end of the last. No out-point lies in a
    chorus or leads into one, so a song that ends on its only chorus has none. The same holds of
    drops, unless that leaves no late point: then a DJ mixes out over the last of them.
    """
    first, end = solid_span(bars.level_db)
    body = end - first
    overlap = min(_OVERLAP_BARS, 2 ** int(np.log2(max(body // 3, 1))))
    starts = np.flatnonzero(phrase_bars)
    starts = starts[starts <= max(end - max(overlap // 2, 1), starts[0])]
    flaws = _SILENCE * (bars.level_db < _SILENT_DB) + _NO_PULSE * (1 - bars.clarity) + _VOICE * sung
    merit = np.interp(phrase_bars[starts], *_PHRASE) + _SECTION * np.isin(starts, cuts)
    merit -= np.array([flaws[start : start + overlap].mean() for start in starts])
    merit -= _CRAMPED * np.maximum(1 - (end - starts) / overlap, 0) ** 0.5
    into, left = (starts - first) / body, (end - starts) / body
    early = np.maximum(left - min(_ROOMY_BARS / body, 0.25), 0)
    by_bar = np.repeat(["", *roles], np.diff(cuts, prepend=0))
    climax = np.isin(by_bar, CLIMAXES)
    ended = climax[np.maximum(starts - 1, 0)] & ~climax[starts]
    leaving = merit - _DISTANCE * early + _AFTER_CLIMAX * ended
    clear = _clear_of(climax, starts, overlap)
    if not (clear & (left <= _OUT_SHARE)).any():
        clear = _clear_of(by_bar == "chorus", starts, overlap)
    return (
        _best(starts, merit - _DISTANCE * into, into <= _IN_SHARE),
        _best(starts[clear], leaving[clear], left[clear] <= _OUT_SHARE),
    )


def audible_span(level_db: np.ndarray) -> tuple[int, int]:
    """The first audible bar, and the end of the last."""
    audible = level_db >= min(_SILENT_DB, level_db.max())
    return solid_span(level_db)[0], len(level_db) - int(np.argmax(audible[::-1]))


def solid_span(level_db: np.ndarray) -> tuple[int, int]:
    """The first audible bar, and the end of the last bar before the final fade or silence."""
    first = int(np.argmax(level_db >= min(_SILENT_DB, level_db.max())))
    end = len(level_db) - int(np.argmax(level_db[::-1] >= min(_TAIL_DB, level_db.max())))
    if end - first > 2 and level_db[first] < level_db[first + 1] - _PICKUP_DB:
        first += 1
    while end - first > 2 and _is_fading(level_db[max(first, end - _FADE_MEMORY_BARS) : end]):
        end -= 1
    return first, end


def _is_fading(level_db: np.ndarray) -> bool:
    """Whether the last bar is well down and still falling. A quiet but level outro is not."""
    down = level_db[-1] < np.sort(level_db)[3 * len(level_db) // 4] - _FADED_DB
    return bool(down and level_db[-1] < level_db[-3:-1].max() - _STILL_FALLING_DB)


def _clear_of(awaited: np.ndarray, starts: np.ndarray, overlap: int) -> np.ndarray:
    """The starts after the first awaited bar whose overlaps neither hold nor reach another."""
    free = [not awaited[start : start + overlap + 1].any() for start in starts]
    return np.array(free) & (starts >= awaited.argmax())


def _best(starts: np.ndarray, scores: np.ndarray, placed: np.ndarray) -> tuple[int, ...]:
    """The best starts in the right part of the track, else the best one elsewhere."""
    order = np.argsort(-scores, kind="stable")
    ranked = starts[order][placed[order]][:_POINTS] if placed.any() else starts[order][:1]
    return tuple(ranked.tolist())

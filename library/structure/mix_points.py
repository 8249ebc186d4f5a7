"""The bars on which an overlap into or out of a track may start."""

from itertools import pairwise

import numpy as np

from library.rhythm.bars import Bars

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

# What a point gains by what starts there, and by the grid's own count of phrases agreeing.
_FOUR_BARS, _EIGHT_BARS, _SECTION = 0.35, 0.55, 0.8
_ON_GRID_PHRASE = (0, 4, 8, 16), (0, 0.1, 0.15, 0.2)
# What it loses. The last three are for an overlap that has the flaw throughout.
_DISTANCE = 3.0  # per whole track between the point and its end of the track
_CRAMPED = 1.5
_SILENCE = 3.0
_NO_PULSE = 0.7
_LEAD = 0.3


def find_mix_points(
    cuts: np.ndarray, phrase_bars: np.ndarray, bars: Bars, lead: np.ndarray
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """In-points and out-points, best first; at least one of each.

    `cuts` holds the first bar of every section within the `solid_span`, then that span's end.
    """
    first, end = int(cuts[0]), int(cuts[-1])
    body = end - first
    overlap = min(_OVERLAP_BARS, 2 ** int(np.log2(max(body // 3, 1))))
    starts = np.arange(first, max(end - max(overlap // 2, 1), first) + 1)
    strength = _phrase_strength(cuts, phrase_bars)[starts]
    flaws = _SILENCE * (bars.level_db < _SILENT_DB) + _NO_PULSE * (1 - bars.clarity) + _LEAD * lead
    merit = strength - np.array([flaws[start : start + overlap].mean() for start in starts])
    merit -= _CRAMPED * (end - starts < overlap)
    into, left = (starts - first) / body, (end - starts) / body
    early = np.maximum(left - min(_ROOMY_BARS / body, 0.25), 0)
    return (
        _best(starts, merit - _DISTANCE * into, strength > 0, into <= _IN_SHARE),
        _best(starts, merit - _DISTANCE * early, strength > 0, left <= _OUT_SHARE),
    )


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


def _phrase_strength(cuts: np.ndarray, phrase_bars: np.ndarray) -> np.ndarray:
    """(bars,) 1 where a section and a long phrase start together, 0 inside a phrase."""
    counted = np.zeros(len(phrase_bars))
    for start, end in pairwise(cuts):
        # A first section of odd length may begin with a pickup; the grid's phrases tell.
        pickup = (end - start) % 4 if start == cuts[0] and phrase_bars[start] < 4 else 0
        origin = start + pickup if start + pickup < end and phrase_bars[start + pickup] else start
        last = max(end - 3, origin + 1)  # bars left over at a section's end start no phrase
        counted[origin:last:4], counted[origin:last:8] = _FOUR_BARS, _EIGHT_BARS
        counted[origin] = _SECTION if end - origin >= 4 else _FOUR_BARS
    return counted + np.interp(phrase_bars, *_ON_GRID_PHRASE) * (counted > 0)


def _best(
    starts: np.ndarray, scores: np.ndarray, on_phrase: np.ndarray, placed: np.ndarray
) -> tuple[int, ...]:
    """The best phrase starts in the right part of the track, else the one nearest to being that."""
    for allowed, count in ((on_phrase & placed, _POINTS), (on_phrase & (starts > 0), 1)):
        if allowed.any():
            ranked = starts[allowed][np.argsort(-scores[allowed], kind="stable")]
            return tuple(ranked[:count].tolist())
    return (int(starts[np.argmax(scores + placed)]),)

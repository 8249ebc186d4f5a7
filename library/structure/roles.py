"""What each section does in its track."""

from dataclasses import dataclass
from itertools import combinations, pairwise, product

import numpy as np

# Depth is how far a section lies under the most intense one, as a share of the track's range.
_PEAK_DEPTH = 0.12
_LOCAL_PEAK_DEPTH = 0.4  # for a section that its neighbours do not outdo
_CALM_DEPTH = 0.5
_LEAST_RANGE = 0.2  # a track whose intensity varies less than this has no calm sections
_LONGEST_EDGE = 0.25  # share of the track that an intro or outro of several sections may take
_SUNG = 0.45
_DEPTH_PER_RETURN = 0.15  # a chorus is intense and comes often; this weighs the two
_VERSE_GAP = 1.6  # verses differ in words and backing, so they need only be this loosely alike
_VERSE_EXCESS = 0.25  # in depth: how much more intense than the chorus a verse may be
_SHORTEST_VERSE_BARS = 6


@dataclass(frozen=True, eq=False)
class Parts:
    """A track's sections. Each array has one entry a section."""

    groups: np.ndarray  # equal for sections that repeat each other
    bars: np.ndarray
    intensity: np.ndarray
    lead: np.ndarray
    gaps: np.ndarray  # (sections, sections) distances; under 1 is a repeat


def name_roles(parts: Parts) -> list[str]:
    top, low = parts.intensity.max(), np.percentile(parts.intensity.repeat(parts.bars), 10)
    depth = (top - parts.intensity) / max(top - low, _LEAST_RANGE)
    order = np.arange(len(depth))
    roles = [_by_intensity(depth, section) for section in range(len(depth))]
    for section, role in _verses_and_choruses(parts, depth).items():
        roles[section] = role
    _mark_edge(roles, "intro", order, parts.bars, depth)
    _mark_edge(roles, "outro", order[::-1], parts.bars, depth)
    return roles


def _by_intensity(depth: np.ndarray, section: int) -> str:
    highest = depth[section] <= depth[max(section - 1, 0) : section + 2].min() + _PEAK_DEPTH / 2
    if depth[section] <= (_LOCAL_PEAK_DEPTH if highest else _PEAK_DEPTH):
        return "peak"
    fell = section > 0 and depth[section] > depth[section - 1]
    rises = section + 1 < len(depth) and depth[section + 1] < depth[section]
    lifts = rises and not (fell and depth[section] > _CALM_DEPTH)
    if lifts or (not fell and depth[section] > _LOCAL_PEAK_DEPTH):
        return "build"
    last = section + 1 == len(depth)
    return "break" if last or depth[section] > _LOCAL_PEAK_DEPTH else "peak"


def _mark_edge(
    roles: list[str], role: str, order: np.ndarray, bars: np.ndarray, depth: np.ndarray
) -> None:
    """From one end inwards: the first build or break, then those that stay calm."""
    shares = np.cumsum(bars[order]) / bars.sum()
    for count, section in enumerate(order):
        inner = count > 0 and (shares[count] > _LONGEST_EDGE or depth[section] <= _CALM_DEPTH)
        if inner or roles[section] not in ("build", "break"):
            return
        roles[section] = role


def _verses_and_choruses(parts: Parts, depth: np.ndarray) -> dict[int, str]:
    """A song has an intense part that returns, led up to by parts that are like each other.

    Both have a lead. Anything less, and the track is described by intensity alone.
    """
    members = (np.flatnonzero(parts.groups == group) for group in set(parts.groups.tolist()))
    refrains = [
        each
        for each in members
        if len(each) > 1 and parts.lead[each].mean() > _SUNG and depth[each].mean() < _CALM_DEPTH
    ]
    refrains.sort(key=lambda each: depth[each].mean() - _DEPTH_PER_RETURN * len(each))
    for choruses in refrains:
        if verses := _verses(parts, depth, choruses):
            halves = [each for each in refrains if _is_other_half(each, choruses, depth)]
            whole = np.concatenate([choruses, *halves]).tolist()
            return dict.fromkeys(whole, "chorus") | dict.fromkeys(verses, "verse")
    return {}


def _is_other_half(sections: np.ndarray, choruses: np.ndarray, depth: np.ndarray) -> bool:
    """Always next to the chorus, on the same side, and as intense."""
    beside = any(np.array_equal(sections, choruses + side) for side in (-1, 1))
    return beside and bool(abs(depth[sections].mean() - depth[choruses].mean()) <= _PEAK_DEPTH)


def _verses(parts: Parts, depth: np.ndarray, choruses: np.ndarray) -> list[int]:
    fits = (parts.lead > _SUNG) & (parts.bars >= _SHORTEST_VERSE_BARS)
    fits &= depth > depth[choruses].mean() - _VERSE_EXCESS
    stretches = [
        [section for section in range(last + 1, chorus) if fits[section]]
        for last, chorus in pairwise([-1, *choruses])
    ]
    pairs = [
        [first, second]
        for early, late in combinations(stretches, 2)
        for first, second in product(early, late)
        if parts.gaps[first, second] < min(_VERSE_GAP, parts.gaps[first, choruses].min())
    ]
    # Of several such pairs, the shorter ones are the lead-ins to the chorus.
    pair = max(pairs, key=lambda pair: parts.bars[pair].min(), default=[])
    return np.flatnonzero(np.isin(parts.groups, parts.groups[pair])).tolist()

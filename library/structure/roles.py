"""What each section does in its track."""

from collections import Counter

import numpy as np

_PEAK_MARGIN = 0.25  # share of the track's range of intensity that still counts as its top
_LEAST_RANGE = 0.15  # a track that varies less than this has no calm sections
_BREAK_DEPTH = 0.5
_LONGEST_EDGE = 0.25  # share of the track that an intro or outro of several sections may take
_SUNG = 0.4


def name_roles(
    groups: list[int], lengths: np.ndarray, intensity: np.ndarray, lead: np.ndarray
) -> list[str]:
    """One role a section, from each one's label, length, mean intensity and mean lead."""
    depth = (intensity.max() - intensity) / max(np.ptp(intensity), _LEAST_RANGE)
    roles = [_by_intensity(depth, section) for section in range(len(groups))]
    song = _verse_and_chorus(groups, lengths, depth, lead)
    _mark_edge(roles, "intro", np.arange(len(groups)), lengths, depth)
    _mark_edge(roles, "outro", np.arange(len(groups))[::-1], lengths, depth)
    return [song.get(group, role) for group, role in zip(groups, roles, strict=True)]


def _by_intensity(depth: np.ndarray, section: int) -> str:
    if depth[section] <= _PEAK_MARGIN:
        return "peak"
    fell = section > 0 and depth[section] > depth[section - 1]
    rises = section + 1 < len(depth) and depth[section + 1] < depth[section]
    return "break" if fell and (depth[section] > _BREAK_DEPTH or not rises) else "build"


def _mark_edge(
    roles: list[str], role: str, order: np.ndarray, lengths: np.ndarray, depth: np.ndarray
) -> None:
    """From one end inwards: the first section unless it is a peak, then those that stay calm."""
    shares = np.cumsum(lengths[order]) / lengths.sum()
    for count, section in enumerate(order):
        inner = count > 0 and (shares[count] > _LONGEST_EDGE or depth[section] <= _BREAK_DEPTH)
        if inner or roles[section] in ("peak", "intro"):
            return
        roles[section] = role


def _verse_and_chorus(
    groups: list[int], lengths: np.ndarray, depth: np.ndarray, lead: np.ndarray
) -> dict[int, str]:
    """A song has two parts with a lead that both come back, the calmer one first."""
    labels = np.array(groups)
    returns = Counter(labels[np.append(True, np.diff(labels) != 0)].tolist())

    def mean(values: np.ndarray, group: int) -> float:
        return float(np.average(values[labels == group], weights=lengths[labels == group]))

    sung = [group for group, count in returns.items() if count > 1 and mean(lead, group) > _SUNG]
    if len(sung) < 2:
        return {}
    chorus = min(
        sung, key=lambda group: mean(depth, group) - lengths[labels == group].sum() / lengths.sum()
    )
    verses = [
        group
        for group in sung
        if groups.index(group) < len(groups) - 1 - groups[::-1].index(chorus)
        and mean(depth, group) > mean(depth, chorus)
    ]
    if not verses:
        return {}
    return {
        chorus: "chorus",
        max(verses, key=lambda group: lengths[labels == group].sum()): "verse",
    }

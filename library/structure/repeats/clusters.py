"""From pairs of similar segments to clusters, and from clusters to a form such as AABA."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from library.structure.form import Section, letter

SHORTEST_S = 5.0  # shorter repeats are motifs, not form
UNEXPLAINED = "-"
_START_SLACK, _LENGTH_SLACK = 0.1, 0.4  # of a segment's duration, as in the paper
_TEMPO_RATIO = 1.35  # two segments further apart in length are not the same music
_STEP_S = 0.05


class Segment(NamedTuple):
    start_s: float
    end_s: float

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s

    def matches(self, other: "Segment") -> bool:
        return (
            abs(self.start_s - other.start_s) <= _START_SLACK * self.length_s
            and abs(self.length_s - other.length_s) <= _LENGTH_SLACK * self.length_s
        )

    def overlap_s(self, other: "Segment") -> float:
        return max(min(self.end_s, other.end_s) - max(self.start_s, other.start_s), 0)


Pair = tuple[Segment, Segment]


def plausible(pair: Pair) -> bool:
    """Long enough to be form, and at nearly one tempo."""
    shorter_s, longer_s = sorted(segment.length_s for segment in pair)
    return shorter_s >= SHORTEST_S and longer_s <= _TEMPO_RATIO * shorter_s


def cluster_pairs(pairs: Iterable[Pair]) -> list[list[Segment]]:
    """Section 7: the transitive closure of "is similar to", splitting longer pairs on the way."""
    waiting = sorted(pairs, key=lambda pair: pair[0].length_s)
    clusters = []
    while waiting:
        cluster = list(waiting.pop(0))
        for member in cluster:  # grows as it is walked
            matched = set()
            for pair in waiting:
                for near, far in (pair, pair[::-1]):
                    if member.matches(near):
                        matched.add(pair)
                    if found := _counterpart(member, near, far):
                        _admit(cluster, found)
            waiting = [pair for pair in waiting if pair not in matched]
        clusters.append(sorted(cluster))
    return sorted(clusters)


def explain(clusters: list[list[Segment]], duration_s: float) -> tuple[Section, ...]:
    """Section 8: name the earliest unnamed music after a cluster that holds it, and go on.

    A name once given stays. What repeats nowhere is labelled UNEXPLAINED.
    """
    owners = np.full(int(duration_s / _STEP_S) + 1, -1)
    labels: list[str] = []  # by owner: each member of a chosen cluster is a section of its own
    unused, named = list(clusters), 0
    while choices := [(free, c) for c in unused if len(free := _unnamed(c, owners)) > 1]:
        # Clusters that start together are told apart by how much music each would explain.
        earliest_s = min(free[0].start_s for free, _ in choices)
        free, cluster = max(
            (choice for choice in choices if choice[0][0].start_s < earliest_s + SHORTEST_S / 2),
            key=lambda choice: sum(member.length_s for member in choice[0]),
        )
        unused.remove(cluster)
        for member in free:
            span = _steps(member, owners)
            span[span < 0] = len(labels)
            labels.append(letter(named))
        named += 1
    return _sections(owners, [*labels, UNEXPLAINED], duration_s)


def _counterpart(member: Segment, near: Segment, far: Segment) -> Segment | None:
    """The part of `far` that is to it as `member` is to `near`, if `near` holds `member`."""
    if member.overlap_s(near) < (1 - 2 * _START_SLACK) * member.length_s:
        return far if member.matches(near) else None
    start_s, end_s = np.interp(member, near, far).tolist()
    return Segment(start_s, end_s)


def _admit(cluster: list[Segment], found: Segment) -> None:
    is_new = all(found.overlap_s(member) < found.length_s / 3 for member in cluster)
    if is_new and found.length_s >= (1 - _LENGTH_SLACK) * cluster[0].length_s:
        cluster.append(found)


def _steps(segment: Segment, owners: np.ndarray) -> np.ndarray:
    return owners[round(segment.start_s / _STEP_S) : round(segment.end_s / _STEP_S)]


def _unnamed(cluster: list[Segment], owners: np.ndarray) -> list[Segment]:
    return [member for member in cluster if np.mean(_steps(member, owners) < 0) > 2 / 3]


def _sections(owners: np.ndarray, labels: list[str], duration_s: float) -> tuple[Section, ...]:
    """One section for each run of one owner. A sliver joins the section before it."""
    starts = np.flatnonzero(np.diff(owners, prepend=-2))
    lasting = np.diff(starts, append=len(owners)) * _STEP_S >= SHORTEST_S / 2
    starts = starts[lasting] if lasting.any() else starts[:1]
    edges_s = [0.0, *(starts[1:] * _STEP_S).tolist(), duration_s]
    return tuple(map(Section, edges_s, edges_s[1:], (labels[owner] for owner in owners[starts])))

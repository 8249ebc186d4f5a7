"""The best order for a crate in which every track is played once."""

from dataclasses import dataclass
from itertools import chain, permutations

import numpy as np

from library.errors import MixerError
from library.track import Track
from mixer.planning.request import Request
from mixer.planning.search.course import GENTLY, Course, Placing
from mixer.planning.search.crate import artist_numbers, crowding, widest_gap
from mixer.planning.search.graph import Graph
from mixer.planning.search.tours import best_path, good_path
from mixer.text import printable

EXACT_TRACKS = 16
_ENUMERATED = 9  # up to here, a gap between artists is kept by trying every order
_MOVES_PER_ROUND = 192
_ROUNDS_PER_TRACK, _MOST_ROUNDS = 40, 3000
_FIRST_DRAFT = 0.15  # the effort spent on an order that annealing will rearrange
_PLACED = 60  # up to here, every track of a set that builds is drawn to its place
_PULLS = 1, 10, 100  # on all tracks, one after another, while the set still winds down
_PARTED = 6.0  # objective for not keeping a pin or a gapless join
_NO_TREND = 0.02  # from start to finish, in octaves or in energy
_SAME_SONG = 30.0  # objective for two versions in a row: worse than any cut
_OUT_OF_REACH = 30.0  # and for a track that cannot be brought to the tempo path


@dataclass(frozen=True, eq=False)
class Ordering:
    objectives: np.ndarray  # (tracks, tracks) of each transition
    placing: np.ndarray  # (tracks, positions) of standing there
    artists: np.ndarray
    artist_gap: int
    forbidden: float

    def totals(self, orders: np.ndarray) -> np.ndarray:
        """For (..., tracks) orders."""
        size = len(self.objectives)
        moving = self.objectives.ravel()[orders[..., :-1] * size + orders[..., 1:]].sum(axis=-1)
        standing = self.placing.ravel()[orders * size + np.arange(size)].sum(axis=-1)
        if self.artist_gap:
            standing += self.forbidden * crowding(self.artists[orders], self.artist_gap)
        return moving + standing


def check_spacing(tracks: list[Track], gap: int) -> None:
    artists = artist_numbers(track.artist for track in tracks)
    if gap > (widest := widest_gap(artists)) and widest < len(tracks):
        most = int(np.bincount(artists).argmax())
        raise MixerError(
            f"an artist gap of {gap} is impossible: {(artists == most).sum()} of the "
            f"{len(tracks)} tracks are by {printable(tracks[most].artist)}; "
            f"a gap of {widest} would work",
            flag=f"--artist-gap {widest}",
        )


def order_tracks(graph: Graph, course: Course, songs: np.ndarray) -> list[Track]:
    """`songs` is equal for versions of one song, which are kept apart."""
    placing, request = Placing(course, graph.points), course.request
    objectives = graph.objectives + placing.descents() * ~graph.joined
    objectives += _SAME_SONG * ((songs[:, None] == songs) & ~graph.joined)
    leads_on = np.asarray(graph.joined.any(axis=1))
    objectives += _PARTED * (leads_on[:, None] & ~graph.joined)
    progress = np.linspace(0, 1, len(graph.tracks))[:, None]
    by_place = bool(course.curve or request.tempo_path)
    standing = (placing.objective(progress) + _OUT_OF_REACH * ~placing.reaches(progress)) * by_place
    if course.builds:
        standing, by_place = GENTLY * placing.off_shape(progress), len(progress) <= _PLACED
        standing[1:-1] *= by_place  # ends alone leave a salesman's problem, which is far quicker
    standing[-1] += _PARTED * leads_on
    order = _solved(_problem(graph, request, objectives, standing.T), request, by_place)
    # With an end fixed there may be no order that builds, and so none is forced.
    for pull in (_PULLS[:1] if request.stops else _PULLS) if course.builds else ():
        if graph.joined[order[:-1], order[1:]].any() or not _winds_down(graph, order, course):
            break
        rising = _problem(graph, request, objectives, pull * placing.off_shape(progress).T)
        order = _solved(rising, request, by_place=True)
    return [graph.tracks[number] for number in order]


def _winds_down(graph: Graph, order: np.ndarray, course: Course) -> bool:
    """Whether the trend is down: of the tempo, or of the energy where the tempo has none."""
    place = np.linspace(-0.5, 0.5, len(order))
    for values in (np.log2(graph.points.bpm) * course.free_tempo, graph.points.energy):
        known = np.isfinite(values[order])
        change = np.polyfit(place[known], values[order][known], 1)[0] if known.sum() > 1 else 0
        if abs(change) > _NO_TREND:
            return bool(change < 0)
    return False


def _solved(problem: Ordering, request: Request, by_place: bool) -> np.ndarray:
    size, gap = len(problem.objectives), request.artist_gap
    if size <= EXACT_TRACKS:
        order = best_path(problem.objectives, problem.placing)
    elif not by_place:
        ends = problem.placing[:, 0], problem.placing[:, -1]
        order = good_path(problem.objectives, *ends, effort=_FIRST_DRAFT if gap else 1)
    else:
        order = _annealed(problem, _by_placing(problem))
    if crowding(problem.artists[order], gap):
        order = _enumerated(problem) if size <= _ENUMERATED else _annealed(problem, order)
    if problem.totals(order) >= problem.forbidden and size > _ENUMERATED:
        order = _annealed(problem, _spaced(problem))
    if problem.totals(order) >= problem.forbidden:
        raise MixerError(
            f"no order was found with an artist gap of {gap}; lower the gap"
            + (", or leave the first and last track open" if request.stops else ""),
            flag="--artist-gap",
        )
    return order


def _problem(
    graph: Graph, request: Request, objectives: np.ndarray, standing: np.ndarray
) -> Ordering:
    tracks, size, placing = graph.tracks, len(graph.tracks), standing.copy()
    forbidden = (objectives.max() + placing.max() + 1) * size  # dearer than any order
    for track, position in ((request.start, 0), (request.end, -1)):
        if track is not None:
            placing[[other.id != track.id for other in tracks], position] += forbidden
    artists = artist_numbers(track.artist for track in tracks)
    objectives = objectives + forbidden * bool(request.artist_gap) * (artists[:, None] == artists)
    return Ordering(objectives, placing, artists, request.artist_gap, forbidden)


def _enumerated(problem: Ordering) -> np.ndarray:
    size = len(problem.objectives)
    orders = np.fromiter(chain.from_iterable(permutations(range(size))), np.int16).reshape(-1, size)
    return orders[problem.totals(orders).argmin()]


def _by_placing(problem: Ordering) -> np.ndarray:
    """A start for a shaped set: a path whose neighbours belong in about the same place."""
    from scipy.optimize import linear_sum_assignment

    size = len(problem.objectives)
    position = linear_sum_assignment(problem.placing)[1] / size
    starts = [np.argsort(position)]
    for pull in (10, 100):
        costs = problem.objectives + pull * np.square(position[:, None] - position)
        starts.append(
            good_path(costs, problem.placing[:, 0], problem.placing[:, -1], effort=_FIRST_DRAFT)
        )
    return min(starts, key=lambda order: float(problem.totals(order)))


def _spaced(problem: Ordering) -> np.ndarray:
    """A start for a gap that is only just possible: the artist with the most tracks left goes next.

    With open ends this always keeps the gap, if any order does.
    """
    artists, gap, size = problem.artists, problem.artist_gap, len(problem.artists)
    allowed = problem.placing < problem.forbidden
    order: list[int] = []
    left, last = np.ones(size, bool), allowed[:, -1] & (allowed[:, -1].sum() == 1)
    for position in range(size):
        barred = ~allowed[:, position] | (last & (position < size - 1))
        crowded = np.isin(artists, artists[order[-gap:]])
        backlog = np.bincount(artists[left], minlength=size)[artists]
        backlog = backlog - 0.5 * np.isin(artists, artists[last])  # in a tie, it can wait
        step = problem.objectives[order[-1]] if order else problem.placing[:, 0]
        order.append(int(np.lexsort((step, -backlog, crowded, barred, ~left))[0]))
        left[order[-1]] = False
    return np.array(order)


def _annealed(problem: Ordering, order: np.ndarray) -> np.ndarray:
    """Anneal on the whole objective, which depends on positions, trying many moves at once."""
    rng, size = np.random.default_rng(0), len(order)
    nearest = np.argsort(problem.objectives + np.diag(np.full(size, np.inf)), axis=1)
    best, least = order, float(problem.totals(order))
    current, heat = (
        least,
        0.3 * float(np.median(problem.objectives[np.arange(size), nearest[:, 1]])),
    )
    for coolness in np.linspace(0, 1, min(_ROUNDS_PER_TRACK * size, _MOST_ROUNDS)):
        orders = order[_moves(order, nearest, rng)]
        totals = problem.totals(orders)
        totals[totals == current] = np.inf
        pick = totals.argmin()
        if totals[pick] < current + heat * (1 - coolness) * rng.exponential():
            order, current = orders[pick], totals[pick]
            if current < least:
                best, least = order, current
    return best


def _moves(order: np.ndarray, nearest: np.ndarray, rng: "np.random.Generator") -> np.ndarray:
    """(moves, positions) rearrangements: two stretches trade places, giving a track a good heir."""
    size, count = len(order), _MOVES_PER_ROUND
    here = rng.integers(0, size, count)
    rank = np.minimum(rng.geometric(max(0.08, 3 / size), count) - 1, size - 2)
    heir = np.argsort(order)[nearest[order[here - 1], rank]]
    i, k = np.minimum(here, heir), np.maximum(here, heir)
    first, second = np.minimum(rng.geometric(0.3, (2, count)) - 1, [k - i, size - k])
    second = np.where(rng.random(count) < 0.3, np.minimum(first, size - k), second)
    first = np.where(rng.random(count) < 0.15, k - i, first)
    i, k, first, second = (column[:, None].astype(np.int32) for column in (i, k, first, second))
    at = np.arange(size, dtype=np.int32)
    moved = (at >= i) * (k - i) + (at >= i + second) * (i + first - k - second)
    moved += (at >= k + second - first) * (i - k) + (at >= k + second) * (k + second - i - first)
    return at + moved

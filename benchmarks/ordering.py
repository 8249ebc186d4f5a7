"""How close the planner's orders come to the best ones.

Small crates are held against every permutation. Large ones are held against the optimum that
HiGHS proves on the true costs of all pairs, so the shortlist's misses count against the planner.
"""

from itertools import permutations
from pathlib import Path

import numpy as np
from scipy import optimize, sparse

from benchmarks.measure import run_module
from benchmarks.varied import shared_library
from library.store.library import Library
from library.track import Track
from mixer.planning.costs import strain
from mixer.planning.planner import Planner
from mixer.planning.rater import Rater
from mixer.planning.settings import Settings

_SMALL, _SMALL_CRATES = 8, 20
_KINDS = {"club": "bpm:120..132", "mixed": ""}  # all pairs can blend; few pairs can


def run(music: Path, scratch: Path, *, size: int = 200, crates: int = 2) -> dict[str, float]:
    figures, chance = {}, np.random.default_rng(0)
    with Library(shared_library(music, scratch, 20_000)) as library:
        for kind, query in _KINDS.items():
            tracks = library.tracks(query)
            for count, repeats in ((_SMALL, _SMALL_CRATES), (size, crates)):
                picks = [chance.choice(len(tracks), count, replace=False) for _ in range(repeats)]
                excess = [_excess(library, [tracks[k] for k in pick]) for pick in picks]
                most = np.max(excess, axis=0)
                for name, value in zip(("strain", "total", "worst"), most, strict=True):
                    figures[f"{kind}_{count}_{name}_over_best_percent"] = 100 * float(value)
    return figures


def brute_force(strains: np.ndarray) -> np.ndarray:
    orders = np.array(list(permutations(range(len(strains)))))
    return orders[strains[orders[:, :-1], orders[:, 1:]].sum(axis=1).argmin()]


def proven_best(strains: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The best path, as an integer programme to which subtour cuts are added until none is left.

    The relaxation's duals rule out every step that no path as good as `known` can hold.
    """
    size = len(strains) + 1
    closed, cuts = np.pad(strains, (0, 1)), [np.arange(size) == 0]
    tails, heads = np.nonzero(~np.eye(size, dtype=bool))
    for whole in (False, True):
        arcs = np.arange(len(tails))
        once = sparse.vstack(
            [sparse.csr_array((arcs * 0 + 1, (ends, arcs))) for ends in (tails, heads)]
        )
        while True:
            leaving = sparse.csr_array(
                np.array([cut[tails] & ~cut[heads] for cut in cuts]), dtype=float
            )
            rules = -leaving, -np.ones(len(cuts)), once, np.ones(2 * size)
            solved = optimize.linprog(closed[tails, heads], *rules, integrality=int(whole))
            used = solved.x > 1e-6
            graph = sparse.csr_array((used[used], (tails[used], heads[used])), (size, size))
            count, parts = sparse.csgraph.connected_components(graph)
            if count == 1:
                break
            cuts += [parts == part for part in range(count)]
        if not whole:
            used = (
                solved.lower.marginals <= strains[known[:-1], known[1:]].sum() - solved.fun + 1e-6
            )
        tails, heads = tails[used], heads[used]
    order = [heads[-1]]
    while len(order) < size - 1:
        order.append(heads[order[-1]])
    return np.array(order)


def _excess(library: Library, crate: list[Track]) -> np.ndarray:
    """The planner's strain, total cost and worst cost, each over that of the best order."""
    rater = Rater(library, Settings())
    costs = np.array([rater.rate(track, crate).costs for track in crate], float)
    planned = np.array([crate.index(track) for track in Planner(library).order(crate)])
    strains = strain(costs)
    solved = brute_force(strains) if len(crate) <= _SMALL else proven_best(strains, planned)
    steps = [costs[order[:-1], order[1:]] for order in (planned, solved)]
    ours, best = (np.array([strain(s).sum(), s.sum(), s.max()]) for s in steps)
    return ours / best - 1


if __name__ == "__main__":
    run_module(run, __doc__)

"""How close the planner's orders come to the best ones.

Small crates are held against every permutation. Large ones are held against the optimum that
OR-Tools' CP-SAT proves on the true costs of all pairs, so that the shortlist's misses count too.
With --size 200 a proof can take minutes.
"""

from itertools import pairwise, permutations
from pathlib import Path

import numpy as np

from benchmarks.measure import run_module
from benchmarks.varied import shared_library
from library.store.library import Library
from library.track import Track
from mixer.planning.planner import Planner
from mixer.planning.request import Request
from mixer.planning.search.rater import Rater
from mixer.planning.settings import Settings, Weights
from mixer.planning.transitions.costs import objective

_SMALL, _SMALL_CRATES = 8, 20
_KINDS = {"club": "bpm:120..132", "mixed": ""}  # all pairs can blend; few pairs can
_PLAIN, _FREE = Settings(weights=Weights(sound=0)), Request(shape="free")  # transitions alone count


def run(music: Path, scratch: Path, *, size: int = 60, crates: int = 2) -> dict[str, float]:
    figures, rng = {}, np.random.default_rng(0)
    with Library(shared_library(music, scratch, 20_000)) as library:
        for kind, query in _KINDS.items():
            tracks = library.tracks(query)
            for count, repeats in ((_SMALL, _SMALL_CRATES), (size, crates)):
                picks = [rng.choice(len(tracks), count, replace=False) for _ in range(repeats)]
                excess = [_excess(library, [tracks[k] for k in pick]) for pick in picks]
                most = np.max(excess, axis=0)
                for name, value in zip(("objective", "total", "worst"), most, strict=True):
                    figures[f"{kind}_{count}_{name}_over_best_percent"] = 100 * float(value)
    return figures


def brute_force(objectives: np.ndarray) -> np.ndarray:
    orders = np.array(list(permutations(range(len(objectives)))))
    return orders[objectives[orders[:, :-1], orders[:, 1:]].sum(axis=1).argmin()]


def proven_best(objectives: np.ndarray, hint: np.ndarray) -> np.ndarray:
    """The best path, as a circuit through one more stop."""
    from ortools.sat.python import cp_model

    size, model = len(objectives) + 1, cp_model.CpModel()
    used = {step: model.new_bool_var("") for step in permutations(range(size), 2)}
    model.add_circuit([(*step, variable) for step, variable in used.items()])
    costs = np.rint(np.pad(objectives, (0, 1)) * 1e4)
    model.minimize(sum(int(costs[step]) * variable for step, variable in used.items()))
    hinted = set(pairwise([size - 1, *hint.tolist(), size - 1]))
    for step, variable in used.items():
        model.add_hint(variable, step in hinted)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.linearization_level = 1, 2
    if solver.solve(model) != cp_model.OPTIMAL:
        raise RuntimeError("CP-SAT stopped before it had proved an optimum")
    after = dict(step for step, variable in used.items() if solver.value(variable))
    order = [after[size - 1]]
    while len(order) < size - 1:
        order.append(after[order[-1]])
    return np.array(order)


def _excess(library: Library, crate: list[Track]) -> np.ndarray:
    """The planner's objective, total cost and worst cost, each over that of the best order."""
    rater = Rater(library, _PLAIN)
    costs = np.array([rater.rate(track, crate).costs for track in crate], float)
    planned = np.array(
        [crate.index(track) for track in Planner(library, _PLAIN).order(crate, _FREE)]
    )
    objectives = objective(costs)
    solved = brute_force(objectives) if len(crate) <= _SMALL else proven_best(objectives, planned)
    steps = [costs[order[:-1], order[1:]] for order in (planned, solved)]
    ours, best = (np.array([objective(s).sum(), s.sum(), s.max()]) for s in steps)
    return ours / best - 1


if __name__ == "__main__":
    run_module(run, __doc__)

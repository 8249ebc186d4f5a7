"""The costs between all tracks of a crate, with only the promising pairs rated."""

from dataclasses import dataclass

import numpy as np

from library.track import Track
from mixer.planning.costs import Traits, strain, tempo_gap
from mixer.planning.estimates import Estimates
from mixer.planning.rater import Rater

_FEWEST_NEIGHBOURS = 12  # rated after each track, and before it, however large the crate
_SEED_NOISE = 0.15  # the share by which a seed disturbs each cost
_UNRATED = 0.05  # added to an estimate, so that a known cost is preferred to a hoped one


@dataclass(frozen=True, eq=False)
class Network:
    tracks: list[Track]
    traits: Traits
    strains: np.ndarray  # (tracks, tracks) from row to column
    lasts_s: np.ndarray  # (tracks,) the length of a set of this track alone
    adds_s: np.ndarray  # (tracks, tracks) how much longer a set gets when column follows row


def build_network(tracks: list[Track], rater: Rater, pairs: int) -> Network:
    """About `pairs` pairs are rated; the others keep their estimates."""
    tracks = sorted(tracks, key=lambda track: track.fingerprint)  # the order given must not matter
    settings, numbers = rater.settings, np.arange(len(tracks))
    estimates = Estimates(Traits.of(tracks), rater.library.summaries(tracks), settings)
    enters_s, leaves_s, ends_s = rater.prepare(tracks).T
    costs = estimates.costs(numbers, numbers)
    wanted = _shortlist(costs, max(pairs // len(tracks), _FEWEST_NEIGHBOURS))
    costs += _UNRATED
    out_s = np.repeat(leaves_s[:, None], len(tracks), axis=1).astype(np.float32)
    in_s = np.repeat(enters_s[None], len(tracks), axis=0).astype(np.float32)
    for row, track in enumerate(tracks):
        columns = np.flatnonzero(wanted[row] | rater.pinned(track, tracks))
        rated = rater.rate(track, [tracks[column] for column in columns])
        costs[row, columns] = rated.costs
        placed = np.isfinite(rated.out_start_s)
        out_s[row, columns[placed]] = rated.out_start_s[placed]
        in_s[row, columns[placed]] = rated.in_start_s[placed]
    if settings.seed is not None:
        costs *= np.random.default_rng(settings.seed).lognormal(0, _SEED_NOISE, costs.shape)
    pace = _pace(estimates.traits.bpm, settings.bpm)
    adds_s = (ends_s - in_s) * pace - (ends_s[:, None] - out_s) * pace[:, None]
    return Network(
        tracks, estimates.traits, strain(costs.astype(float)), (ends_s - enters_s) * pace, adds_s
    )


def _shortlist(costs: np.ndarray, count: int) -> np.ndarray:
    """The pairs to rate. A track that suits everything can still follow only one of them, so
    estimates are compared after taking away what each track brings to all its pairs."""
    size = len(costs)
    wanted = np.full(costs.shape, size <= count + 1)
    if size > count + 1:
        costs = np.where(np.eye(size, dtype=bool), np.inf, costs)
        for axis in (1, 0, 1, 0):
            near = np.partition(costs, count, axis=axis).take(range(count // 4), axis=axis)
            costs = costs - near.mean(axis=axis, keepdims=True)
        for axis in (0, 1):
            nearest = np.argpartition(costs, count, axis=axis).take(range(count), axis=axis)
            np.put_along_axis(wanted, nearest, True, axis=axis)
    np.fill_diagonal(wanted, False)
    return wanted


def _pace(bpms: np.ndarray, fixed_bpm: float | None) -> np.ndarray:
    """Seconds of the mix per second of each file."""
    if fixed_bpm is None:
        return np.ones(len(bpms))
    return np.nan_to_num(2 ** tempo_gap(fixed_bpm, bpms)[1], nan=1)

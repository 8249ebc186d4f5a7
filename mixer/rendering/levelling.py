"""Bringing tracks, and the transitions between them, to one loudness."""

from collections.abc import Iterable

import numpy as np

from library.analysis.loudness import STEP, KFilter, gated_loudness
from mixer.rendering.fades import curve
from mixer.rendering.limiter import CELL, LOSSY_CEILING_DB, cell_peaks, gain_reductions_db
from mixer.rendering.reel import BLOCK, Reel
from mixer.rendering.settings import RATE, samples

_MOST_GAIN_DB = 30  # beyond this a file is hiss, not quiet music
_MOST_MEASURED = samples(240)  # what is measured waits in memory, 21 MB a minute
_MOST_MAKE_UP_DB = 4  # for what the limiter takes; more would only flatten the drums
_LEEWAY_LU = 1.0  # a transition may stray this far from the music around it unaided
_MOST_RIDE_DB = 9
_TENTH = round(RATE / 10 / CELL)


def planned_gain(loudness_lufs: float, target_lufs: float) -> float:
    return 10 ** (min(target_lufs - loudness_lufs, _MOST_GAIN_DB) / 20)


def measured_gain(
    tape: Reel, start: int, end: int, planned_lufs: float | None, target_lufs: float
) -> float:
    """The gain that brings the very part that is played to the target, after limiting."""
    stop = min(end, start + _MOST_MEASURED)
    blocks = (tape.peek(at, min(at + BLOCK, stop)) for at in range(start, stop, BLOCK))
    powers, peaks = _measure_cells(blocks)
    heard_lufs = _loudness(powers)
    if heard_lufs is None:
        return 1.0 if planned_lufs is None else planned_gain(planned_lufs, target_lufs)
    # The whole track's figure is the better guess for a part that is mostly out of reach.
    mostly_unheard = planned_lufs is not None and end - start > 1.25 * _MOST_MEASURED
    gain = planned_gain(planned_lufs if mostly_unheard else heard_lufs, target_lufs)  # type: ignore[arg-type]
    make_up_db = 0.0
    for _ in range(4):
        reductions_db = gain_reductions_db(peaks * gain * 10 ** (make_up_db / 20), LOSSY_CEILING_DB)
        limited_lufs = _loudness(powers * 10 ** (-reductions_db / 10)) or heard_lufs
        make_up_db = min(heard_lufs - limited_lufs, _MOST_MAKE_UP_DB)
        if make_up_db < 0.1:
            break
    return gain * 10 ** (make_up_db / 20)


def loudness(audio: np.ndarray) -> float | None:
    """LUFS; None for silence, and for less than 0.4 s."""
    return _loudness(_cell_powers(audio))


def ride_level(transition: np.ndarray, before: np.ndarray, after: np.ndarray) -> None:
    """Swell or duck a transition, in place, until it is as loud as the music on either side."""
    sides = [side for side in (loudness(before), loudness(after)) if side is not None]
    powers = _cell_powers(transition)
    own = _loudness(powers)
    if own is None or len(sides) < 2:
        return
    wanted = float(np.clip(own, min(sides) - _LEEWAY_LU, max(sides) + _LEEWAY_LU))
    if wanted == own:
        return
    at, shape = np.array([0, 0.2, 0.8, 1]), np.array([0, 1, 1, 0])
    swell = np.interp(np.linspace(0, 1, len(powers)), at, shape)
    ride_db = 0.0
    for _ in range(4):
        reached = _loudness(powers * 10 ** (ride_db * swell / 10)) or wanted
        ride_db = float(np.clip(ride_db + wanted - reached, -_MOST_RIDE_DB, _MOST_RIDE_DB))
    transition *= 10 ** curve(len(transition), at * len(transition), shape * ride_db / 20)


def _cell_powers(audio: np.ndarray) -> np.ndarray:
    return _measure_cells(audio[at : at + BLOCK] for at in range(0, len(audio), BLOCK))[0]


def _measure_cells(blocks: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The K-weighted power and the peak of each of the limiter's cells."""
    weigh = KFilter(RATE, channels=2)
    powers, peaks = [np.empty(0)], [np.empty(0)]
    for block in blocks:
        whole = block[: len(block) // CELL * CELL]
        if len(whole):
            weighted = weigh(np.ascontiguousarray(whole.T).reshape(2, -1, STEP)).reshape(
                2, -1, CELL
            )
            powers.append(np.einsum("cfn,cfn->cf", weighted, weighted).sum(axis=0) / CELL)
            peaks.append(cell_peaks(whole))
    return np.concatenate(powers), np.concatenate(peaks)


def _loudness(powers: np.ndarray) -> float | None:
    return gated_loudness(powers[: len(powers) // _TENTH * _TENTH].reshape(-1, _TENTH).mean(axis=1))

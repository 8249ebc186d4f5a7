"""Beats to the bar, and bar lines."""

import numpy as np

from library.features.frames import moving_mean
from library.rhythm.beat_reading import bar_repetition
from library.rhythm.beat_spectrum import BeatSpectrum

# The head start of each metre, in the units of `downbeats.downbeat_votes` per bar.
_METRE_PRIORS = {4: 0.0, 3: -0.06, 5: -0.12, 7: -0.15}
_SPECTRUM_WEIGHT = 0.08
# Sure downbeats needed to believe in a bar of odd length, by whether the tempo is steady.
_ODD_BAR_COST = {True: 13.0, False: 3.0}
_HALF_BAR_COST = 26.0  # on a steady grid: beat 3 is what the network most often takes for beat 1


def find_metre(evidence: np.ndarray, spectrum: BeatSpectrum | None, period_s: float) -> int:
    """The metre whose downbeats stand out most, and at whose bars the music repeats itself."""

    def support(metre: int) -> float:
        bars = np.minimum(evidence, 1)[: len(evidence) // metre * metre].reshape(-1, metre)
        nearby = moving_mean(bars, 13)  # only nearby bars: an odd bar may shift all that follow
        contrast = (nearby.max(axis=1) - nearby.mean(axis=1)).mean() * metre / (metre - 1)
        repeats = bar_repetition(spectrum, period_s, metre) if spectrum else 0
        return contrast + _SPECTRUM_WEIGHT * repeats + _METRE_PRIORS[metre]

    return max((metre for metre in _METRE_PRIORS if 2 * metre <= len(evidence)), key=support)


def count_beats(evidence: np.ndarray, metre: int, *, steady: bool) -> np.ndarray:
    """Each beat's place in the bar. A bar is cut short or drawn out only where the evidence for
    the bar lines after it outweighs the cost of that."""
    costs = [0.0] + [_ODD_BAR_COST[steady]] * (metre - 1)  # by the beats that the lines move
    if steady and metre == 4:
        costs[2] = _HALF_BAR_COST
    numbers = np.arange(len(evidence))
    gains = (evidence - moving_mean(evidence, 4 * metre + 1)).tolist()
    scores, switches = [0.0] * metre, []  # by the remainder that the downbeats' numbers leave
    for number, gain in enumerate(gains):
        phase = number % metre
        # A new count starts on its first downbeat.
        arrivals = [score - costs[phase - old] for old, score in enumerate(scores)]
        best = max(arrivals)
        switches.append(arrivals.index(best))
        scores[phase] = best + gain
    phase, phases = scores.index(max(scores)), np.empty(len(gains), int)
    for number in reversed(range(len(gains))):
        phases[number] = phase
        if number % metre == phase:
            phase = switches[number]
    positions = (numbers - phases) % metre
    twice = np.flatnonzero((positions[:-1] == 0) & (positions[1:] == 0))
    positions[twice] = metre  # one beat too many lengthens the bar before it
    return positions.astype(np.int8)

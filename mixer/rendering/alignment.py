"""The last few milliseconds of beat-matching, judged from the attacks themselves."""

import numpy as np

from mixer.rendering.dsp.fades import SPLICE, splice
from mixer.rendering.dsp.onsets import STEP, onset_strength
from mixer.rendering.settings import Sound, samples
from mixer.rendering.stretch.engines import stretch
from mixer.rendering.stretch.warp import MARGIN

MOST_NUDGE = samples(0.005)
_SEARCH = samples(0.015) // STEP  # attacks further apart are two notes, not one flam
_CLEAR = 1.5  # times the correlation at the edges of the search
_SLIP = samples(0.75)  # the nudge is made over this long, while the incoming track is still faint


def onset_lag(outgoing: np.ndarray, incoming: np.ndarray) -> int:
    """How many samples later the incoming attacks fall; 0 where the two share none."""
    if len(outgoing) < 4 * _SLIP:
        return 0
    ours, theirs = onset_strength(outgoing) ** 2, onset_strength(incoming) ** 2
    match = np.correlate(theirs, ours[_SEARCH:-_SEARCH], "valid")
    best = int(match.argmax())
    if match[best] <= _CLEAR * max(match[0], match[-1]):
        return 0
    below, at, above = match[best - 1 : best + 2]
    return round(STEP * (best - _SEARCH + (above - below) / (2 * (2 * at - below - above))))


def align(outgoing: np.ndarray, incoming: np.ndarray) -> None:
    """Nudge the outgoing side onto the incoming, in place. It ends here, so nothing later moves."""
    nudge = int(np.clip(onset_lag(outgoing, incoming), -MOST_NUDGE, MOST_NUDGE))
    if abs(nudge) < STEP:
        return
    source, target = np.array([MARGIN, _SLIP - nudge]), np.array([MARGIN, _SLIP])
    slipped = stretch(outgoing[: source[-1] + MARGIN], source, target, Sound("builtin"))
    end, flat = len(outgoing) + min(nudge, 0), outgoing.reshape(-1)  # flat, it moves with no copy
    flat[2 * _SLIP : 2 * end] = flat[2 * (_SLIP - nudge) : 2 * (end - nudge)]
    outgoing[end:] = 0
    outgoing[_SLIP:][:SPLICE] = splice(slipped[_SLIP:][:SPLICE], outgoing[_SLIP:][:SPLICE])
    outgoing[:_SLIP] = slipped[:_SLIP]

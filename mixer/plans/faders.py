"""How the faders move through a transition. The renderer and the pictures both follow this."""

import numpy as np

from mixer.plans.plan import Transition
from mixer.plans.timeline import beat_shares


def fade_shares(transition: Transition) -> tuple[float, float]:
    """The shares of the overlap at which the fade out begins, and at which the fade in ends."""
    length_s = max(transition.mix_end_s - transition.mix_start_s, 1e-9)
    out_s, in_s = transition.out_fade_s, transition.in_fade_s
    holds = 0.0 if out_s is None else max(1 - out_s / length_s, 0.0)
    if in_s is None and transition.style == "segue":
        in_s = 0.0
    return holds, 1.0 if in_s is None else min(in_s / length_s, 1.0)


def fader_levels(transition: Transition, share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The outgoing and incoming gains, 0 to 1, at shares of a scheduled transition's overlap.

    The styles that equalise move their bands round these curves.
    """
    holds, full = fade_shares(transition)
    leaving = np.clip((1 - share) / max(1 - holds, 1e-9), 0, 1)
    entering = np.clip(share / full, 0, 1) if full else np.ones_like(leaving)
    if transition.in_end_s <= transition.in_start_s:
        entering = 1.0 * (share >= 1)
    return np.sin(np.pi / 2 * leaving), np.sin(np.pi / 2 * entering)


def swap_share(transition: Transition) -> float | None:
    """Where in the overlap the bass changes hands; None if it does not, or the renderer chooses."""
    if transition.style not in ("bass-swap", "filter"):
        return None
    if not transition.beatmatched or not transition.bars:
        return 0.5
    return (
        None
        if transition.swap_bar is None
        else float(beat_shares(transition, np.array([transition.swap_bar / transition.bars]))[0])
    )

"""Only the transitions of a plan, back to back, to judge it in seconds."""

from collections.abc import Generator, Sequence
from contextlib import closing

import numpy as np

from library.errors import MixerError
from mixer.plans.plan import Plan
from mixer.plans.tracklist import Chapter, chapters
from mixer.rendering.dsp.fades import curve
from mixer.rendering.mixdown import stream
from mixer.rendering.settings import LEAD_IN_S, RATE, Sound, samples

_FADE = samples(0.25)  # at both ends of an excerpt, so that its edges are not taken for cuts


def excerpt_s(plan: Plan, k: int, lead_in_s: float = LEAD_IN_S) -> tuple[float, float]:
    """Transition k on the mix's clock, with as much after it as before."""
    if not plan.transitions:
        raise MixerError("the plan has one track, and so no transition")
    if not 0 <= k < len(plan.transitions):
        raise MixerError(
            f"there is no transition {k + 1}; the plan has 1 to {len(plan.transitions)}"
        )
    transition = plan.transitions[k]
    start_s, end_s = transition.mix_start_s - lead_in_s, transition.mix_end_s + lead_in_s
    return max(0, start_s), min(end_s, plan.duration_s)


def audition_chapters(plan: Plan, transitions: Sequence[int], lead_in_s: float) -> list[Chapter]:
    names = [chapter.name for chapter in chapters(plan)]
    listed, at_s = [], 0.0
    for k in transitions or [0]:
        start_s, end_s = excerpt_s(plan, k, lead_in_s)
        length_s = (samples(end_s) - samples(start_s)) / RATE
        listed.append(Chapter(at_s, at_s + length_s, f"{k + 1}. {names[k]} > {names[k + 1]}"))
        at_s += length_s
    return listed


def audition(
    plan: Plan, transitions: Sequence[int], lead_in_s: float, sound: Sound, ceiling_db: float
) -> Generator[np.ndarray, None, None]:
    for k in transitions:
        start_s, end_s = excerpt_s(plan, k, lead_in_s)
        length, at = samples(end_s) - samples(start_s), 0
        edges = np.array([0, min(_FADE, length / 2), max(length - _FADE, length / 2), length])
        with closing(stream(plan, start_s, end_s, sound=sound, ceiling_db=ceiling_db)) as blocks:
            for block in blocks:
                yield block * curve(len(block), edges - at, (0, 1, 1, 0))
                at += len(block)

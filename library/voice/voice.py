"""What is known of the voices in a recording."""

from dataclasses import dataclass

import numpy as np

# Starts and ends in seconds, in order. Not a matrix, which the store would round to 16 bits.
Stretches = tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Voice:
    vocals_s: Stretches  # someone sings, raps or speaks; pauses of up to 0.5 s are bridged
    talk_s: Stretches  # speech with no music
    applause_s: Stretches
    spoken: bool  # the file as a whole is speech: a podcast, a skit or an audiobook
    probability: (
        np.ndarray
    )  # (steps,) uint8, 255 for a sure voice; the steps divide the file evenly

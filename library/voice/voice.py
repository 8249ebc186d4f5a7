"""What is known of the voices in a recording."""

from dataclasses import dataclass

import numpy as np

from library.features.frames import running_total

# Starts and ends in seconds, in order. Not a matrix, which the store would round to 16 bits.
Stretches = tuple[tuple[float, float], ...]

_SURE = 0.5, 0.8  # mean probabilities of a voice at which a line counts for nothing, and in full
_LEAST_LINE_S = 0.5  # of sure voice
_LEAST_SUNG_S = 6.0  # with less than this in all, a track is an instrumental
_SONG_S = 30.0  # with this much it is a song, whose doubtful lines are most likely sung too


@dataclass(frozen=True, eq=False)
class Voice:
    vocals_s: Stretches  # someone sings, raps or speaks; pauses of up to 0.5 s are bridged
    talk_s: Stretches  # speech with no music
    applause_s: Stretches
    spoken: bool  # the file as a whole is speech: a podcast, a skit or an audiobook
    probability: np.ndarray  # (steps,) uint8, 255 if sure; the steps divide the file evenly


def firm_lines_s(voice: Voice | None, duration_s: float) -> np.ndarray:
    """(lines, 2) those worth mixing round: a doubtful blip is more often an instrument."""
    if voice is None or not voice.vocals_s:
        return np.zeros((0, 2))
    lines_s, steps = np.array(voice.vocals_s), len(voice.probability)
    lengths_s = lines_s[:, 1] - lines_s[:, 0]
    total = running_total(voice.probability / 255) * duration_s / steps
    before, after = np.interp(lines_s, np.arange(steps + 1) * (duration_s / steps), total).T
    sure_s = lengths_s * np.interp((after - before) / lengths_s, _SURE, (0, 1))
    likely = (sure_s.sum() >= _SONG_S) & (lengths_s >= 3 * _LEAST_LINE_S)
    return lines_s[(likely | (sure_s >= _LEAST_LINE_S)) & (sure_s.sum() >= _LEAST_SUNG_S)]

"""A track's file as the timeline sees it: loops written out, and transposed by playing speed."""

from collections.abc import Iterator

import numpy as np

from library.audio.decode import stream
from mixer.plans.plan import Plan, PlannedTrack
from mixer.rendering.dsp.buffer import AudioBuffer
from mixer.rendering.dsp.fades import PRE_ROLL, SPLICE, SPLICE_LEAD, splice
from mixer.rendering.settings import RATE

_ENDLESS = 2**62


def tape_rate(track: PlannedTrack) -> int:
    """Decoded at this rate and played at RATE, a track sounds at its planned pitch."""
    return round(RATE / 2 ** (track.shift_semitones / 12))


def open_tape(plan: Plan, k: int, start: int) -> AudioBuffer:
    """Track k from sample `start` of its tape on."""
    track = plan.tracks[k]
    rate = tape_rate(track)
    loops = []  # first sample, length, repeats
    in_file, on_tape = start, start
    if k < len(plan.transitions) and (leaving := plan.transitions[k]).out_plays > 1:
        loops.append(_loop(leaving.out_start_s, leaving.out_end_s, leaving.out_plays, rate))
        in_file = on_tape = min(start, loops[0][0] - PRE_ROLL)
    if k and (entry := plan.transitions[k - 1]).in_plays > 1:
        first, length, repeats = _loop(entry.in_start_s, entry.in_end_s, entry.in_plays, rate)
        if in_file < first + length:
            loops.insert(0, (first, length, repeats))
            in_file = min(in_file + length * repeats, first - PRE_ROLL)
            on_tape = in_file - length * repeats
    decoded = max(0, in_file)
    file = AudioBuffer(
        stream(track.path, rate=rate, start_s=decoded / rate, fingerprint=track.fingerprint),
        decoded,
    )
    return AudioBuffer(_written_out(file, in_file, loops), on_tape)


def _loop(start_s: float, end_s: float, plays: int, rate: int) -> tuple[int, int, int]:
    return round(start_s * rate), round((end_s - start_s) * rate), plays - 1


def _written_out(
    file: AudioBuffer, at: int, loops: list[tuple[int, int, int]]
) -> Iterator[np.ndarray]:
    for first, length, repeats in loops:
        turn = first - SPLICE_LEAD
        yield from file.play(at, turn)
        audio = file.read(turn - SPLICE, turn + length)
        audio[-SPLICE:] = splice(audio[-SPLICE:], audio[:SPLICE])
        yield from [audio[SPLICE:]] * repeats
        at = turn
    yield from file.play(at, _ENDLESS)

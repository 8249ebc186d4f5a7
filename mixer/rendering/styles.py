"""The ways from one track to the next. Each turns the two sides into the sound of both."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from library.features.fourier import fast_size
from mixer.plans.faders import fade_shares
from mixer.plans.plan import Transition
from mixer.plans.timeline import beat_shares
from mixer.rendering.dsp.buffer import BLOCK
from mixer.rendering.dsp.equaliser import (
    BANDS,
    BASS_HZ,
    LOW,
    SETTLES,
    bass_power,
    equalise,
    equalised_sum,
    high_pass,
)
from mixer.rendering.dsp.fades import PRE_ROLL, SPLICE, SPLICE_LEAD, curve, rise, splice
from mixer.rendering.mastering.levelling import loudness
from mixer.rendering.settings import samples

ECHO_TAIL = samples(1.5)  # rings on under the incoming track
_PHRASE_BARS = 4
_ECHO_DECAY_DB = 6  # from the first repeat to the end of the span
_SWEEP_RESONANCE = 1.2
_MID_LAG = 1.5


@dataclass(frozen=True, eq=False)
class Overlap:
    """Both decks over the same samples: a little before the transition, and up to its end."""

    outgoing: np.ndarray
    incoming: np.ndarray
    start: int  # where the planned transition starts in them
    end: int
    beats: int  # of the outgoing track, from start to end
    transition: Transition

    def __len__(self) -> int:
        return len(self.outgoing)

    @property
    def shaped(self) -> bool:
        """Whether the plan holds one of the tracks at full level for part of the overlap."""
        return fade_shares(self.transition) != (0, 1)

    def fades(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The samples between which the outgoing track fades, and the incoming one."""
        holds, full = fade_shares(self.transition)
        length = len(self) - self.start
        leaving = min(self.start + holds * length, len(self) - SPLICE), len(self)
        if full * length < SPLICE:  # its first attack is to be whole
            opens = max(self.start - PRE_ROLL, 0)  # later, on the heels of another transition
            return leaving, (opens, opens + PRE_ROLL - SPLICE_LEAD)
        return leaving, (self.start, self.start + full * length)


def crossfade(overlap: Overlap) -> np.ndarray:
    audio, (leaving, entering) = np.empty_like(overlap.outgoing), np.array(overlap.fades())
    for at in range(0, len(audio), BLOCK):  # gains for all of it would double the memory
        outgoing, incoming = overlap.outgoing[at:][:BLOCK], overlap.incoming[at:][:BLOCK]
        audio[at:][:BLOCK] = outgoing * rise(curve(len(outgoing), leaving - at, (1, 0)))
        audio[at:][:BLOCK] += incoming * rise(curve(len(incoming), entering - at, (0, 1)))
    return audio


def segue(overlap: Overlap) -> np.ndarray:
    """A crossfade with the incoming track at full level at once; or, if it waits, a fade out."""
    transition = overlap.transition
    if transition.in_end_s > transition.in_start_s:
        return crossfade(overlap)
    gone = min(overlap.end - samples(transition.gap_s), len(overlap))
    fade = samples(transition.out_fade_s or transition.out_end_s - transition.out_start_s)
    audio = overlap.outgoing * rise(curve(len(overlap), (gone - max(fade, SPLICE), gone), (1, 0)))
    return audio + overlap.incoming * curve(
        len(overlap), (len(overlap) - SPLICE, len(overlap)), (0, 1)
    )


def gapless(overlap: Overlap) -> np.ndarray:
    """The outgoing track to its last sample. The next deck goes on from there."""
    return overlap.outgoing


def cut(overlap: Overlap) -> np.ndarray:
    if overlap.transition.gap_s:
        return segue(overlap)
    return splice(overlap.outgoing, overlap.incoming)


def bass_swap(overlap: Overlap) -> np.ndarray:
    """Hats come in first, then the rest, which steps forward as the bass changes hands."""
    if overlap.shaped:
        return _filtered_sum(overlap, _shaped_gains(overlap))
    swap, marks, met = _swap_marks(overlap)

    def gains(now: np.ndarray, incoming: bool) -> np.ndarray:
        mid = np.interp(now, marks, (0, met / 2, met - 0.08, met + 0.12, 0.7 + 0.3 * met, 1))
        high = np.interp(now, marks, (0, 0.7 * met, met - 0.05, met + 0.05, 0.4 + 0.6 * met, 1))
        faders = np.hstack([now > swap, mid, high])
        return rise(faders if incoming else 1 - faders).astype(np.float32) @ BANDS

    return _filtered_sum(overlap, gains)


def filter_sweep(overlap: Overlap) -> np.ndarray:
    """One high-pass opens while the other closes; the bass changes hands as in a bass swap."""
    swap, marks, met = _swap_marks(overlap)
    opening = np.log([4000, 900, BASS_HZ, 1, 1, 1])
    closing = np.log([1, 20, 90, 2 * BASS_HZ, 1500, 6000])

    def gains(now: np.ndarray, incoming: bool) -> np.ndarray:
        cutoff_hz = np.exp(np.interp(now, marks, opening if incoming else closing))
        fader = np.interp(now, marks, (0, 0.7 * met, met - 0.05, met + 0.05, 0.3 + 0.7 * met, 1))
        above_bass = rise(fader if incoming else 1 - fader).astype(np.float32) * (1 - LOW)
        bass = ((now > swap) == incoming) * LOW
        swept = high_pass(cutoff_hz, _SWEEP_RESONANCE) * (above_bass + bass)
        if not overlap.shaped:
            return swept
        # Where the plan holds a track at full level, the filter lets go of it.
        held = _progress(overlap, now, incoming) ** 4
        return swept + held * (1 - LOW + bass - swept)

    return _filtered_sum(overlap, gains)


def _progress(overlap: Overlap, now: np.ndarray, incoming: bool) -> np.ndarray:
    """A side's fader: 0 closed, 1 fully open."""
    return np.interp(now + SETTLES, overlap.fades()[incoming], (0, 1) if incoming else (1, 0))


def _shaped_gains(overlap: Overlap) -> Callable[[np.ndarray, bool], np.ndarray]:
    """The faders as planned. The middle band lags behind, to leave it to whoever is singing."""
    swap = _swap_point(overlap)

    def gains(now: np.ndarray, incoming: bool) -> np.ndarray:
        fader = _progress(overlap, now, incoming)
        faders = np.hstack([(now > swap) == incoming, fader**_MID_LAG, fader])
        return rise(faders).astype(np.float32) @ BANDS

    return gains


def _swap_marks(overlap: Overlap) -> tuple[int, tuple[float, ...], float]:
    """The swap; six marks (start, halfway, either side of the swap, halfway, end); and how far
    across the faders are at the swap: further, the later it comes."""
    swap = _swap_point(overlap)
    start, end = min(overlap.start, swap - 2), max(overlap.end - SETTLES, swap + 3)
    marks = start, (start + swap) / 2, swap, swap + 1, (swap + 1 + end) / 2, end
    return swap, marks, 0.2 + 0.6 * (swap - start) / (end - start)


def _filtered_sum(overlap: Overlap, gains: Callable[[np.ndarray, bool], np.ndarray]) -> np.ndarray:
    audio = equalised_sum(
        [
            (overlap.outgoing, lambda now: gains(now, False)),
            (overlap.incoming, lambda now: gains(now, True)),
        ]
    )
    edge = min(SPLICE, len(audio) // 2)
    audio[:edge] = splice(overlap.outgoing[:edge], audio[:edge])
    audio[-edge:] = splice(audio[-edge:], overlap.incoming[-edge:])
    return audio


def _swap_point(overlap: Overlap) -> int:
    """Just before the phrase start, near the middle, that leaves the fewest bars without bass."""
    bars, bar = overlap.transition.bars, overlap.transition.swap_bar
    if not overlap.transition.beatmatched or not bars:
        return (overlap.start + overlap.end) // 2
    shares = beat_shares(overlap.transition, np.linspace(0, 1, bars + 1))
    lines = (overlap.start + shares * (overlap.end - overlap.start)).astype(int)
    if bar is None:
        bass = np.sqrt([
            [bass_power(side[lines[n] : lines[n + 1]]) for n in range(bars)]
            for side in (overlap.outgoing, overlap.incoming)
        ])  # fmt: skip
        # Half the fullest bar's bass is bass enough: only real holes should move the swap.
        held, offered = np.minimum(2 * bass / (bass.max() + 1e-9), 1)
        bar = max(
            [*range(_PHRASE_BARS, bars, _PHRASE_BARS), bars],
            key=lambda n: held[:n].sum() + offered[n:].sum() - 0.4 * abs(n - bars / 2),
        )
    return int(lines[bar]) - SETTLES


def echo_out(overlap: Overlap) -> np.ndarray:
    """One beat repeats, ever thinner, and dissolves into a wash with no rhythm left to clash."""
    first = max(0, overlap.start - SPLICE_LEAD)
    delay = (overlap.end - overlap.start) // overlap.beats
    dry = overlap.outgoing[: first + delay] * curve(
        first + delay, (first + delay - SPLICE, first + delay), (1, 0)
    )
    beat = dry[first:] * curve(delay, (0, SPLICE_LEAD // 2), (0, 1))
    audio = np.zeros((overlap.end + delay + ECHO_TAIL, 2), np.float32)
    audio[: len(dry)] = dry
    for repeat in range(1, overlap.beats):
        spent = (repeat - 1) / (overlap.beats - 1)
        echo = _thinned(beat, 1.5 * BASS_HZ * 4**spent) * 10 ** (-_ECHO_DECAY_DB * spent / 20)
        audio[first + repeat * delay :][:delay] += echo
        audio[first + repeat * delay :][: delay + ECHO_TAIL] += _wash(echo)
    audio = audio[: len(overlap)]
    entry = overlap.end - PRE_ROLL, overlap.end - SPLICE_LEAD
    audio *= curve(len(audio), (entry[0], max(len(audio), entry[1])), (1, 0))
    return audio + overlap.incoming * curve(len(audio), entry, (0, 1))


def _thinned(beat: np.ndarray, cutoff_hz: float) -> np.ndarray:
    """High-passed, with up to 6 dB of the loudness that this costs made good."""
    thin = equalise(beat, lambda now: high_pass(np.full(now.shape, cutoff_hz)) * (1 - LOW))
    full_lufs, thin_lufs = (loudness(np.tile(sound, (4, 1))) for sound in (beat, thin))
    lost_db = 0.0 if full_lufs is None or thin_lufs is None else min(full_lufs - thin_lufs, 6)
    edges = 0, SPLICE_LEAD // 2, len(beat) - SPLICE_LEAD, len(beat)
    return thin * curve(len(beat), edges, np.array([0, 1, 1, 0]) * 10 ** (lost_db / 20))


def _wash(audio: np.ndarray) -> np.ndarray:
    """Reverberation 9 dB under the sound: convolution with noise that dies away."""
    room = np.random.default_rng(0).standard_normal((ECHO_TAIL, 2), np.float32)
    room *= 10 ** curve(ECHO_TAIL, (0, ECHO_TAIL), (0, -2.5))
    room *= 0.35 / np.linalg.norm(room, axis=0)
    length = len(audio) + ECHO_TAIL
    size = fast_size(length)
    return np.fft.irfft(np.fft.rfft(audio, size, 0) * np.fft.rfft(room, size, 0), size, 0)[:length]


STYLES: dict[str, Callable[[Overlap], np.ndarray]] = {
    "bass-swap": bass_swap,
    "crossfade": crossfade,
    "filter": filter_sweep,
    "cut": cut,
    "echo-out": echo_out,
    "segue": segue,
    "fade": crossfade,
    "gapless": gapless,
}

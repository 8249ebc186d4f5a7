"""The built-in stretch engine: a phase vocoder that leaves attacks as they were.

Each output frame is an input frame whose partials are turned in phase just enough to continue
from the frame before. The bins of a partial turn together (Laroche and Dolson's identity phase
locking), and so do both channels, which keeps the stereo image. Around an attack the input runs
at its own speed and whatever starts there is not turned, so a kick keeps its waveform while a
held chord carries on through it. The passage begins and ends unturned: equal to its source.
"""

import numpy as np

from mixer.rendering.dsp.spectra import frame_centres, power, resynthesise, spectra_at
from mixer.rendering.settings import Quality
from mixer.rendering.stretch.warp import MARGIN, Warp

_SIZE = 4096  # 93 ms tells bass notes from their neighbours
_HOPS = {"fast": _SIZE // 4, "fine": _SIZE // 8}
_HOLD = 1536  # frames this close to an attack carry 99% of it
_STRUCK = 1.5  # a partial whose power grows so much at an attack belongs to the attack
_HOMING = 8192  # half a turn undone over this many samples detunes by under 3 Hz
_BINS = np.arange(_SIZE // 2 + 1, dtype=np.int16)
_NONE_STRUCK = np.zeros(len(_BINS), bool)


def stretch(audio: np.ndarray, warp: Warp, quality: Quality) -> np.ndarray:
    vocoder = _Vocoder(audio, warp, _HOPS[quality])
    return resynthesise(warp.length, _SIZE, _HOPS[quality], vocoder.spectra)


class _Vocoder:
    def __init__(self, audio: np.ndarray, warp: Warp, hop: int) -> None:
        self._audio = audio
        centres = frame_centres(warp.length, _SIZE, hop)
        offsets = _offsets(warp, centres)
        self._sources = centres + offsets
        self._skips = np.diff(offsets, prepend=offsets[0]).tolist()
        held_from = np.searchsorted(centres, warp.target[warp.struck] - _HOLD)
        self._attacks = dict(zip(held_from.tolist(), warp.source[warp.struck], strict=True))
        self._still_to_skip = (offsets[-1] - offsets).tolist()
        left = (warp.length - MARGIN - _HOLD - centres) / hop
        self._homing = np.where(left * hop > _HOMING, 0, 1 / np.maximum(left, 1)).tolist()
        self._turn = np.zeros(len(_BINS), np.float32)
        self._struck = _NONE_STRUCK

    def spectra(self, frames: slice) -> np.ndarray:
        spectra = spectra_at(self._audio, self._sources[frames], _SIZE)
        powers = power(spectra)
        turns = np.empty_like(powers)
        peaks, speeds = _nearest_peaks(powers), _radians_per_sample(powers)
        fresh = self._fresh_bins(frames)
        for row, frame in enumerate(range(frames.start, frames.stop)):
            if skip := self._skips[frame]:
                self._turn = _wrapped(self._turn - speeds[row] * skip).take(peaks[row])
                self._struck = _NONE_STRUCK
            if share := self._homing[frame]:  # undo a share of the turn that would be left over
                coming = speeds[row].take(peaks[row]) * self._still_to_skip[frame]
                self._turn -= share * _wrapped(self._turn - coming)
            self._struck = fresh.get(frame, self._struck)
            self._turn[self._struck] = 0
            turns[row] = self._turn
        rotation = np.empty(turns.shape, np.complex64)
        rotation.real, rotation.imag = np.cos(turns), np.sin(turns)
        spectra *= rotation
        return spectra

    def _fresh_bins(self, frames: slice) -> dict[int, np.ndarray]:
        """For each frame that first meets an attack, the bins that the attack takes over."""
        struck = [frame for frame in range(frames.start, frames.stop) if frame in self._attacks]
        if not struck:
            return {}
        attacks = np.array([self._attacks[frame] for frame in struck])
        before = power(spectra_at(self._audio, attacks - _HOLD, _SIZE))
        after = power(spectra_at(self._audio, attacks + _SIZE // 8, _SIZE))
        fresh = np.take_along_axis(after > _STRUCK * before, _nearest_peaks(after), axis=1)
        return dict(zip(struck, fresh, strict=True))


def _wrapped(radians: np.ndarray) -> np.ndarray:
    return radians - np.rint(radians / (2 * np.pi)) * (2 * np.pi)


def _offsets(warp: Warp, centres: np.ndarray) -> np.ndarray:
    """How far the input is ahead of the output at each frame. It stands still around attacks."""
    hold = np.where(warp.struck, _HOLD, 0)
    hold[[0, -1]] = _HOLD
    knots = np.column_stack([warp.target - hold, warp.target + hold]).ravel()
    offsets = np.interp(centres, knots, np.repeat(warp.source - warp.target, 2)).round().astype(int)
    return np.maximum.accumulate(centres + offsets) - centres


def _nearest_peaks(powers: np.ndarray) -> np.ndarray:
    """For each bin, the peak that is reached by climbing from it."""
    climbing = np.zeros(powers.shape, bool)
    np.greater(powers[:, 1:], powers[:, :-1], out=climbing[:, :-1])
    peak = ~climbing
    peak[:, 1:] &= climbing[:, :-1]
    # A hill starts in each valley, and holds exactly one peak.
    foot = np.ones(powers.shape, bool)
    foot[:, 1:] = ~climbing[:, :-1] & climbing[:, 1:]
    hills = np.cumsum(foot.ravel(), dtype=np.int32) - 1
    return (np.flatnonzero(peak) % len(_BINS)).take(hills).reshape(powers.shape)


def _radians_per_sample(powers: np.ndarray) -> np.ndarray:
    """Each peak's frequency, from the parabola through its log power and its neighbours'."""
    level = np.log(powers + 1e-20)
    below, at, above = level[:, :-2], level[:, 1:-1], level[:, 2:]
    bins = np.zeros_like(level)
    bins[:, 1:-1] = (above - below) / (2 * np.maximum(2 * at - below - above, 1e-6))
    return (bins + _BINS) * np.float32(2 * np.pi / _SIZE)

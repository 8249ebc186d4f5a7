"""Short-time spectra, and the way back, a few frames at a time so that they stay in the cache."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

_BATCH = 2**17  # samples of each channel transformed at once


@cache
def hann(size: int) -> np.ndarray:
    return np.hanning(size + 1)[:-1].astype(np.float32)


def spectra_at(audio: np.ndarray, centres: np.ndarray, size: int) -> np.ndarray:
    """(2, frames, bins) for frames at rising `centres`, which may lie beyond the audio's ends."""
    first, last = centres[0] - size // 2, centres[-1] + size // 2
    planes = np.zeros((2, last - first), np.float32)
    inside = audio[max(first, 0) : max(last, 0)]
    planes[:, max(-first, 0) :][:, : len(inside)] = inside.T
    frames = sliding_window_view(planes, size, axis=1)[:, centres - centres[0]]
    frames *= hann(size)
    return fft.rfft(frames)


def power(spectra: np.ndarray) -> np.ndarray:
    """(frames, bins), both channels together."""
    left, right = np.abs(spectra)
    return left * left + right * right


def frame_centres(length: int, size: int, hop: int) -> np.ndarray:
    """Every frame that touches one of `length` samples."""
    return np.arange(hop - size // 2, length + size // 2, hop)


def resynthesise(
    length: int, size: int, hop: int, spectra_of: Callable[[slice], np.ndarray]
) -> np.ndarray:
    """Overlap and add the spectra of consecutive slices of `frame_centres`."""
    frames, laps, batch = len(frame_centres(length, size, hop)), size // hop, _BATCH // size
    window = hann(size) * (hop / (hann(size) @ hann(size)))
    audio = np.zeros(((frames + laps) * hop, 2), np.float32)
    for first in range(0, frames, batch):
        sound = fft.irfft(spectra_of(slice(first, min(first + batch, frames))))
        sound *= window
        planes = np.zeros((2, sound.shape[1] + laps, hop), np.float32)
        for lap, part in enumerate(np.split(sound, laps, axis=2)):
            planes[:, lap:][:, : part.shape[1]] += part
        for channel, plane in enumerate(planes):
            audio[first * hop :][: plane.size, channel] += plane.ravel()
    return audio[size - hop :][:length]


def glide(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """From one version of a sound to another, turning each partial's phase so that none cancels."""
    size, hop = 2048, 256
    centres = frame_centres(len(old), size, hop)
    ours, theirs = spectra_at(old, centres, size), spectra_at(new, centres, size)
    share = np.interp(centres, (size / 2, len(old) - size / 2), (0, 1))[:, None]
    apart = np.unwrap(np.angle((theirs * ours.conj()).sum(axis=0)), axis=0)
    apart -= 2 * np.pi * np.rint(apart[len(apart) // 2] / (2 * np.pi))
    both = ((1 - share) * ours + share * theirs * np.exp(-1j * apart)) * np.exp(1j * share * apart)
    return resynthesise(len(old), size, hop, lambda frames: both[:, frames])

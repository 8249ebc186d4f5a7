"""What numpy's FFT lacks. scipy's has it, but takes longer to import than a track to analyse."""

import numpy as np


def real_spectrum(signals: np.ndarray, size: int | None = None) -> np.ndarray:
    """`np.fft.rfft` along the last axis, in the precision of `signals`.

    numpy works in double precision, at half the speed, unless it has a result to scale.
    """
    spectrum = np.fft.rfft(signals, size, norm="forward")
    spectrum *= size or signals.shape[-1]
    return spectrum


def fast_size(least: int) -> int:
    """The smallest size from `least` up that has no prime factor over 5."""
    bits = least.bit_length()
    odd = (3**threes * 5**fives for threes in range(bits) for fives in range(bits))
    return min(part << (-(-least // part) - 1).bit_length() for part in odd if part < 2 * least)

"""Bourke, Coppola & Dorsky's find: a file with nothing above a hard line in its spectrum."""

import numpy as np

FRAME = 2048
_CLIFF_DB = 25  # music fades towards the treble; only a filter drops this far this quickly
_CLIFF_HZ = 1000
_LOWEST_HZ = 3000
_SUSPECT_BELOW_HZ = 17000  # encoders cut near 16 kHz at 128 kbit/s, and at 19 or more from 256
_HIGH_BIT_RATE = 240_000


def power_spectrum(frames: np.ndarray) -> np.ndarray:
    """The summed power (FRAME / 2 + 1,) of (frames, FRAME) samples."""
    return (np.abs(np.fft.rfft(frames * _WINDOW)) ** 2).sum(axis=0)


def bandwidth_hz(power: np.ndarray, rate: int) -> float | None:
    """The highest cliff in a track's mean spectrum; half the rate with none, None for silence."""
    if not power.any():
        return None
    bin_hz = rate / FRAME
    width = max(2, round(_CLIFF_HZ / bin_hz))
    level_db = 10 * np.log10(power / power.max() + 1e-14)
    above_db = np.maximum.accumulate(level_db[::-1])[::-1]  # the strongest bin from here up
    # The median below the cliff keeps a lone tone from passing for the edge of a band.
    windows = np.lib.stride_tricks.sliding_window_view(level_db, width)
    below_db = np.median(windows, axis=1)[: len(level_db) - width - width // 2]
    drop_db = below_db - above_db[width + width // 2 :]
    drop_db[: int(_LOWEST_HZ / bin_hz)] = 0
    cliffs = np.flatnonzero(drop_db > _CLIFF_DB)
    if not len(cliffs):
        return rate / 2
    start = max(0, cliffs[-1] - width // 2)
    return float(np.flatnonzero(level_db > below_db[start] - _CLIFF_DB / 2)[-1] * bin_hz)


def band_limit_warning(
    bandwidth: float | None, rate: int, lossless: bool, bit_rate: float
) -> str | None:
    """For a file whose size promises more treble than it holds. A low rate promises little."""
    if bandwidth is None or bandwidth >= min(_SUSPECT_BELOW_HZ, 0.4 * rate):
        return None
    if not lossless and bit_rate < _HIGH_BIT_RATE:
        return None
    kind = "lossless" if lossless else f"{bit_rate / 1000:.0f} kbit/s"
    return f"{kind} but band-limited: nothing above {bandwidth / 1000:.1f} kHz"


_WINDOW = np.kaiser(FRAME, 12).astype(np.float32)  # side lobes must not fill the empty band

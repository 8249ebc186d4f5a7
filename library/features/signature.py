"""A few hundred bytes that are nearly equal for copies of one recording, in any format."""

import numpy as np

from library.features.fourier import real_spectrum

_WINDOW = 8192
_EVERY_S = 1.7  # no usual bar length, so that the windows fall on all parts of the bar
_MOST_WINDOWS = 160
_FEWEST_WINDOWS = 4
_EDGES_HZ = np.geomspace(150, 4000, 18)
_FLOOR_DB = -50  # below this a codec's noise decides the bits
_MOST_DIFFERENT = 0.15  # share of bits; unrelated tracks differ in about half


def signature(mono: np.ndarray, rate: int, start_s: float, end_s: float) -> bytes:
    """One bit for each band and window: whether the spectrum's slope there rose since the last.

    Windows are counted from where the sound starts, so silence or a codec's delay before it, and
    the volume, change nothing.
    """
    starts = (np.arange(start_s, end_s, _EVERY_S)[:_MOST_WINDOWS] * rate).astype(int)
    starts = starts[starts + _WINDOW <= len(mono)]
    if len(starts) < _FEWEST_WINDOWS:
        return b""
    frames = np.lib.stride_tricks.sliding_window_view(mono, _WINDOW)[starts]
    edges = (_EDGES_HZ * _WINDOW / rate).astype(int)
    spectra = real_spectrum(frames * np.hanning(_WINDOW).astype(np.float32))[:, : edges[-1]]
    bands = np.add.reduceat(np.abs(spectra) ** 2, edges[:-1], axis=1)
    level = np.log(bands + bands.mean() * 10 ** (_FLOOR_DB / 10) + 1e-20)
    return np.packbits(np.diff(np.diff(level, axis=1), axis=0) > 0).tobytes()


def same_recording(a: bytes, b: bytes) -> bool:
    size = min(len(a), len(b))
    different = (int.from_bytes(a[:size]) ^ int.from_bytes(b[:size])).bit_count()
    return different < _MOST_DIFFERENT * 8 * size

"""From any sample format and any number of channels to float stereo."""

from typing import cast

import av
import numpy as np
from numpy.lib.stride_tricks import as_strided

_TYPES = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}
_CEILING = 16.0  # 24 dB over full scale: a float beyond it is damage, not music
_HALF_POWER = 0.5**0.5
# Left and right gains, after ITU-R BS.775. Channels that are not named here go by their side.
_GAINS = {"FL": (1, 0), "FR": (0, 1), "DL": (1, 0), "DR": (0, 1), "LFE": (0, 0), "LFE2": (0, 0)}
_SIDES = {"L": (_HALF_POWER, 0), "R": (0, _HALF_POWER)}
_USUAL_ORDER = ("FL", "FR", "FC", "LFE", "BL", "BR", "SL", "SR")


def stereo_planes(frame: av.AudioFrame) -> np.ndarray:
    """(2, samples) finite float32. Mono goes to both sides at its own level."""
    planes = _float_planes(frame)
    if len(planes) == 1:
        return np.repeat(planes, 2, axis=0)
    return planes if len(planes) == 2 else _downmix(frame.layout) @ planes


def _float_planes(frame: av.AudioFrame) -> np.ndarray:
    dtype = np.dtype(_TYPES[frame.format.name.removesuffix("p")])
    if frame.format.name == "fltp" and frame.layout.nb_channels == 2:
        planes = _in_place(frame)
    else:
        planes = _converted(frame, dtype)
    if dtype.kind == "f" and not -_CEILING <= planes.min() <= planes.max() <= _CEILING:
        return np.where(np.abs(planes) <= _CEILING, planes, np.float32(0))
    return planes


def _in_place(frame: av.AudioFrame) -> np.ndarray:
    """Most decoders give planar float stereo, which needs no copy. The array keeps the frame."""
    left, right = (np.frombuffer(cast(bytes, side), "f4", frame.samples) for side in frame.planes)
    return as_strided(left, (2, len(left)), (right.ctypes.data - left.ctypes.data, left.itemsize))


def _converted(frame: av.AudioFrame, dtype: np.dtype) -> np.ndarray:
    channels, samples = frame.layout.nb_channels, frame.samples
    planes = np.empty((channels, samples), np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        if frame.format.is_planar:
            for row, plane in zip(planes, frame.planes, strict=False):
                row[:] = np.frombuffer(cast(bytes, plane), dtype, samples)
        else:
            packed = np.frombuffer(cast(bytes, frame.planes[0]), dtype, samples * channels)
            planes[:] = packed.reshape(samples, channels).T
    if dtype.kind == "u":
        planes -= 128
    if dtype.kind != "f":
        planes *= 2.0 ** (1 - 8 * dtype.itemsize)
    return planes


def _downmix(layout: av.AudioLayout) -> np.ndarray:
    """(2, channels), scaled so that full-scale channels cannot clip."""
    names = [channel.name for channel in layout.channels]
    if "FL" not in names:  # the file does not say which channel is which
        names = [_USUAL_ORDER[n] if n < len(_USUAL_ORDER) else "FC" for n in range(len(names))]
    centre = _HALF_POWER, _HALF_POWER
    gains = np.array([_GAINS.get(name) or _SIDES.get(name[-1], centre) for name in names]).T
    return (gains / gains.sum(axis=1).max()).astype(np.float32)

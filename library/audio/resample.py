"""Changing the sample rate of a stream of blocks."""

from collections.abc import Iterable, Iterator

import numpy as np
import soxr


def resampled(
    blocks: Iterable[np.ndarray],
    rate: int,
    new_rate: int,
    *,
    channels: int = 2,
    quality: str = "HQ",
) -> Iterator[np.ndarray]:
    """The same sound at another rate, with no delay."""
    if rate == new_rate:
        yield from blocks
        return
    resampler = soxr.ResampleStream(rate, new_rate, channels, quality=quality)
    block = None
    for block in blocks:
        yield resampler.resample_chunk(block)
    if block is not None:
        yield resampler.resample_chunk(block[:0], last=True)

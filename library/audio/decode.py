"""Gapless decoding to stereo. The analysis and the renderer count the same samples."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from library.audio.decoder import Decoder
from library.audio.fingerprint import open_on_clock
from library.audio.resample import resampled
from library.audio.skipping import skip

_RESAMPLER_SETTLES_S = 0.25
_WORTH_SKIPPING_S = 4


def decode(
    path: Path | str,
    *,
    rate: int,
    start_s: float = 0,
    end_s: float | None = None,
    fingerprint: str | None = None,
) -> np.ndarray:
    """Samples round(start_s * rate) up to round(end_s * rate), or as many as the file has.

    Where the times come from a library or a plan, give the `fingerprint` that was stored with them.
    """
    wanted = None if end_s is None else max(0, round(end_s * rate) - round(start_s * rate))
    blocks, count = [np.empty((0, 2), np.float32)], 0
    for block in stream(path, rate=rate, start_s=start_s, fingerprint=fingerprint):
        blocks.append(block)
        count += len(block)
        if wanted is not None and count >= wanted:
            break
    return np.concatenate(blocks)[:wanted]


def stream(
    path: Path | str, *, rate: int | None = None, start_s: float = 0, fingerprint: str | None = None
) -> Iterator[np.ndarray]:
    """Blocks (samples, 2) from sample round(start_s * rate) on, by default at the file's rate."""
    if start_s < 0:
        raise ValueError(f"start_s is {start_s}, before the start of the file")
    # Resampling starts on a whole second, where the samples of any two rates coincide.
    second = max(0, int(start_s - _RESAMPLER_SETTLES_S))
    with _decoder_before(Path(path), second, fingerprint) as (decoder, skipped):
        rate = rate or decoder.rate
        stereo = (np.stack(list(planes), axis=1) for planes in decoder.planes())
        blocks = _without_first(stereo, second * decoder.rate - skipped)
        blocks = resampled(blocks, decoder.rate, rate)
        yield from _without_first(blocks, round(start_s * rate) - second * rate)


@contextmanager
def _decoder_before(
    path: Path, second: int, fingerprint: str | None = None
) -> Iterator[tuple[Decoder, int]]:
    """A decoder that starts no later than `second`, and the number of its first sample."""
    if second >= _WORTH_SKIPPING_S:
        with open_on_clock(path, fingerprint) as source:
            packets = source.packets()
            skipped = skip(source, packets, second - 1)
            if skipped is not None and skipped <= second * source.stream.codec_context.sample_rate:
                yield Decoder(source, packets, skipped), skipped - source.trim
                return
    with open_on_clock(path, fingerprint) as source:
        yield Decoder(source), 0


def _without_first(blocks: Iterable[np.ndarray], samples: int) -> Iterator[np.ndarray]:
    for block in blocks:
        if samples < len(block):
            yield block[samples:]
        samples = max(0, samples - len(block))

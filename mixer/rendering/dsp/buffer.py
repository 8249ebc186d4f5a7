"""Reading any range, front to back, out of audio that arrives in blocks."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

BLOCK = 2**16


class AudioBuffer:
    """Silence stands in for what lies before the first block and after the last."""

    def __init__(self, blocks: Iterable[np.ndarray], start: int = 0) -> None:
        self._blocks = iter(blocks)
        self._held: deque[tuple[int, np.ndarray]] = deque()
        self._end = start

    def peek(self, start: int, end: int) -> np.ndarray:
        """A copy of a range, which can be asked for again."""
        while self._end < end and (block := next(self._blocks, None)) is not None:
            if len(block):
                self._held.append((self._end, block))
                self._end += len(block)
        covered = bool(self._held) and self._held[0][0] <= start and end <= self._end
        audio = (np.empty if covered else np.zeros)((end - start, 2), np.float32)
        for at, block in self._held:
            if at >= end:
                break
            first, last = max(at, start), min(at + len(block), end)
            if first < last:
                audio[first - start : last - start] = block[first - at : last - at]
        return audio

    def read(self, start: int, end: int) -> np.ndarray:
        """A copy of a range. Whatever lies before it is forgotten."""
        while self._held and self._held[0][0] + len(self._held[0][1]) <= start:
            self._held.popleft()
        return self.peek(start, end)

    def play(self, start: int, end: int) -> Iterator[np.ndarray]:
        """A range in blocks of any size up to BLOCK. They are no copies: leave them as they are."""
        while start < end:
            self.read(start, start + 1)
            stop = min(end, start + BLOCK)
            for at, held in self._held:
                if at <= start < at + len(held):
                    block = held[start - at : stop - at]
                    break
            else:
                block = self.peek(start, stop)
            start += len(block)
            yield block

    def take(self, start: int, end: int) -> np.ndarray:
        """A long range, forgotten as it is copied so that it is never held twice."""
        audio, at = np.empty((end - start, 2), np.float32), 0
        for block in self.play(start, end):
            audio[at : at + len(block)] = block
            at += len(block)
        return audio

"""BPM and key tags, in the spellings that taggers use."""

import re
from dataclasses import dataclass

from library.harmony.key import Key, parse_key

_NUMBER = re.compile(r"\d{1,6}(?:[.,]\d+)?")
_SLOWEST_BPM, _FASTEST_BPM = 40, 300


@dataclass(frozen=True)
class Hints:
    """What a file's tags claim. Evidence, never the last word."""

    bpm: float | None = None
    key: Key | None = None


def read_hints(bpm_text: str | None, key_text: str | None) -> Hints:
    return Hints(bpm=_parse_bpm(bpm_text or ""), key=parse_key(key_text or ""))


def _parse_bpm(text: str) -> float | None:
    match = _NUMBER.search(text)
    if not match:
        return None
    bpm = float(match[0].replace(",", "."))
    # A tag that holds only whole numbers is sometimes filled without the point: 14525 is 145.25.
    scales = (1, 10, 100) if match[0].isdigit() else (1,)
    return next((bpm / k for k in scales if _SLOWEST_BPM <= bpm / k <= _FASTEST_BPM), None)

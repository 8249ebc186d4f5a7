"""Keeping one artist's tracks apart."""

import re
from collections.abc import Iterable

import numpy as np

_GUESTS = re.compile(r"\s+[(\[]?(?:feat|ft|featuring)\b.*")


def artist_numbers(artists: Iterable[str | None]) -> np.ndarray:
    """For each track, the number of the first track by its artist. Unknown artists all differ."""
    first: dict[str | int, int] = {}
    names = (_GUESTS.sub("", (artist or "").casefold()).strip() for artist in artists)
    return np.array([first.setdefault(name or k, k) for k, name in enumerate(names)], int)


def crowding(artists: np.ndarray, gap: int) -> np.ndarray:
    """How many pairs by one artist have fewer than `gap` tracks between, along the last axis."""
    count = np.zeros(artists.shape[:-1], int)
    for apart in range(1, min(gap + 1, artists.shape[-1])):
        count += (artists[..., apart:] == artists[..., :-apart]).sum(axis=-1)
    return count


def widest_gap(artists: np.ndarray) -> int:
    """The largest gap that some order of these tracks keeps."""
    counts = np.bincount(artists)
    most, tied = counts.max(), (counts == counts.max()).sum()
    return int((len(artists) - tied) // (most - 1) - 1) if most > 1 else len(artists)

"""Colouring tracks by tempo, key, energy or genre, with a legend that says what is what."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from library.harmony.key import parse_key
from library.track import Track
from mixer.plots.palette import UNLABELLED, hue_colour, key_colour, label_colour
from mixer.text import printable

COLOURINGS = "tempo", "key", "energy", "genre"
_GENRES = 7
_HUES = 228, 188, 125, 58, 28, 350  # cold to hot, in steps that look about equally wide
_BANDS = len(_HUES)


@dataclass(frozen=True)
class Colouring:
    legend: tuple[tuple[str, str], ...]  # names and colours
    entries: dict[int, int]  # by track id, its place in the legend; absent if it has none
    ordered: bool  # the legend is a scale

    def colour(self, tracks: Sequence[Track]) -> str:
        """For tracks that share a spot: their median on a scale, else their commonest entry."""
        known = sorted(self.entries[track.id] for track in tracks if track.id in self.entries)
        if not known:
            return UNLABELLED
        entry = known[len(known) // 2] if self.ordered else Counter(known).most_common(1)[0][0]
        return self.legend[entry][1]


def colouring(tracks: Sequence[Track], by: str) -> Colouring:
    """`by` is one of COLOURINGS. A scale is cut so that its bands hold about as many tracks."""
    if by == "key":
        legend = tuple((str(hour), key_colour(parse_key(f"{hour}A"))) for hour in range(1, 13))
        return Colouring(legend, {t.id: t.key.wheel - 1 for t in tracks if t.key}, False)
    if by == "genre":
        return _by_genre(tracks)
    if by == "tempo":
        return _by_scale({t.id: t.bpm for t in tracks if t.bpm}, 0, "{:.0f}".format)
    energies = {t.id: t.energy for t in tracks if t.energy is not None}
    return _by_scale(energies, 2, "{:.2f}".format)


def _by_scale(values: dict[int, float], digits: int, words: Callable[[float], str]) -> Colouring:
    if not values:
        return Colouring((), {}, True)
    rounded = np.round(list(values.values()), digits)
    starts = np.unique(np.quantile(rounded, np.arange(_BANDS) / _BANDS, method="lower"))
    names = [f"{words(low)}–{words(high)}" for low, high in pairwise(starts)]
    colours = (hue_colour(_HUES[round(k)]) for k in np.linspace(0, _BANDS - 1, len(starts)))
    legend = tuple(zip([*names, f"{words(starts[-1])}+"], colours, strict=True))
    bands = np.searchsorted(starts, rounded, "right") - 1
    return Colouring(legend, dict(zip(values, bands.tolist(), strict=True)), True)


def _by_genre(tracks: Sequence[Track]) -> Colouring:
    genres = {t.id: t.genre.strip().casefold() for t in tracks if t.genre and t.genre.strip()}
    counts = Counter(genres.values())
    places = {name: k for k, (name, _) in enumerate(counts.most_common(_GENRES))}
    legend = [(printable(name), label_colour(chr(ord("A") + k))) for name, k in places.items()]
    legend += [("other", UNLABELLED)] * (len(counts) > _GENRES)
    return Colouring(tuple(legend), {k: places.get(g, _GENRES) for k, g in genres.items()}, False)

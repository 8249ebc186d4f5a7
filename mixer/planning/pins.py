"""Transitions that the user has fixed for a pair of tracks."""

from dataclasses import asdict, fields, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from library.errors import MixerError
from library.track import Track
from mixer.planning.deck import Deck
from mixer.planning.settings import Settings, Wish
from mixer.planning.transition import choose_transition
from mixer.plans.plan import BLEND_STYLES, Plan, Transition
from mixer.plans.timeline import ON_BEAT_S
from mixer.text import track_name

Pins = dict[tuple[str, str], dict[str, Any]]  # by the two tracks' fingerprints


class Pin(NamedTuple):
    out: Track
    into: Track
    transition: Transition


def transition_json(transition: Transition) -> dict[str, Any]:
    """A transition outside any plan, where it has no place in a mix."""
    return {name: v for name, v in asdict(transition).items() if not name.startswith("mix_")}


def transition_in(plan: Plan, a: Track, b: Track) -> Transition:
    for pair, transition in zip(pairwise(plan.tracks), plan.transitions, strict=True):
        if all(
            planned.fingerprint == track.fingerprint or planned.path == track.path
            for planned, track in zip(pair, (a, b), strict=True)
        ):
            return transition
    first, second = (track_name(track.artist, track.title) for track in (a, b))
    raise MixerError(f"{second} does not follow {first} in that plan")


def to_pin(transition: Transition) -> dict[str, Any]:
    kept = transition_json(transition).items()
    return {name: value for name, value in kept if name not in ("cost", "costs", "reason")}


def from_pin(pin: dict[str, Any]) -> Transition:
    """It costs nothing: the user has vouched for it."""
    known = {field.name for field in fields(Transition)}
    return Transition(**{name: pin[name] for name in known & set(pin)}, reason="pinned")


def pinned_transition(a: Deck, b: Deck, pins: Pins, settings: Settings) -> Transition | None:
    """The pair's pin, unless a forced style or a changed grid rules it out."""
    pin = pins.get((a.track.fingerprint, b.track.fingerprint))
    if pin is None:
        return None
    transition = from_pin(pin)
    if settings.style not in (None, transition.style):
        if not (transition.beatmatched and settings.style in BLEND_STYLES):
            return None
        transition = replace(transition, style=settings.style)
    if not transition.beatmatched or (
        _on_beats(a, transition.out_start_s, transition.out_end_s)
        and _on_beats(b, transition.in_start_s, transition.in_end_s)
    ):
        return transition
    wish = Wish(transition.style, transition.bars, transition.out_start_s, transition.in_start_s)
    try:
        moved = choose_transition(a, b, settings, wish)
    except MixerError:
        return None
    return replace(from_pin(to_pin(moved)), reason="pinned, moved onto the new grid")


def _on_beats(deck: Deck, *times_s: float) -> bool:
    grid = deck.analysis.grid
    return grid is not None and all(np.abs(grid.beats_s - t).min() < ON_BEAT_S / 4 for t in times_s)

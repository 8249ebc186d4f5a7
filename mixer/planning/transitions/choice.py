"""The transition for one pair of tracks."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from library.analysis.spans import Spans, Zone
from library.errors import MixerError
from mixer.planning.settings import Settings, Wish
from mixer.planning.transitions.blends import Blends, Side, prepare_side, price_blends
from mixer.planning.transitions.costs import weighted
from mixer.planning.transitions.playable import Playable
from mixer.planning.transitions.reasons import blend_reason, blend_style
from mixer.planning.transitions.safe import next_phrases, safe_transition, why_no_blend
from mixer.plans.plan import BLEND_STYLES, SAFE_STYLES, Transition
from mixer.text import clock, track_name

_PHRASES_TO_WAIT = 3  # for a blend, when asked to leave soon
_SEED_NOISE = 0.02  # in cost: a seed picks among blends that are about this close


def choose_transition(a: Playable, b: Playable, settings: Settings, wish: Wish) -> Transition:
    """The cheapest blend, else a safe transition. A wish for a blend is met or refused."""
    _check_times(a, b, wish)
    style = wish.style or settings.style
    if style in SAFE_STYLES:
        return safe_transition(a, b, settings, wish)
    for leaving, entering in _attempts(a, b, settings, wish):
        blends = price_blends(leaving, [entering], settings)
        if np.isfinite(blends.costs).any():
            return _as_transition(a, b, blends, style, settings)
    if wish.style in BLEND_STYLES or wish.bars is not None:
        raise MixerError(_refusal(a, b, settings, wish))
    return safe_transition(a, b, settings, wish)


def ranked_transitions(
    a: Playable, b: Playable, settings: Settings, limit: int
) -> list[Transition]:
    """The cheapest blends, then the safe transition."""
    blends = price_blends(prepare_side(a, a.exit), [prepare_side(b, b.entry)], settings)
    found: list[Transition] = []
    while len(found) < limit - 1 and np.isfinite(blends.costs).any():
        found.append(_as_transition(a, b, blends, None, replace(settings, seed=None)))
        blends.costs.flat[blends.costs.argmin()] = np.inf
    return [*found, safe_transition(a, b, settings, Wish())]


def _check_times(a: Playable, b: Playable, wish: Wish) -> None:
    for track, time_s in ((a.track, wish.out_s), (b.track, wish.in_s)):
        if time_s is not None and not 0 <= time_s < track.duration_s:
            name = track_name(track.artist, track.title)
            raise MixerError(f"{name} lasts {clock(track.duration_s)}; choose a time within it")


def _attempts(
    a: Playable, b: Playable, settings: Settings, wish: Wish
) -> Iterator[tuple[Side, Side]]:
    """The spans to try, from the most wanted on."""
    if not len(a.lines_s) or not len(b.lines_s):
        return
    exits: list[int | None] = [None]
    if wish.out_s is not None:
        exits = [a.nearest_bar(wish.out_s)]
    elif wish.after_s is not None:
        exits = list(next_phrases(a, wish.after_s)[:_PHRASES_TO_WAIT])
    entry = None if wish.in_s is None else b.nearest_bar(wish.in_s)
    for bars in [wish.bars] if wish.bars else dict.fromkeys([settings.bars, None]):
        in_lengths = sorted({max(bars // 2, 1), bars, 2 * bars}) if bars else None
        entering = _side(b, b.entry, entry, in_lengths)
        for start in exits:
            yield _side(a, a.exit, start, [bars] if bars else None), entering


def _side(playable: Playable, zone: Zone, start: int | None, lengths: list[int] | None) -> Side:
    if start is None:
        return prepare_side(playable, zone, lengths=lengths)
    anywhere = replace(zone, earliest_s=-np.inf, latest_s=np.inf, reach_s=np.inf)
    return prepare_side(playable, anywhere, lengths=lengths, starts=[start])


def _as_transition(
    a: Playable, b: Playable, blends: Blends, style: str | None, settings: Settings
) -> Transition:
    costs = blends.costs
    if settings.seed is not None:
        costs = costs + np.random.default_rng(settings.seed).normal(0, _SEED_NOISE, costs.shape)
    row, column = divmod(int(costs.argmin()), costs.shape[1])
    faults = {
        name: float(np.broadcast_to(fault, costs.shape)[row, column])
        for name, fault in blends.faults.items()
    }
    out, into = blends.out.take(row), blends.into.take(column)
    parts = weighted(faults, settings)
    return Transition(
        *_span_s(a, out),
        *_span_s(b, into),
        beatmatched=True,
        style=style or blend_style(out, into, faults),
        bars=int(out.bars),
        rating=round(max(faults["elaboration"], 0), 4),
        cost=round(sum(parts.values()), 4),
        costs=parts,
        reason=blend_reason(a.track, b.track, out, into, faults),
        out_plays=int(out.plays),
        in_plays=int(into.plays),
    )


def _span_s(playable: Playable, span: Spans) -> tuple[float, float]:
    start = int(span.start)
    return float(playable.lines_s[start]), float(
        playable.lines_s[start + int(span.bars // span.plays)]
    )


def _refusal(a: Playable, b: Playable, settings: Settings, wish: Wish) -> str:
    names = " into ".join(
        track_name(playable.track.artist, playable.track.title) for playable in (a, b)
    )
    free = price_blends(prepare_side(a, a.exit), [prepare_side(b, b.entry)], settings)
    if not np.isfinite(free.costs).any():
        return f"cannot blend {names}: {why_no_blend(a, b, settings)}; a cut or echo-out works"
    lengths = sorted(set(free.out.bars[np.isfinite(free.costs).any(axis=1)].astype(int).tolist()))
    return (
        f"cannot blend {names} {f'for {wish.bars} bars' if wish.bars else 'at that place'}: too "
        f"few sound, trusted bars there; {' or '.join(map(str, lengths))} bars work if the place "
        "is left open"
    )

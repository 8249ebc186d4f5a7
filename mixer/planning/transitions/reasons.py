"""Which kind of blend suits the material, and a few words on why a blend was chosen."""

from library.analysis.spans import Spans
from library.track import Track
from mixer.planning.transitions.costs import tempo_gap

_HAS_BASS = 0.5
_HAS_DRUMS = 0.6  # pulse clarity
_CALM = 0.3  # energy

# Faults from which a listener starts to notice.
KEY_CLASHES = 0.45
_RHYTHMS_CLASH = 0.5
_TWO_LEADS = 0.35
_DOUBTFUL = 0.5
_RHYTHM_WORDS = (
    (0.15, "rhythms interlock"),
    (0.3, "rhythms fit"),
    (_RHYTHMS_CLASH, "rhythms differ"),
)


def blend_style(out: Spans, into: Spans, faults: dict[str, float]) -> str:
    """`out` and `into` are single spans."""
    if max(out.energy, into.energy) < _CALM or max(out.clarity, into.clarity) < _HAS_DRUMS:
        return "crossfade"
    if (
        faults["key"] > KEY_CLASHES
        or faults["voices"] > _TWO_LEADS
        or faults["elaboration"] > _RHYTHMS_CLASH
    ):
        return "filter"  # the sweep keeps the two tracks in different registers
    return "bass-swap" if min(out.bass, into.bass) > _HAS_BASS else "crossfade"


def blend_reason(a: Track, b: Track, out: Spans, into: Spans, faults: dict[str, float]) -> str:
    octaves, gap = tempo_gap(out.bpm, into.bpm)
    percent = 100 * (2 ** float(gap) - 1)
    step = float(into.energy - out.energy)
    words = [
        _rhythm_words(faults["elaboration"], float(min(out.clarity, into.clarity))),
        {-1: "half time", 1: "double time"}.get(int(octaves)),
        f"tempo {percent:+.1f}%" if abs(percent) >= 0.05 else None if octaves else "same tempo",
        _key_words(a, b, faults["key"], float(min(out.pitched, into.pitched))),
        "energy up" if step > 0.2 else "energy down" if step < -0.2 else None,
        "two leads" if faults["voices"] > _TWO_LEADS else None,
        "bar line unsure" if faults["grid"] > _DOUBTFUL else None,
        "looped outro" if out.plays > 1 else None,
        "looped intro" if into.plays > 1 else None,
    ]
    return ", ".join(filter(None, words))


def _rhythm_words(rating: float, clarity: float) -> str:
    if clarity < 0.4:
        return "little pulse on one side"
    return next((words for limit, words in _RHYTHM_WORDS if rating < limit), "rhythms clash")


def _key_words(a: Track, b: Track, clash: float, pitched: float) -> str | None:
    if a.key is not None and a.key == b.key:
        return "same key"
    if clash > KEY_CLASHES:
        return "keys clash"
    if pitched < 0.35:
        return "few notes overlap"
    return "keys agree" if clash < 0.2 and a.key and b.key else None

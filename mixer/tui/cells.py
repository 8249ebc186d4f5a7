"""How a track's facts look in a row. Everything is Rich text, so no tag is read as markup."""

from rich.text import Text

from library.track import Track
from mixer.plans.plan import Transition
from mixer.plots.palette import MIX_IN, MIX_OUT, key_colour
from mixer.text import track_name

GOOD, FAIR, POOR = MIX_IN, "#c9920e", MIX_OUT
UNKNOWN = "–"


def fit(text: Text | str, width: int) -> Text:
    fitted = Text(text) if isinstance(text, str) else text.copy()
    fitted.truncate(max(width, 1), overflow="ellipsis", pad=True)
    return fitted


def key(track: Track) -> Text:
    if track.key is None:
        return Text(f"{UNKNOWN:^4}")
    return Text.assemble(
        (f"{track.key.camelot:>3} ", f"#101010 on {key_colour(track.key, pale=True)}")
    )


def bpm(track: Track) -> str:
    return f"{track.bpm:5.1f}" if track.bpm else f"{UNKNOWN:>5}"


def energy(track: Track) -> Text:
    if track.energy is None:
        return Text(f"{UNKNOWN:<6}")
    halves = max(1, round(track.energy * 12))
    return Text(("━" * (halves // 2) + "╸" * (halves % 2)).ljust(6))


def confidence(track: Track) -> Text:
    sure = track.grid_confidence
    if sure is None:
        return Text(f"{UNKNOWN:>4}")
    return Text.assemble((f"{sure:4.0%}", "" if sure >= 0.8 else FAIR if sure >= 0.5 else POOR))


def track_row(track: Track, width: int, lead: Text | str = "") -> Text:
    """The name, with tempo and key at the right."""
    name = Text.assemble(lead, track_name(track.artist, track.title))
    return Text.assemble(fit(name, width - 12), " ", bpm(track), " ", key(track), " ")


def rating(transition: Transition) -> Text:
    """The elaboration rating, 0 at best."""
    value = transition.rating
    if value is None:
        return Text(f"{UNKNOWN:>4}")
    return Text.assemble((f"{value:.2f}", GOOD if value < 0.15 else FAIR if value < 0.4 else POOR))


def how(transition: Transition) -> str:
    if not transition.beatmatched:
        return transition.style
    return f"{transition.style}, {transition.bars} bar{'s' * (transition.bars != 1)}"

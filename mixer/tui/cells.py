"""How a track's facts look in a row. Everything is Rich text, so no tag is read as markup."""

import colorsys
from functools import cache

from rich.text import Text

from library.harmony.key import Key
from library.track import Track
from mixer.plans.plan import Transition
from mixer.plots.palette import MIX_IN, MIX_OUT, UNLABELLED
from mixer.text import track_name

GOOD, FAIR, POOR = MIX_IN, "#c9920e", MIX_OUT
UNKNOWN = "–"


@cache
def key_colour(key: Key | None, *, pale: bool = False) -> str:
    """The hues run round the Camelot wheel from turquoise at 1 through red at 6 and blue at 10."""
    if key is None:
        return UNLABELLED
    hue = (165 - 30 * (key.wheel - 1)) % 360 / 360
    lightness = (0.76 if key.minor else 0.64) if pale else 0.5
    red, green, blue = (round(255 * x) for x in colorsys.hls_to_rgb(hue, lightness, 0.65))
    return f"#{red:02x}{green:02x}{blue:02x}"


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

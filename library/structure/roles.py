"""What each section does in its track."""

from dataclasses import dataclass

import numpy as np

# Depth is how far a section lies under the most intense one, as a share of the track's range.
_PEAK_DEPTH = 0.12
_LOCAL_PEAK_DEPTH = 0.4  # for a section that its neighbours do not outdo
_CALM_DEPTH = 0.5
_LEAST_RANGE = 0.2  # a track whose intensity varies less than this has no calm sections
_LONGEST_EDGE = 0.25  # share of the track that an intro or outro of several sections may take
_SONG = 0.15  # share of a track with a voice; less is a sample, a shout or a false alarm
_SUNG = 0.3  # and of a section
_CLIMAX = 0.25  # of the strongest claim to be a chorus or drop
_LEAST_CLAIM = 0.05  # the network is surer than it should be, so a full section keeps some claim
_THINNER_DB = 6.0  # a section this much thinner than the fullest has 1/e of its claim
_LEAST_CHORUS = 0.2  # many songs have verses and a bridge, and no chorus
_TAG_BARS = 4  # so little that is new at the very end is an ending, however full
_VERSE = 0.3
_BY_INTENSITY = "build", "peak", "break"


@dataclass(frozen=True, eq=False)
class Parts:
    """A track's sections. Each array has one entry a section; the last five are means over bars."""

    groups: np.ndarray  # equal for sections that repeat each other
    bars: np.ndarray
    intensity: np.ndarray
    fullness_db: np.ndarray  # the mean level of the bands above the bass
    sung: np.ndarray
    chorus: np.ndarray  # the network's probabilities
    verse: np.ndarray


def name_roles(parts: Parts, *, has_beat: bool) -> list[str]:
    """One role for each section. Verses, bridges and choruses are sung, and a drop needs a beat."""
    top, low = parts.intensity.max(), np.percentile(parts.intensity.repeat(parts.bars), 10)
    depth = (top - parts.intensity) / max(top - low, _LEAST_RANGE)
    is_song = np.average(parts.sung, weights=parts.bars) >= _SONG
    sung = is_song & (parts.sung >= _SUNG)
    climax = _climaxes(parts, is_song=is_song)
    roles = [_by_intensity(depth, section) for section in range(len(depth))]
    for section, group in enumerate(parts.groups):
        if climax[section] and sung[climax & (parts.groups == group)].any():
            roles[section] = "chorus"
        elif climax[section]:
            roles[section] = "drop" if has_beat else "peak"
        elif sung[section] and parts.verse[section] >= _VERSE:
            roles[section] = "verse"
        elif sung[section] and 0 < section < len(roles) - 1:
            roles[section] = "bridge"
    order = np.arange(len(depth))
    for role, inwards in ("intro", order), ("outro", order[::-1]):
        if is_song and len(roles) > 2 and roles[inwards[0]] == "peak":
            roles[inwards[0]] = "break"  # what frames a song need not be calm
        _mark_edge(roles, role, inwards, parts, depth)
    return roles


def _climaxes(parts: Parts, *, is_song: bool) -> np.ndarray:
    """Which sections are a chorus or drop. One part played throughout has none."""
    if not parts.groups.any() or (is_song and parts.chorus.max() < _LEAST_CHORUS):
        return np.zeros(len(parts.bars), bool)
    thinner_db = parts.fullness_db.max() - parts.fullness_db
    claims = (parts.chorus + _LEAST_CLAIM) * np.exp(-thinner_db / _THINNER_DB)
    if parts.bars[-1] <= _TAG_BARS and parts.groups[-1] not in parts.groups[:-1]:
        claims[-1] = 0
    return claims >= _CLIMAX * claims.max()


def _by_intensity(depth: np.ndarray, section: int) -> str:
    highest = depth[section] <= depth[max(section - 1, 0) : section + 2].min() + _PEAK_DEPTH / 2
    if depth[section] <= (_LOCAL_PEAK_DEPTH if highest else _PEAK_DEPTH):
        return "peak"
    fell = section > 0 and depth[section] > depth[section - 1]
    rises = section + 1 < len(depth) and depth[section + 1] < depth[section]
    lifts = rises and not (fell and depth[section] > _CALM_DEPTH)
    if lifts or (not fell and depth[section] > _LOCAL_PEAK_DEPTH):
        return "build"
    last = section + 1 == len(depth)
    return "break" if last or depth[section] > _LOCAL_PEAK_DEPTH else "peak"


def _mark_edge(
    roles: list[str], role: str, order: np.ndarray, parts: Parts, depth: np.ndarray
) -> None:
    """From one end inwards: the first build or break, then its turns and what stays calm."""
    shares = np.cumsum(parts.bars[order]) / parts.bars.sum()
    for count, section in enumerate(order):
        inner = count > 0 and (shares[count] > _LONGEST_EDGE or depth[section] <= _CALM_DEPTH)
        again = count > 0 and parts.groups[section] == parts.groups[order[count - 1]]
        again = again and shares[count] <= _LONGEST_EDGE and roles[section] in _BY_INTENSITY
        if not again and (inner or roles[section] not in ("build", "break")):
            return
        roles[section] = role

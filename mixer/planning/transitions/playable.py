"""A track made ready to play: where it may enter, and where it may leave."""

from dataclasses import dataclass, replace

import numpy as np

from library.analysis.result import Analysis
from library.analysis.spans import Zone, music_extent_s, zones
from library.features.levels import WAVEFORM_RATE
from library.harmony.key import Key
from library.track import Track

_FADED = 0.125  # of the track's loud level: 18 dB down
_EXCERPT_SLACK = 0.15  # an excerpt may run over by this share at each end, to reach a phrase
_OVERLAP_SHARE = 0.1  # so much more is set aside, since spans fall short more often than over


@dataclass(frozen=True, eq=False)
class Playable:
    track: Track
    analysis: Analysis
    entry: Zone
    exit: Zone

    @classmethod
    def load(cls, track: Track, analysis: Analysis, play_time_s: float | None) -> "Playable":
        return cls(track, analysis, *_playing_zones(analysis, play_time_s))

    def between(self, entered_s: float | None, leaves_s: float | None) -> "Playable":
        """Keep clear of an entry or an exit that the user has placed."""
        entry, exit = self.entry, self.exit
        if entered_s is not None and entered_s > exit.earliest_s:
            whole = _playing_zones(self.analysis, None)[1]
            exit = replace(whole, earliest_s=max(entered_s, whole.earliest_s))
        if leaves_s is not None and leaves_s < entry.latest_s:
            whole = _playing_zones(self.analysis, None)[0]
            entry = replace(whole, latest_s=min(leaves_s, whole.latest_s))
        return replace(self, entry=entry, exit=exit)

    def transposed(self, semitones: int) -> "Playable":
        key, bars = self.track.key, self.analysis.bars
        if not semitones or key is None or bars is None:
            return self
        track = replace(self.track, key=Key((key.tonic + semitones) % 12, key.minor))
        bars = replace(bars, chroma=np.roll(bars.chroma, semitones, axis=1))
        return replace(self, track=track, analysis=replace(self.analysis, bars=bars))

    @property
    def lines_s(self) -> np.ndarray:
        """The bar lines; none without a grid."""
        grid = self.analysis.grid
        return grid.downbeats_s[: grid.bars + 1] if grid and grid.bars else np.zeros(0)

    def nearest_bar(self, time_s: float) -> int:
        return int(np.abs(self.lines_s[:-1] - time_s).argmin())


def _playing_zones(analysis: Analysis, play_time_s: float | None) -> tuple[Zone, Zone]:
    """Where the track enters and leaves. They depend on no neighbour, so any two spans agree."""
    start_s, end_s = _extent_s(analysis)
    if play_time_s is None or (length_s := play_time_s * (1 + _OVERLAP_SHARE)) >= end_s - start_s:
        return zones(start_s, end_s)
    start_s = _liveliest_start_s(analysis, start_s, end_s - length_s, length_s)
    return zones(start_s, start_s + length_s, _EXCERPT_SLACK)


def _extent_s(analysis: Analysis) -> tuple[float, float]:
    levels = analysis.levels
    if analysis.grid is not None and analysis.bars is not None and analysis.grid.bars:
        start_s, end_s = music_extent_s(analysis.grid, analysis.bars, analysis.structure)
        # Bars and sections run on through a silent lead-in, which would be dead air in a mix.
        if max(start_s, levels.sound_start_s) < min(end_s, levels.sound_end_s):
            return max(start_s, levels.sound_start_s), min(end_s, levels.sound_end_s)
        return start_s, end_s
    if levels.sound_end_s <= levels.sound_start_s:
        return 0.0, analysis.duration_s
    loud = np.flatnonzero(levels.waveform >= _FADED * np.percentile(levels.waveform, 90))
    end_s = min(float(loud[-1] + 1) / WAVEFORM_RATE, levels.sound_end_s)
    return levels.sound_start_s, end_s if end_s > levels.sound_start_s else levels.sound_end_s


def _liveliest_start_s(analysis: Analysis, first_s: float, last_s: float, length_s: float) -> float:
    """The mix-in point from which an excerpt holds the most energy."""
    if analysis.grid is None or analysis.bars is None:
        return first_s
    lines_s, energy = analysis.grid.downbeats_s[: analysis.grid.bars], analysis.bars.energy
    starts_s = [float(lines_s[bar]) for bar in analysis.structure.mix_in_bars]
    return max(
        (start_s for start_s in starts_s if start_s <= last_s),
        key=lambda start_s: energy[(lines_s >= start_s) & (lines_s < start_s + length_s)].mean(),
        default=first_s,
    )

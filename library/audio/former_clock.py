"""The clock on which release 0.1 counted the times of a file, where that was another.

A fingerprint also names the clock on which stored times are counted. Two kinds of file have had
two clocks, since release 0.1 played samples in them that are no part of the music: the padding of
an MP3 from iTunes (before PyAV 19), and silence where an Opus file's timestamps wobble.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class FormerClock:
    """The fingerprint that release 0.1 gave a file, and what it played that is now left out."""

    fingerprint: str
    extras_s: tuple[tuple[float, float], ...]  # the start and length of each, on that clock

    def present_s(self, former_s: float) -> float:
        """The time at which the same sound comes now."""
        passed_s = sum(min(max(former_s - at_s, 0), length_s) for at_s, length_s in self.extras_s)
        return former_s - passed_s

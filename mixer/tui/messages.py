"""What the panes tell the main screen."""

from dataclasses import dataclass

from textual.message import Message

from library.track import Track
from mixer.plans.plan import Plan


@dataclass
class Pointed(Message):
    """The cursor has moved to a track."""

    track: Track


@dataclass
class Chosen(Message):
    """The user wants to go to a track, and hear it."""

    track: Track


@dataclass
class PlanWanted(Message):
    """The user wants to hear a plan from a time in the mix."""

    plan: Plan
    tracks: tuple[Track, ...]
    at_s: float

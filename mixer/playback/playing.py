"""Playing a plan from start to finish."""

import time
from collections.abc import Callable
from dataclasses import replace

from mixer.plans.plan import Plan
from mixer.playback.device import LATENCY_S
from mixer.playback.player import LIVE_SOUND, NoAudioDevice, Player
from mixer.rendering.preflight import check_files
from mixer.rendering.settings import Sound

_POLL_S = 0.1


def play(
    plan: Plan,
    start_s: float = 0.0,
    *,
    loudness_lufs: float = Sound.loudness_lufs,
    on_track: Callable[[int, float], None] | None = None,
) -> None:
    """Play `plan` through the sound card from `start_s` of the mix, and return when it ends.

    `on_track` is given each track's number, from 0, and the time in the mix as it takes over.
    A device that goes away raises `MixerError` within seconds.
    """
    # Reading every file through would hold up the first sound, so that waits until it plays.
    check_files(plan.tracks, contents=False)
    with Player(sound=replace(LIVE_SOUND, loudness_lufs=loudness_lufs)) as player:
        player.play(plan, start_s)
        while player.playing and not (player.sounding or player.error):
            time.sleep(_POLL_S)
        check_files(plan.tracks)
        announced = None
        while not player.finished and (now := player.position):
            if isinstance(error := player.error, NoAudioDevice):
                raise error
            if now.index != announced and on_track:
                on_track(announced := now.index, now.mix_s)
            time.sleep(_POLL_S)
        if player.error:
            raise player.error
        time.sleep(LATENCY_S)

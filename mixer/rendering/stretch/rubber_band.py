"""Stretching by the `rubberband` program: its R2 engine when fast, R3 when fine."""

import subprocess

import numpy as np
import pyrubberband

from library.errors import MixerError
from mixer.rendering.dsp.fades import SPLICE, likeness, splice
from mixer.rendering.settings import RATE, Quality
from mixer.rendering.stretch.warp import Warp

# R2 moves a key frame back to the start of its input hop, which puts a beat up to 7 ms late.
# The hop is 256 samples whenever the whole input is longer than the output, so that is arranged
# with silence, and key frames are put where R2 has no need to move them.
_R2_HOP = 256
_SMEAR, _STRIKE = 1280, 896  # samples restored before an attack and after it
_SHARP = 1.5  # a smaller rise hides its own smear
_SLACK = 80  # samples by which R2 may miss a key frame
_IN_PHASE = 0.5
_HEADROOM = 0.5  # pyrubberband hands audio over as 16-bit files, which would clip


def stretch(audio: np.ndarray, warp: Warp, quality: Quality) -> np.ndarray:
    source = np.rint(warp.source / _R2_HOP).astype(int) * _R2_HOP
    target = source + warp.target - warp.source
    silence = max(0, warp.length - len(audio)) + _R2_HOP if quality == "fast" else 0
    scale = _HEADROOM / max(float(np.abs(audio).max()), 1e-6)
    padded = np.pad(audio * scale, ((0, silence), (0, 0)))
    key_frames = [*zip(source.tolist(), target.tolist(), strict=True), (len(padded), warp.length)]
    options = {"--fine": ""} if quality == "fine" else {"--no-threads": ""}
    try:
        stretched = pyrubberband.timemap_stretch(padded, RATE, key_frames, rbargs=options)
    except (subprocess.CalledProcessError, RuntimeError, OSError) as error:
        raise MixerError(
            "the rubberband program failed (it needs room in the temporary folder, and version 3 "
            "for the fine quality); use the built-in engine",
            flag="--engine builtin",
        ) from error
    stretched = stretched[: warp.length] / scale
    stretched = np.pad(stretched, ((0, warp.length - len(stretched)), (0, 0)))
    if quality == "fast":
        _restore_attacks(audio, stretched, warp)
    return stretched


def _restore_attacks(audio: np.ndarray, stretched: np.ndarray, warp: Warp) -> None:
    """R2 smears an attack backwards, but falls in phase with the source on it: paste that in."""
    for source, target in zip(warp.source[warp.struck], warp.target[warp.struck], strict=True):
        attack = audio[source - _SMEAR : source + _STRIKE].copy()
        treble = np.diff(attack, axis=0)
        if np.std(treble[_SMEAR:]) <= _SHARP * np.std(treble[:_SMEAR]):
            continue
        near = stretched[target - _SLACK : target + _STRIKE + _SLACK].ravel()
        landed = target - _SLACK + np.correlate(near, attack[_SMEAR:].ravel())[::2].argmax()
        place = stretched[landed - _SMEAR : landed + _STRIKE]
        if likeness(attack[-SPLICE:], place[-SPLICE:]) > _IN_PHASE:
            attack[:SPLICE] = splice(place[:SPLICE], attack[:SPLICE])
            attack[-SPLICE:] = splice(attack[-SPLICE:], place[-SPLICE:])
            place[:] = attack

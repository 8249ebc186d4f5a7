"""What each stretch engine does to kicks, held notes and real music, and how fast it runs."""

import os
import shutil
import time
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.measure import arguments, report
from library.audio.decode import decode
from library.track import EXTENSIONS
from mixer.rendering.dsp.spectra import power, spectra_at
from mixer.rendering.settings import RATE, Sound
from mixer.rendering.stretch.engines import stretch
from mixer.rendering.stretch.warp import MARGIN

_BEATS = np.rint((0.5 + np.arange(24) * 60 / 124) * RATE).astype(int)
_TIMES_S = np.arange(_BEATS[-1] + RATE) / RATE
_CHORD_HZ = np.array([220, 277.2, 329.6, 440, 554.4, 659.3, 1108.7, 1661])
_CHORD = 0.02 * np.sin(2 * np.pi * _CHORD_HZ * _TIMES_S[:, None] + _CHORD_HZ).sum(axis=1)
_EXCERPTS = 10
_FRAME = 2048
_STRETCHES = 0.96, 1.04
_ATTACK, _SEARCH = RATE // 20, RATE // 100


def run(music: Path) -> dict[str, float]:
    paths = sorted(path for path in music.iterdir() if path.suffix.lower() in EXTENSIONS)
    excerpts = [decode(path, rate=RATE, start_s=30, end_s=38) for path in paths[:_EXCERPTS]]
    excerpts = [excerpt for excerpt in excerpts if len(excerpt) == 8 * RATE]
    engines = ["builtin", "rubberband"] if shutil.which("rubberband") else ["builtin"]
    return {
        f"{engine}_{quality}_{name}": figure
        for engine in engines
        for quality in ("fast", "fine")
        for name, figure in (
            _measure(Sound(engine, quality)) | _on_music(excerpts, Sound(engine, quality))
        ).items()
    }


def _measure(sound: Sound) -> dict[str, float]:
    music, kicks, noises_db = _CHORD + _kicks(), [], []
    started = _cpu_s()
    results = [_stretched(music, ratio, sound) for ratio in _STRETCHES]
    speed = len(_STRETCHES) * _TIMES_S[-1] / (_cpu_s() - started)
    for ratio, (result, beats) in zip(_STRETCHES, results, strict=True):
        kicks += [_match(music, result, *beat) for beat in zip(_BEATS, beats, strict=True)]
        noises_db.append(_noise_db(_stretched(_CHORD, ratio, sound)[0]))
    likeness, late = np.transpose(kicks)
    return {
        "kick_likeness": float(np.median(likeness)),
        "worst_kick_ms": 1000 * float(np.abs(late).max()) / RATE,
        "chord_noise_db": max(noises_db),
        "times_real_time": speed,
    }


def _on_music(excerpts: list[np.ndarray], sound: Sound) -> dict[str, float]:
    """Medians over excerpts made 4% longer, of each frame against the one that it came from."""
    errors_db, shifts = [], []
    for audio in excerpts:
        source = np.linspace(MARGIN, len(audio) - MARGIN, 17).astype(int)
        target = np.rint(MARGIN + (source - MARGIN) * _STRETCHES[1]).astype(int)
        was = np.arange(source[1], source[-2], _FRAME // 2)
        before = _mid_and_side(audio, was)
        after = _mid_and_side(stretch(audio, source, target, sound), np.interp(was, source, target))
        errors_db.append(10 * np.log10(np.square(after - before).sum() / np.square(before).sum()))
        # The share of each partial that lies in the side signal says where in the image it is.
        widths = [side / (mid + side + 1e-9) for mid, side in (before, after)]
        weights = np.square(before).sum(axis=0)
        shifts.append(np.average(np.abs(widths[1] - widths[0]), weights=weights))
    return {
        "spectral_error_db": float(np.median(errors_db)),
        "image_shift": float(np.median(shifts)),
    }


def _mid_and_side(audio: np.ndarray, centres: np.ndarray) -> np.ndarray:
    left, right = audio.T
    both = (np.column_stack([sound, sound]) for sound in (left + right, left - right))
    return np.sqrt([power(spectra_at(sound, centres.astype(int), _FRAME)) for sound in both])


def _kicks() -> np.ndarray:
    t = _TIMES_S[: RATE // 4]
    thump = np.sin(2 * np.pi * (50 * t + 2.7 * (1 - np.exp(-t / 0.025)))) * np.exp(-t / 0.07)
    click = np.random.default_rng(0).normal(0, 0.3, len(t)) * np.exp(-t / 0.003)
    audio = np.zeros(len(_TIMES_S))
    audio[_BEATS[:, None] + np.arange(len(t))] = 0.4 * (thump + click)
    return audio


def _stretched(mono: np.ndarray, ratio: float, sound: Sound) -> tuple[np.ndarray, np.ndarray]:
    source = np.r_[MARGIN, _BEATS, len(mono) - MARGIN]
    target = np.rint(MARGIN + (source - MARGIN) * ratio).astype(int)
    audio = np.column_stack([mono, mono]).astype(np.float32)
    return stretch(audio, source, target, sound)[:, 0], target[1:-1]


def _match(music: np.ndarray, result: np.ndarray, was: int, due: int) -> tuple[float, int]:
    """The correlation of a kick's first 50 ms with the original, and how late that fits best."""
    kick, near = music[was:][:_ATTACK], result[due - _SEARCH : due + _ATTACK + _SEARCH]
    energies = signal.convolve(near**2, np.ones(_ATTACK), "valid") * (kick @ kick)
    likeness = signal.correlate(near, kick, "valid") / np.sqrt(energies)
    return float(likeness.max()), int(likeness.argmax()) - _SEARCH


def _noise_db(chord: np.ndarray) -> float:
    """The share of the power that lies over 2 Hz from every note."""
    hz, power = signal.periodogram(chord[RATE:-RATE], RATE, "hann")
    stray = np.abs(hz[:, None] - _CHORD_HZ).min(axis=1) > 2
    return float(10 * np.log10(power[stray].sum() / power.sum()))


def _cpu_s() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


if __name__ == "__main__":
    report(run(arguments(__doc__).parse_args().music))

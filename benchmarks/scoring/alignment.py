"""How closely two tracks' true beats meet in the rendered audio.

Copies of both tracks lose their top octave, and get a short tone up there on every true beat, each
at a pitch of its own. The copies are indexed, planned and rendered, and the tones are found again.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy import ndimage, signal

import mixer
from benchmarks.scoring.grids import close_in_tempo
from benchmarks.scoring.trial import Figures, Scores, Song, Trial, pair_name
from library.audio.decode import decode

RATE = 44100
MARKS_HZ = 15_000, 18_000
_MARK_S, _MARK_LEVEL = 0.008, 0.08
_REACH_HZ = 1300  # holds a mark that is off by more than a semitone
_PAIRS = 5
_CONTEXT_S = 20


def score_alignment(trial: Trial) -> Scores:
    """Five pairs that are 2 to 6% apart. Gives the median pair, and the worst."""
    pairs = close_in_tempo(trial, 0.02, 0.06)[: min(_PAIRS, trial.pairs)]
    each = {pair_name(*pair): _measure(pair, trial.sound) for pair in pairs}
    overall = {}
    for name in "offset_ms", "wobble_ms", "pitch_cents":
        if values := [row[name] for row in each.values() if name in row]:
            overall |= {name: float(np.median(values)), f"worst_{name}": max(values)}
    return Scores(each, overall)


def _measure(pair: tuple[Song, Song], sound: mixer.Sound) -> Figures:
    with tempfile.TemporaryDirectory() as name, mixer.Library(Path(name) / "library.db") as library:
        paths = [Path(name) / f"{hz}.wav" for hz in MARKS_HZ]
        for song, hz, path in zip(pair, MARKS_HZ, paths, strict=True):
            music = soxr.resample(decode(song.truth.path, rate=RATE // 2), RATE // 2, RATE)
            music *= 0.7 / np.abs(music).max()
            soundfile.write(path, music + marks(song.truth.grid.beats_s, hz, len(music)), RATE)
        planner = mixer.Planner(library, mixer.Settings(style="crossfade"))
        plan = planner.plan(mixer.index(library, paths).tracks)
        (way,), (a, b) = plan.transitions, plan.tracks
        if not way.beatmatched:
            return {"measured": False}
        # Only the overlap is looked at, so most of both tracks need not be rendered.
        a = replace(a, start_s=max(a.start_s, way.out_start_s - _CONTEXT_S))
        b = replace(b, end_s=min(b.end_s, way.in_end_s + _CONTEXT_S))
        mixer.save_plan(replace(plan, tracks=(a, b)), Path(name) / "plan.json")
        plan = mixer.load_plan(Path(name) / "plan.json")  # with its times in the mix worked out
        audio, _ = soundfile.read(mixer.render(plan, Path(name) / "mix.wav", sound=sound)[0])
    (way,) = plan.transitions
    faint_s = (way.mix_end_s - way.mix_start_s) / 5  # at either end of the fade
    first, last = (round(RATE * s) for s in (way.mix_start_s + faint_s, way.mix_end_s - faint_s))
    return overlap_figures(audio[first:last].mean(axis=1))


def marks(beats_s: np.ndarray, hz: float, samples: int) -> np.ndarray:
    """(samples, 1) of silence with a tone centred on each beat."""
    half, audio = round(_MARK_S * RATE / 2), np.zeros((samples, 1), np.float32)
    tone = _MARK_LEVEL * np.cos(2 * np.pi * hz / RATE * np.arange(-half, half + 1))
    tone *= signal.windows.hann(len(tone))
    for centre in np.rint(beats_s * RATE).astype(int):
        if half <= centre < samples - half:
            audio[centre - half : centre + half + 1, 0] = tone
    return audio


def overlap_figures(mono: np.ndarray) -> Figures:
    """From audio in which both tracks' marks sound."""
    (out_s, out_cents), (in_s, in_cents) = (_found_marks(mono, hz) for hz in MARKS_HZ)
    if min(len(out_s), len(in_s)) < 5:
        return {"measured": False}
    gaps_ms = 1000 * (in_s - out_s[1:-1, None])  # the first and last may have lost their partners
    gaps_ms = gaps_ms[np.arange(len(gaps_ms)), np.abs(gaps_ms).argmin(axis=1)]
    usual_ms = np.median(gaps_ms)
    return {
        "measured": True,
        "offset_ms": abs(usual_ms),
        "wobble_ms": np.quantile(np.abs(gaps_ms - usual_ms), 0.95),
        "pitch_cents": max(abs(out_cents), abs(in_cents)),
    }


def _found_marks(mono: np.ndarray, hz: float) -> tuple[np.ndarray, float]:
    """Their times, and how far their pitch is from `hz`, in cents."""
    lowered = mono * np.exp(-2j * np.pi * hz / RATE * np.arange(len(mono)))
    lowered = signal.fftconvolve(lowered, signal.firwin(255, _REACH_HZ, fs=RATE), "same")
    power = ndimage.uniform_filter1d(np.abs(lowered) ** 2, round(_MARK_S * RATE / 2))
    peaks, _ = signal.find_peaks(power, height=power.max() / 100, distance=0.2 * RATE)
    off_hz = np.angle(np.vdot(lowered[:-1], lowered[1:])) * RATE / (2 * np.pi)
    return peaks / RATE, 1200 * np.log2(1 + off_hz / hz)

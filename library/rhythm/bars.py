"""What each bar of a track holds."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from library.features.frames import frame_means
from library.rhythm.elaboration import complexity, elaboration_matrix
from library.rhythm.grid import Grid

if TYPE_CHECKING:
    from library.features.spectrograms import Features

STEPS_PER_BEAT = 24  # holds both 32nd notes and triplets
TIMBRE_SIZE = 8
_LOUD_PERCENTILE = 85
_BASS_HZ = 130
_TINY = 1e-12

# Each pair is the measurement that scores 0 and the one that scores 1.
_AUDIBLE_DB = -45, -30
_BASS_DB = -22, -8
_CONTRAST = 0.25, 0.8  # deviation of the flux over its mean; steady noise stays under 0.25
_REPETITION = 0.25, 0.7  # correlation; unrelated bars reach 0.25 by chance
_PITCHED = 0.008, 0.03  # spread of the chroma over the whole spectrum; drums stay near 0.008
_FULLNESS = 0.18, 0.47  # these two span quiet intros to the drops of dance music
_ACTIVITY = 0.3, 1.6


@dataclass(frozen=True, eq=False)
class Bars:
    segments: np.ndarray  # (bars, beats_per_bar * STEPS_PER_BEAT) onset envelopes, 0 to 1
    clarity: np.ndarray  # (bars,) 0 for noise or silence, 1 for a clean pulse
    level_db: np.ndarray  # (bars,) relative to the track's loud bars
    energy: np.ndarray  # (bars,) 0 calm to 1 intense, comparable between tracks
    chroma: np.ndarray  # (bars, 12)
    pitched: np.ndarray  # (bars,) 0 for drums alone, 1 for clear notes
    timbre: np.ndarray  # (bars, coefficients)
    elaboration: np.ndarray  # (bars, bars) Parry & Essa's equation 1, row against column
    complexity: np.ndarray  # (bars,) their equation 3
    bass: np.ndarray  # (bars,) 0 for an empty low end, 1 for a full kick or bass line


def measure_bars(features: "Features", grid: Grid) -> Bars:
    # Imported late: the store loads `Bars`, and must not wait for the resampler.
    from library.features.spectrograms import FRAME_RATE, PITCH_RATE, mel_centres_hz

    lines_s = grid.downbeats_s[: grid.bars + 1]
    flux = frame_means(features.onsets.sum(axis=1), _step_edges_s(grid) * FRAME_RATE)
    flux = flux.reshape(grid.bars, grid.beats_per_bar * STEPS_PER_BEAT)
    power = frame_means(np.square(features.mel), lines_s * FRAME_RATE)
    level_db = _decibels(power.sum(axis=1))
    loud_db = np.percentile(level_db, _LOUD_PERCENTILE) if grid.bars else 0.0
    level_db -= loud_db
    audible = _ramp(level_db, *_AUDIBLE_DB)
    segments = _attacks(flux)
    chroma = frame_means(features.chroma, lines_s * PITCH_RATE)
    loudness = frame_means(np.sqrt(features.pitches[:, 12:]).sum(axis=1), lines_s * PITCH_RATE)
    elaboration = elaboration_matrix(segments)
    bass_db = _decibels(power[:, mel_centres_hz() < _BASS_HZ].sum(axis=1)) - loud_db
    return Bars(
        segments=segments,
        clarity=audible * _clarity(flux, segments),
        level_db=level_db,
        energy=_energy(power, flux.mean(axis=1), loud_db),
        chroma=chroma / (chroma.max(axis=1, keepdims=True) + _TINY),
        pitched=audible * _ramp(np.ptp(chroma, axis=1) / (loudness + _TINY), *_PITCHED),
        timbre=_timbre(power),
        elaboration=elaboration,
        complexity=complexity(elaboration),
        bass=_ramp(bass_db, *_BASS_DB),
    )


def _step_edges_s(grid: Grid) -> np.ndarray:
    """Where the steps of all bars begin and end, following the beats. Step 0 straddles the line."""
    lines = np.flatnonzero(grid.positions == 0)[: grid.bars + 1]
    steps = grid.beats_per_bar * STEPS_PER_BEAT
    if not grid.bars:
        return np.zeros(1)
    beats = np.interp((np.arange(grid.bars * steps + 1) - 0.5) / steps, range(len(lines)), lines)
    edges_s = np.interp(beats, range(len(grid.beats_s)), grid.beats_s)
    edges_s[0] = 2 * edges_s[1] - edges_s[2]
    return edges_s


def _attacks(flux: np.ndarray) -> np.ndarray:
    """What rises above each bar's steady flux, scaled to a peak of 1 as Parry & Essa do."""
    attacks = np.maximum(flux - flux.mean(axis=1, keepdims=True), 0)
    return attacks / (attacks.max(axis=1, keepdims=True) + _TINY)


def _clarity(flux: np.ndarray, segments: np.ndarray) -> np.ndarray:
    """A pulse has attacks that stand out, and that come again a beat, two beats or a bar away."""
    contrast = _ramp(flux.std(axis=1) / (flux.mean(axis=1) + _TINY), *_CONTRAST)
    centred = segments - segments.mean(axis=1, keepdims=True)
    centred /= np.linalg.norm(centred, axis=1, keepdims=True) + _TINY
    echoes = [np.roll(centred, beats * STEPS_PER_BEAT, axis=1) for beats in (1, 2)]
    echoes += [np.roll(centred, bars, axis=0) for bars in (-1, 1)]
    repetition = np.max([(centred * echo).sum(axis=1) for echo in echoes], axis=0)
    return np.sqrt(contrast * _ramp(repetition, *_REPETITION))


def _energy(power: np.ndarray, flux: np.ndarray, loud_db: float) -> np.ndarray:
    """How full and how busy each bar is, once the track is levelled as the renderer will."""
    gain = 10 ** (-loud_db / 20)
    fullness = np.cbrt(np.sqrt(power) * gain).mean(axis=1)
    activity = flux * np.cbrt(gain)
    return ((_ramp(fullness, *_FULLNESS) + _ramp(activity, *_ACTIVITY)) / 2).astype(np.float32)


def _timbre(power: np.ndarray) -> np.ndarray:
    """Cepstral coefficients, without the level. Their distance is an RMS difference in dB."""
    spectrum_db = _decibels(power + 1e-6 * power.max(axis=1, keepdims=True))
    bands = power.shape[1]
    angles = np.pi / bands * np.outer(np.arange(bands) + 0.5, np.arange(1, 1 + TIMBRE_SIZE))
    return (spectrum_db @ np.cos(angles) * (np.sqrt(2) / bands)).astype(np.float32)


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(power + _TINY)


def _ramp(values: np.ndarray, zero: float, one: float) -> np.ndarray:
    return np.clip((values - zero) / (one - zero), 0, 1)

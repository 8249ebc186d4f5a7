"""Bourke, Coppola & Dorsky, Music Visualization and Analysis."""

import numpy as np

from library.features import hamming as spectra
from library.features.spectrograms import SAMPLE_RATE
from library.rhythm.beat_reading import read_tempo
from library.rhythm.beat_spectrum import diagonal_autocorrelation
from mixer.methods.findings import Findings
from mixer.methods.subject import Subject
from mixer.plots.pictures import Axis, Curves, HeatMap

_LAG_S = 4.0
_ORDERS = 50, 10  # the paper's good filter and its poor one
_SHOWN_SAMPLES = 200
_RESPONSE_FFT = 1024
_DEEPEST_DB = -80


def tempo(subject: Subject) -> Findings:
    frames, rate = spectra.hamming_frames(subject.mono, SAMPLE_RATE)
    spectrum = diagonal_autocorrelation(frames, rate, longest_lag_s=_LAG_S)
    bpm, longest_s = read_tempo(spectrum), float(spectrum.lags_s[-1])
    picture = Curves(
        "Beat spectrum and its tempo",
        Axis("lag (s)", 0, longest_s),
        "B(l)",
        {"B(l)": spectrum.values},
        tuple(np.arange(60 / bpm, longest_s, 60 / bpm)) if bpm else (),
    )
    return Findings((picture,), {"bpm": bpm})


def spectrogram(subject: Subject) -> Findings:
    bandwidth_hz = subject.whole[1].bandwidth_hz
    picture = _spectrogram("Spectrogram", subject, subject.full_band[0])
    return Findings((picture,), {"bandwidth_hz": bandwidth_hz and round(bandwidth_hz, -1)})


def low_pass(subject: Subject) -> Findings:
    (mono, rate), cutoff_hz = subject.full_band, subject.cutoff_hz
    taps = {f"order {m}": spectra.low_pass_taps(cutoff_hz, rate, m) for m in _ORDERS}
    gains_db = {
        name: 20 * np.log10(np.abs(np.fft.rfft(b, _RESPONSE_FFT)) + 10 ** (_DEEPEST_DB / 20))
        for name, b in taps.items()
    }
    filtered = spectra.low_pass(mono, rate, cutoff_hz, order=_ORDERS[0])
    first = max(int(np.abs(mono - filtered).argmax()) - _SHOWN_SAMPLES // 2, 0)
    before, after = (each[first : first + _SHOWN_SAMPLES] for each in (mono, filtered))
    pictures = (
        Curves("Filter response", _frequency(rate), "gain (dB)", gains_db, (cutoff_hz / 1000,)),
        Curves(
            "Before and after the filter",
            Axis("ms", 0, 1000 * len(after) / rate),
            "amplitude",
            {"filtered": after, "original": before},
        ),
        _spectrogram("Spectrogram after the filter", subject, filtered),
    )
    delay_ms = round(1000 * _ORDERS[0] / 2 / rate, 3)
    return Findings(pictures, {"cutoff_hz": cutoff_hz, "compensated_delay_ms": delay_ms})


def _spectrogram(title: str, subject: Subject, mono: np.ndarray) -> HeatMap:
    frequency = _frequency(subject.full_band[1])
    return HeatMap(title, subject.time(), frequency, spectra.spectrogram_db(mono).T)


def _frequency(rate: int) -> Axis:
    return Axis("kHz", 0, rate / 2000)

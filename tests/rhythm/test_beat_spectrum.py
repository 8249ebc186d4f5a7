import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from library.features.hamming import hamming_frames
from library.features.spectrograms import FRAME_RATE, SAMPLE_RATE, extract_features, mel_spectrogram
from library.rhythm import beat_reading, beat_spectrum
from library.structure.self_similarity import mfcc_frames, note_frames, self_similarity, stft_frames
from mixer.demo.score import load_score
from mixer.demo.synthesiser import synthesise
from tests.structure.pieces import drums, strains

ESTIMATES = beat_spectrum.diagonal_sums, beat_spectrum.autocorrelation


def mfcc(mono):
    return mfcc_frames(mel_spectrogram(mono))


def loop(name, **changes):
    return synthesise(
        replace(load_score(name), **changes).loop(8), rate=SAMPLE_RATE, jitter_ms=2
    ).mono


def test_each_estimate_equals_its_sum_over_the_full_matrix():
    frames = beat_spectrum.unit_frames(np.random.default_rng(0).random((60, 5)).cumsum(axis=0) % 1)
    s, n = frames @ frames.T, len(frames)
    terms = {
        beat_spectrum.diagonal_sums: lambda lag: s.diagonal(lag),
        beat_spectrum.autocorrelation: lambda lag: s[:, : n - lag] * s[:, lag:],
        beat_spectrum.diagonal_autocorrelation: lambda lag: s[: n - lag, : n - lag] * s[lag:, lag:],
    }
    for estimate, term in terms.items():
        means = np.array([term(lag).mean() for lag in range(21)])
        assert estimate(frames, 10, longest_lag_s=2).values == pytest.approx(
            means / means[0], abs=1e-5
        )


@pytest.mark.parametrize("describe", [stft_frames, mfcc])
@pytest.mark.parametrize("estimate", ESTIMATES)
def test_a_swung_five_four_peaks_at_five_beats_and_at_thirds_of_a_beat(estimate, describe):
    spectrum, beat_s = estimate(describe(loop("five")), FRAME_RATE, longest_lag_s=3.5), 60 / 150
    peaks = beat_reading.peak_lags_s(spectrum) / beat_s
    assert peaks[0] == pytest.approx(5, abs=0.05)
    assert peaks == pytest.approx(np.round(peaks * 3) / 3, abs=0.06)
    assert set(np.round(peaks * 3) % 3) == {0, 1, 2}
    assert beat_reading.read_metre(spectrum, beat_s) == 5


def test_the_stored_spectrum_gives_the_swing():
    spectrum = beat_spectrum.measure_beat_spectrum(extract_features(loop("five")))
    assert beat_reading.read_swing(spectrum, 60 / 150) == pytest.approx(2 / 3, abs=0.03)


def test_the_stored_spectrum_tells_the_same_piece_played_straight():
    spectrum = beat_spectrum.measure_beat_spectrum(extract_features(loop("five", swing=0.5)))
    assert beat_reading.read_metre(spectrum, 60 / 150) == 5
    assert beat_reading.read_swing(spectrum, 60 / 150) == 0.5


def test_the_beat_spectrogram_shows_where_four_four_turns_to_seven_four():
    piece = drums(
        (12, 4, {"kick": "X...", "snare": "..X.", "hat": "XXXX", "tom": "...X"}),
        (7, 7, {"kick": "X...X..", "snare": "..X...X", "hat": "XXXXXXX", "tom": "...X..."}),
    )
    spectrogram = beat_spectrum.beat_spectrogram(mfcc(piece.mono), FRAME_RATE)
    (_, before), (change_s, after) = beat_reading.metre_changes(spectrogram, 0.5)
    assert (before, after) == (4, 7)
    assert change_s == pytest.approx(piece.sections[1].start_s, abs=2)


@pytest.mark.parametrize(("name", "bpm"), [("house", 132), ("disco", 111), ("techno", 126.5)])
def test_the_tempo_is_read_from_the_hamming_windowed_spectrum(name, bpm):
    spectrum = beat_spectrum.diagonal_autocorrelation(
        *hamming_frames(loop(name, bpm=bpm), SAMPLE_RATE)
    )
    assert beat_reading.read_tempo(spectrum) == pytest.approx(bpm, abs=0.5)


def test_silence_and_blips_have_no_beat_spectrum_and_noise_no_tempo():
    noise = np.random.default_rng(0).standard_normal(20 * SAMPLE_RATE, np.float32)
    for mono in (0 * noise, noise[:1000]):
        assert beat_spectrum.measure_beat_spectrum(extract_features(mono)) is None
    spectrum = beat_spectrum.diagonal_autocorrelation(*hamming_frames(noise, SAMPLE_RATE))
    assert beat_reading.read_tempo(spectrum) is None


@pytest.mark.parametrize("describe", [stft_frames, mfcc])
def test_a_repeat_is_a_bright_stripe_beside_the_diagonal(describe):
    piece = strains("ABA")
    matrix = self_similarity(describe(piece.mono), size=100)
    rows_per_s = 100 / (len(piece.mono) / SAMPLE_RATE)
    brightest = 10 + np.argmax([matrix.diagonal(lag).mean() for lag in range(10, 80)])
    assert matrix.diagonal() == pytest.approx(1, abs=1e-5)
    assert brightest == pytest.approx(piece.sections[2].start_s * rows_per_s, abs=1)


def test_notes_are_similar_exactly_when_their_pitches_are_equal():
    pitches = np.array([60, 64, 67, 72, 76, 67, 72, 76])
    assert np.array_equal(
        self_similarity(note_frames(pitches)).round(5), pitches[:, None] == pitches
    )


def test_a_long_track_needs_no_frame_rate_matrix():
    frames = np.random.default_rng(0).standard_normal((int(600 * FRAME_RATE), 8), np.float32)
    tracemalloc.start()
    self_similarity(frames)
    for estimate in ESTIMATES:
        estimate(frames, FRAME_RATE)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 30e6  # the full matrix would take 10 GB

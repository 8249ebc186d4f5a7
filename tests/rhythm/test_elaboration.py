import itertools

import numpy as np
import pytest

from library.features.spectrograms import SAMPLE_RATE, extract_features
from library.rhythm.bars import measure_bars
from library.rhythm.corrections import from_beats
from library.rhythm.elaboration import (
    bar_segments,
    complexity,
    cosine_distance,
    cosine_matrix,
    elab,
    elaboration_matrix,
    trans,
)
from library.rhythm.wavelet_envelope import ENVELOPE_RATE, wavelet_envelope
from mixer.demo.score import parse_score
from mixer.demo.synthesiser import synthesise

PLAIN = "X... X... X... X..."
BUSY = "X.X. X..X X.X. X..."
CROSS = "X..X ..X. .X.. ..X."


def rated(si, sj):
    si, sj = np.float32(si), np.float32(sj)
    return trans(np.vdot(si, sj), np.vdot(si, si), np.vdot(sj, sj))


def bits(steps):
    return np.array([step == "X" for step in steps.replace(" ", "")])


def played(steps, bpm):
    score = f"""
        title = "t"
        key = "C"
        chords = "C"
        bpm = {bpm}
        form = [{{ label = "A", role = "peak", bars = 4, parts = "snare" }}]
        parts.snare.steps = "{steps}"
    """
    return synthesise(parse_score(score), rate=SAMPLE_RATE, lead_in_s=0.3, seed=bpm)


def onset_bar(steps, bpm):
    piece = played(steps, bpm)
    grid = from_beats(piece.beats_s, piece.positions)
    return measure_bars(extract_features(piece.mono), grid).segments[1]


def wavelet_bar(steps, bpm):
    piece = played(steps, bpm)
    return bar_segments(wavelet_envelope(piece.mono), ENVELOPE_RATE, piece.downbeats_s, 192)[1]


def test_for_bit_vectors_elab_is_zero_exactly_when_one_has_all_the_others_onsets():
    rhythms = np.array(list(itertools.product([False, True], repeat=6)))
    rows, columns = rhythms[:, None], rhythms[None, :]
    assert np.array_equal(elab(rows, columns) == 0, (rows | ~columns).all(axis=-1))


def test_elab_is_asymmetric_where_cosine_distance_and_trans_are_not():
    plain, busy = bits(PLAIN), bits(BUSY)
    assert elab(busy, plain) == 0
    assert elab(plain, busy) == pytest.approx(3 / 7)
    assert rated(plain, busy) == rated(busy, plain) == 0
    assert cosine_distance(plain, busy) == cosine_distance(busy, plain)
    assert cosine_distance(plain, busy) == pytest.approx(1 - 4 / np.sqrt(28))


def test_identical_bars_give_zero_both_ways():
    bar = np.random.default_rng(0).random(96)
    assert elaboration_matrix(np.stack([bar, bar])) == pytest.approx(np.zeros((2, 2)), abs=1e-6)
    assert elab(bar, bar.copy()) == 0


# An amplitude envelope also holds each drum's decay, which fills more of a faster bar.
@pytest.mark.parametrize(("bar", "limit"), [(onset_bar, 0.1), (wavelet_bar, 0.15)])
def test_the_same_rhythm_at_two_tempos_rates_near_zero(bar, limit):
    assert rated(bar(BUSY, 100), bar(BUSY, 128)) < limit


@pytest.mark.parametrize("bar", [onset_bar, wavelet_bar])
def test_rhythms_that_each_have_onsets_the_other_lacks_rate_badly(bar):
    assert rated(bits(PLAIN), bits(CROSS)) == pytest.approx(0.75)
    crossed = rated(bar(PLAIN, 100), bar(CROSS, 128))
    assert crossed > 0.5
    assert rated(bar(PLAIN, 100), bar(BUSY, 128)) < crossed / 2


@pytest.mark.parametrize("shift", [1, 8, 13])
def test_the_matrices_forgive_a_shift_and_a_change_of_level(shift):
    bars = np.stack([bits(BUSY), 0.2 * np.roll(bits(BUSY), shift), np.roll(bits(PLAIN), shift)])
    assert elaboration_matrix(bars) == pytest.approx(
        np.array([[0, 0, 0], [0, 0, 0], [3 / 7, 3 / 7, 0]]), abs=1e-6
    )
    assert cosine_matrix(bars)[0] == pytest.approx([0, 0, 1 - 4 / np.sqrt(28)], abs=1e-6)


def test_complexity_is_positive_for_the_bar_that_others_elaborate():
    bars = np.stack([bits(PLAIN), bits(BUSY), np.ones(16)])
    simple, middling, full = complexity(elaboration_matrix(bars))
    assert simple > middling > full
    assert simple > 0 > full


def test_silence_is_elaborated_by_everything_and_elaborates_nothing():
    silence = np.zeros(16)
    assert (elab(bits(BUSY), silence), elab(silence, bits(BUSY))) == (0, 1)
    assert (cosine_distance(silence, silence), cosine_distance(silence, bits(BUSY))) == (0, 1)


def test_the_wavelet_envelope_runs_at_172_hz_and_peaks_on_the_hits():
    piece = played(PLAIN, 120)
    envelope = wavelet_envelope(piece.mono)
    assert round(len(envelope) / len(piece.mono) * SAMPLE_RATE) == 172
    for beat_s in piece.beats_s:
        first = round((beat_s - 0.2) * ENVELOPE_RATE)
        peak_s = (first + envelope[first : first + 70].argmax()) / ENVELOPE_RATE
        assert 0 <= peak_s - beat_s < 0.03

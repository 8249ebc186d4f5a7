import numpy as np
import pytest

from library.analysis.summary import SUMMARY_SIZE, summarise
from library.features.spectrograms import SAMPLE_RATE, extract_features
from library.rhythm.bars import STEPS_PER_BEAT, measure_bars
from library.rhythm.corrections import from_beats
from library.rhythm.elaboration import elab
from library.structure.form import Structure
from mixer.planning.transitions.rating import UNCLEAR_RATING, bar_rows, rate_overlaps
from tests.planning.made import EIGHTS, FOUR, OFFBEATS

BARS = 6


def beats_at(bpm, drift=0.0):
    return 0.5 + np.cumsum(60 / np.linspace(bpm, bpm * (1 + drift), 4 * BARS + 1))


def played(rhythm, beats_s):
    noise = np.random.default_rng(0).normal(0, 0.2, 2000) * np.exp(-np.arange(2000) / 300)
    audio = np.zeros(int((beats_s[-1] + 1) * SAMPLE_RATE), np.float32)
    hits = np.flatnonzero([hit == "x" for hit in rhythm * BARS]) / 4
    for start in (np.interp(hits, range(len(beats_s)), beats_s) * SAMPLE_RATE).astype(int):
        audio[start : start + len(noise)] += noise
    return audio


def measured(audio, beats_s):
    return measure_bars(extract_features(audio), from_beats(beats_s, np.arange(len(beats_s)) % 4))


def bars_of(rhythm, bpm=120, drift=0.0):
    return measured(played(rhythm, beats_at(bpm, drift)), beats_at(bpm, drift))


def rating(a, b):
    return rate_overlaps(*(bar_rows(x)[None] for x in (a, b))).rating.item()


@pytest.mark.parametrize("drift", [0, 0.15])
def test_onsets_land_on_their_steps_also_when_the_tempo_drifts(drift):
    segments = bars_of(FOUR, drift=drift).segments
    assert segments.shape == (BARS, 4 * STEPS_PER_BEAT)
    beats = segments.reshape(-1, STEPS_PER_BEAT)
    assert beats[:, 0].min() > 0.5
    assert beats[:, 3:-1].max() < 0.1


def test_the_same_rhythm_at_two_tempos_rates_near_zero_and_a_clash_near_one():
    assert rating(bars_of(EIGHTS, 118), bars_of(EIGHTS, 127)) < 0.1
    assert rating(bars_of(EIGHTS), bars_of(FOUR)) < 0.15
    assert rating(bars_of(FOUR), bars_of(OFFBEATS)) > 0.9


def test_the_bulk_rating_is_the_papers_equation_on_clear_bars():
    a, b = bars_of("x..x..x.x...x.x."), bars_of(EIGHTS, 125)
    assert min(a.clarity.min(), b.clarity.min()) == 1
    either = np.minimum(elab(a.segments, b.segments), elab(b.segments, a.segments))
    assert rating(a, b) == pytest.approx(either.mean(), abs=1e-5)


@pytest.mark.parametrize("level", [0, 0.1])
def test_neither_silence_nor_noise_passes_for_a_good_match(level):
    audio = np.random.default_rng(1).normal(0, level, 15 * SAMPLE_RATE).astype(np.float32)
    bars = measured(audio, beats_at(120))
    assert bars.clarity.max() == 0
    assert all(np.isfinite(values).all() for values in vars(bars).values())
    assert rating(bars_of(FOUR), bars) == pytest.approx(UNCLEAR_RATING)


def test_notes_and_bass_are_told_from_drums():
    drums = played(FOUR, beats_at(120))
    time_s = np.arange(len(drums)) / SAMPLE_RATE
    notes = sum(0.1 * np.sin(2 * np.pi * hz * time_s) for hz in (55, 220, 440)).astype(np.float32)
    alone, together = (measured(audio, beats_at(120)) for audio in (drums, drums + notes))
    assert alone.pitched.max() < 0.2 < 0.9 < together.pitched.min()
    assert alone.bass.max() < 0.3 < 0.9 < together.bass.min()
    assert (together.chroma.argmax(axis=1) == 9).all()


def test_a_summary_has_one_size_whatever_the_track_lacks():
    beats_s = beats_at(120)[:5]
    grid, bars = (
        from_beats(beats_s, np.arange(5) % 4),
        measured(played(FOUR, beats_at(120)), beats_s),
    )
    for parts in ((grid, bars), (None, None)):
        summary = summarise(*parts, Structure((), (0,), (0,), np.zeros(1)), None)
        assert summary.shape == (SUMMARY_SIZE,)
        assert np.isfinite(summary).all()

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.structure import score
from library.analysis.pipeline import analyse
from library.audio.mono import load_mono
from library.features.levels import measure_levels
from library.features.spectrograms import SAMPLE_RATE, extract_features
from library.rhythm.bars import measure_bars
from library.rhythm.corrections import from_beats
from library.structure.arrangement import find_structure
from library.structure.boundaries import find_boundaries
from library.structure.form import Section, letter
from library.structure.lead import estimate_lead
from library.structure.mix_points import solid_span
from mixer.demo.score import load_score
from mixer.demo.synthesiser import synthesise
from tests.structure.pieces import form_of, starts_s


def structure_of(piece, mono=None):
    mono = piece.mono if mono is None else mono
    beats_s = np.append(piece.beats_s, piece.sections[-1].end_s)
    grid = from_beats(beats_s, np.append(piece.positions, 0))
    return analyse(mono, measure_levels(mono, SAMPLE_RATE), grid=grid).structure


def demo(name, **options):
    return synthesise(load_score(name), rate=SAMPLE_RATE, **options)


def with_form(name, *passages):
    """Each passage is (bars, parts)."""
    written = load_score(name)
    model = written.loop(1).passages[0]
    form = tuple(replace(model, bars=bars, parts=tuple(parts.split())) for bars, parts in passages)
    return synthesise(replace(written, passages=form), rate=SAMPLE_RATE)


@pytest.fixture(scope="module")
def house():
    return demo("house", lead_in_s=0.7)


def test_a_dance_track_gets_its_form_and_roles_on_its_bar_lines(house):
    sections = structure_of(house).sections
    assert [(s.label, s.role) for s in sections] == [(s.label, s.role) for s in house.sections]
    assert starts_s(sections)[1:] == pytest.approx(starts_s(house.sections)[1:], abs=1e-6)
    assert (sections[0].start_s, sections[-1].end_s) == (0, len(house.mono) / SAMPLE_RATE)


def test_a_song_gets_verses_and_choruses():
    piece = demo("disco")
    sung = [(s.start_s, s.role) for s in piece.sections if s.role in ("verse", "chorus")]
    found = [(s.start_s, s.role) for s in structure_of(piece).sections]
    assert len(sung) >= 4
    assert set(sung) <= set(found)


def test_one_instrument_entering_or_leaving_is_a_boundary():
    few, more = "kick clap bass pad", "kick clap bass pad hat"
    piece = with_form("house", (8, few), (12, more), (8, few), (16, f"{few} stabs"))
    sections = structure_of(piece).sections
    assert form_of(sections) == "ABAC"
    assert starts_s(sections) == pytest.approx(starts_s(piece.sections))


def test_a_loop_is_one_section_with_mix_points_all_the_same():
    structure = structure_of(synthesise(load_score("house").loop(48), rate=SAMPLE_RATE))
    assert form_of(structure.sections) == "A"
    assert structure.mix_in_bars[0] == 0
    assert structure.mix_out_bars[0] in (32, 40)


def test_the_benchmark_gives_no_credit_for_finding_nothing():
    truth = [Section(0, 20, "A"), Section(20, 40, "B"), Section(40, 60, "A")]
    assert score(truth, truth) == {"boundary_f": 1, "label_f": 1}
    assert score(truth, [Section(0, 60, "A")]) == pytest.approx(
        {"boundary_f": 0, "label_f": 5 / 7}, abs=0.01
    )


def test_mix_points_lie_early_and_late_on_phrase_starts(house):
    structure = structure_of(house)
    assert (structure.mix_in_bars[0], structure.mix_out_bars[0]) == (0, 56)
    assert all(bar % 4 == 0 and bar <= 24 for bar in structure.mix_in_bars)
    assert all(bar % 4 == 0 and 40 <= bar <= 68 for bar in structure.mix_out_bars)


def test_phrases_are_counted_from_the_end_of_an_odd_intro():
    piece = with_form(
        "house", (3, "hat pad"), (16, "kick clap bass"), (32, "kick clap bass stabs tune")
    )
    structure = structure_of(piece)
    assert structure.mix_in_bars[0] == 3
    assert all(bar % 4 == 3 for bar in structure.mix_out_bars)


def test_mix_points_keep_clear_of_a_silent_start_and_a_fade():
    piece = synthesise(load_score("house").loop(64), rate=SAMPLE_RATE)
    bar = np.arange(len(piece.mono)) / SAMPLE_RATE / piece.downbeats_s[1]
    gain_db = np.interp(bar, [3.99, 4, 48, 60, 61], [-200, 0, 0, -40, -200])
    structure = structure_of(piece, (piece.mono * 10 ** (gain_db / 20)).astype(np.float32))
    assert min(structure.mix_in_bars) == 4
    assert structure.mix_out_bars[0] + 8 <= 50
    assert max(structure.mix_out_bars) + 4 <= 50


def test_a_pause_or_a_quiet_outro_is_not_the_end():
    level_db = np.array([0.0] * 16 + [-60] * 2 + [0] * 16 + [-12] * 8 + [-25, -50])
    assert solid_span(level_db) == (0, 42)


@pytest.mark.parametrize("bars", [1, 2, 3, 5, 8, 13])
def test_every_track_with_a_bar_has_mix_points_in_order(bars):
    structure = structure_of(synthesise(load_score("techno").loop(bars), rate=SAMPLE_RATE))
    assert structure.mix_in_bars[0] <= min(structure.mix_out_bars[0], 1)
    assert max(structure.mix_out_bars) < bars
    assert len(structure.lead) == bars


def test_without_a_grid_there_are_sections_but_no_mix_points(house):
    features = extract_features(house.mono)
    structure = find_structure(features, None, None, measure_levels(house.mono, SAMPLE_RATE))
    for true_s in starts_s(house.sections):
        assert np.abs(starts_s(structure.sections) - true_s).min() < 3
    assert (structure.mix_in_bars, structure.mix_out_bars, len(structure.lead)) == ((), (), 0)


def test_silence_has_no_sections_and_survives_a_grid_laid_on_it(house):
    mono = np.zeros(20 * SAMPLE_RATE, np.float32)
    features, levels = extract_features(mono), measure_levels(mono, SAMPLE_RATE)
    assert find_structure(features, None, None, levels).sections == ()
    grid = from_beats(house.beats_s[:33], house.positions[:33])
    structure = find_structure(features, grid, measure_bars(features, grid), levels)
    assert form_of(structure.sections) == "A"
    assert structure.lead.max() < 0.1


@given(st.integers(1, 150), st.integers(0, 1000))
def test_cuts_always_cover_the_bars_without_slivers(bars, seed):
    points = np.random.default_rng(seed).standard_normal(bars).astype(np.float32).cumsum()
    cuts = find_boundaries(np.abs(points[:, None] - points), np.zeros(bars))
    assert (cuts[0], cuts[-1]) == (0, bars)
    assert np.diff(cuts).min() >= min(2, bars)


def test_the_lead_follows_the_tune_whatever_the_level():
    backing = "kick hat clap bass pad"
    piece = with_form("house", (8, backing), (8, f"{backing} tune"))
    loud, quiet = (
        estimate_lead(extract_features(piece.mono * gain), piece.downbeats_s) for gain in (1, 0.03)
    )
    assert loud[:7].mean() < 0.3 < 0.6 < loud[9:].mean()
    assert quiet == pytest.approx(loud, abs=0.05)


def test_labels_never_run_out():
    assert [letter(number) for number in (0, 25, 26, 53)] == ["A", "Z", "A2", "B3"]


def test_a_real_dance_track_has_a_returning_peak_between_an_intro_and_a_late_exit(music):
    analysis = analyse(*load_mono(music / "Jousboxx - Buzzer Beater.ogg"))
    sections, lines_s = analysis.structure.sections, analysis.grid.downbeats_s
    # Its loudest half minute comes twice, from about 1:16 and 2:50.
    first, second = (next(s for s in sections if s.start_s < at < s.end_s) for at in (90, 185))
    assert (first.start_s, second.start_s) == pytest.approx((76, 170), abs=2)
    assert first.label == second.label
    assert first.role in ("peak", "chorus")
    assert sections[0].role == "intro"
    assert lines_s[analysis.structure.mix_in_bars[0]] < 20
    assert 150 < lines_s[analysis.structure.mix_out_bars[0]] < 202

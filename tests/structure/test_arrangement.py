from dataclasses import replace

import numpy as np
import pytest

from library.analysis.pipeline import analyse
from library.audio.mono import load_mono
from library.features.levels import measure_levels
from library.features.spectrograms import SAMPLE_RATE, extract_features
from library.rhythm.bars import measure_bars
from library.rhythm.corrections import from_beats
from library.rhythm.phrases import find_phrases
from library.structure.arrangement import find_structure, with_phrases
from library.structure.form import letter
from library.structure.mix_points import solid_span
from library.voice.voice import Voice
from mixer.demo.score import load_score
from mixer.demo.synthesiser import synthesise
from tests.structure.pieces import form_of, starts_s


def arranged(mono, beats_s, positions, vocals_s=()):
    """The structure on a known grid, and that grid with the structure's phrases."""
    features, grid = extract_features(mono), from_beats(beats_s, positions)
    grid = replace(grid, phrase_bars=find_phrases(features, grid.downbeats_s))
    bars, voice = measure_bars(features, grid), Voice(vocals_s, (), (), False, np.zeros(0))
    structure = find_structure(features, grid, bars, measure_levels(mono, SAMPLE_RATE), voice)
    return structure, with_phrases(grid, bars, structure)


def structure_of(piece, mono=None, vocals_s=()):
    beats_s = np.append(piece.beats_s, piece.sections[-1].end_s)
    mono = piece.mono if mono is None else mono
    structure, grid = arranged(mono, beats_s, np.append(piece.positions, 0), vocals_s)
    assert grid.phrase_bars[[*structure.mix_in_bars, *structure.mix_out_bars]].all()
    return structure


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


@pytest.fixture(scope="module")
def disco():
    return demo("disco")


def test_a_dance_track_gets_its_form_and_drops_on_its_bar_lines(house):
    sections = structure_of(house).sections
    assert form_of(sections) == "ABCDCAA"  # the outro is the intro played twice
    assert [k for k, section in enumerate(sections) if section.role == "drop"] == [2, 4]
    assert [sections[k].role for k in (0, 3, 5, 6)] == ["intro", "break", "outro", "outro"]
    assert starts_s(sections)[1:-1] == pytest.approx(starts_s(house.sections)[1:], abs=1e-6)
    assert (sections[0].start_s, sections[-1].end_s) == (0, len(house.mono) / SAMPLE_RATE)


def test_a_song_gets_verses_and_choruses_and_is_left_after_the_last(disco):
    sung = [s for s in disco.sections if s.role in ("verse", "chorus")]
    structure = structure_of(disco, vocals_s=tuple((s.start_s, s.end_s - 0.6) for s in sung))
    assert {(s.start_s, s.role) for s in sung} <= {(s.start_s, s.role) for s in structure.sections}
    assert structure.mix_out_bars[0] == min(structure.mix_out_bars) == 40
    assert structure.lead[[7, 8, 40]].tolist() == [0, 1, 0]


def test_the_same_music_with_no_singer_has_no_verse_or_chorus(disco):
    roles = {section.role for section in structure_of(disco).sections}
    assert "drop" in roles
    assert not roles & {"verse", "chorus", "bridge"}


def test_each_turn_of_a_verse_is_a_section():
    score = load_score("disco")
    passages = tuple(score.passages[k] for k in (0, 1, 1, 2, 1, 2))
    piece = synthesise(replace(score, passages=passages), rate=SAMPLE_RATE, jitter_ms=8)
    sections = structure_of(piece).sections
    assert form_of(sections) == "ABBCBC"
    assert starts_s(sections)[1:] == pytest.approx(starts_s(piece.sections)[1:])


def test_speech_is_one_section(house):
    features, levels = extract_features(house.mono), measure_levels(house.mono, SAMPLE_RATE)
    voice = Voice((), (), (), True, np.zeros(0))
    (section,) = find_structure(features, None, None, levels, voice).sections
    assert (section.end_s, section.role) == (features.duration_s, "")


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


def test_labels_never_run_out():
    assert [letter(number) for number in (0, 25, 26, 53)] == ["A", "Z", "A2", "B3"]


def test_a_real_dance_track_has_a_returning_peak_between_an_intro_and_a_late_exit(music):
    analysis = analyse(*load_mono(music / "Jousboxx - Buzzer Beater.ogg"))
    sections, lines_s = analysis.structure.sections, analysis.grid.downbeats_s
    # Its loudest half minute comes twice, from about 1:16 and 2:50.
    first, second = (next(s for s in sections if s.start_s < at < s.end_s) for at in (90, 185))
    assert (first.start_s, second.start_s) == pytest.approx((76, 170), abs=2)
    assert first.label == second.label
    assert first.role in ("drop", "chorus")
    assert sections[0].role == "intro"
    assert lines_s[analysis.structure.mix_in_bars[0]] < 20
    assert 150 < lines_s[analysis.structure.mix_out_bars[0]] < 202


def test_real_passages_spliced_twice_get_one_label(music):
    names = "Jousboxx - Buzzer Beater.ogg", "Skiessi - Onion.mp3", "Ace of Beat - B-Happy.ogg"
    bar, passages = 2 * SAMPLE_RATE, {}
    for label, name in zip("ABC", names, strict=True):
        mono, levels = load_mono(music / name)
        lines_s = analyse(mono, levels).grid.downbeats_s
        first, end = np.rint(lines_s[[36, 52]] * SAMPLE_RATE).astype(int)
        passages[label] = np.interp(np.linspace(first, end, 16 * bar), range(len(mono)), mono)
    mono = np.concatenate([passages[label] for label in "ABACB"]).astype(np.float32)
    structure, _ = arranged(mono, np.arange(321) / 2, np.arange(321) % 4)
    middles_s = np.arange(80) * 2 + 1
    labels = np.array(list(form_of(structure.sections)))
    by_bar = labels[np.searchsorted(starts_s(structure.sections), middles_s) - 1].reshape(5, 16)
    assert by_bar[[0, 1]].tolist() == by_bar[[2, 4]].tolist()
    assert len(set(by_bar[:, 8])) == 3

from dataclasses import replace

import numpy as np
import pytest
import soundfile

from library.errors import FileError
from mixer.demo.performance import perform
from mixer.demo.score import load_score, parse_score, score_names
from mixer.demo.synthesiser import synthesise

RATE = 22050


def one_part(part, extra=""):
    return parse_score(
        f'title = "t"\nbpm = 120\nkey = "A minor"\nchords = "Am"\n{extra}\n'
        f'form = [{{label = "A", role = "peak", bars = 2, parts = "p"}}]\n[parts]\np = {part}'
    )


@pytest.mark.parametrize("name", score_names())
def test_every_score_sounds_without_clipping(name):
    piece = synthesise(load_score(name).shortened(1), rate=RATE)
    assert piece.audio.dtype == np.float32
    assert 0.3 < np.abs(piece.audio).max() < 1
    assert [section.start_s for section in piece.sections] == list(piece.downbeats_s)


def test_hits_start_on_the_stated_beats():
    piece = synthesise(one_part('{instrument = "hat", steps = "XXXX"}'), lead_in_s=0.3, drift=0.05)
    sounding = np.flatnonzero(piece.mono)
    starts = sounding[np.diff(sounding, prepend=-9999) > 1000]
    assert starts / piece.rate == pytest.approx(piece.beats_s, abs=1e-4)
    assert np.ptp(np.diff(piece.beats_s)) > 0.001


def test_a_note_has_its_pitch():
    score = replace(one_part('{instrument = "sub", melody = "A3"}'), transpose=12)
    spectrum = np.abs(np.fft.rfft(synthesise(score, rate=RATE).mono[:RATE]))
    assert spectrum.argmax() == 440


def test_swing_delays_the_off_beats():
    played = perform(one_part('{instrument = "hat", steps = "XxXxXxXx"}', "swing = 0.7"))
    assert [note.start_s for note in played.notes[:3]] == pytest.approx([0, 0.35, 0.5])


def test_a_passage_may_change_tempo_and_metre():
    score = one_part('{instrument = "hat", steps = "X"}')
    odd = replace(score.passages[0], bpm=60, beats_per_bar=7)
    played = perform(replace(score, passages=(*score.passages, odd)))
    assert played.downbeats_s == pytest.approx([0, 2, 4, 11])


def test_a_written_file_is_tagged(tmp_path):
    path = synthesise(load_score("house").loop(1), rate=RATE).write(tmp_path / "a.flac")
    with soundfile.SoundFile(path) as file:
        assert (file.title, file.genre, file.channels) == ("Harbour Lights", "House", 2)


def test_a_faulty_score_names_the_file_and_the_fault(tmp_path):
    path = tmp_path / "bad.toml"
    path.write_text('key = "Am"\n[parts]\nkazoo = {steps = "x"}')
    with pytest.raises(FileError, match=r"bad\.toml.*'kazoo' is not one of"):
        load_score(path)

import shutil
import subprocess

import numpy as np
import pytest

from library.audio.mono import load_mono
from library.features.spectrograms import SAMPLE_RATE, extract_features
from library.voice.detector import find_voice
from tests.voice.singer import applause, band, spoken, sung, with_lines

LINES_S = [(4, 9), (12, 15), (22, 27)]


def heard(*parts):
    return find_voice(extract_features(np.concatenate(parts).astype(np.float32)))


def share(stretches, seconds):
    return sum(end - start for start, end in stretches) / seconds


@pytest.fixture(scope="module")
def song():
    return with_lines(band(30), LINES_S)


@pytest.mark.parametrize("gain", [1, 0.01])
def test_lines_are_found_with_their_edges_at_any_level(song, gain):
    voice = heard(gain * song)
    assert np.array(voice.vocals_s) == pytest.approx(np.array(LINES_S), abs=0.5)
    assert (voice.talk_s, voice.applause_s, voice.spoken) == ((), (), False)


def test_the_last_line_is_found_in_a_fade_out(song):
    fade_db = np.interp(np.arange(len(song)) / SAMPLE_RATE, [16, 30], [0, -45])
    assert heard(song * 10 ** (fade_db / 20)).vocals_s[-1] == pytest.approx(LINES_S[-1], abs=0.4)


def test_the_probability_divides_the_file_evenly(song):
    probability = heard(song).probability
    assert probability.dtype == np.uint8
    seconds = (np.arange(len(probability)) + 0.5) * 30 / len(probability)
    assert probability[(seconds > 4.5) & (seconds < 8.5)].mean() > 200
    assert probability[(seconds > 16) & (seconds < 21)].mean() < 30


def test_an_instrumental_has_no_voice():
    voice = heard(band(20))
    assert (voice.vocals_s, voice.talk_s, voice.applause_s, voice.spoken) == ((), (), (), False)


def test_singing_without_a_band_is_not_talk():
    voice = heard(sung(15))
    assert share(voice.vocals_s, 15) > 0.9
    assert (voice.talk_s, voice.spoken) == ((), False)


def test_speech_over_a_loud_beat_is_a_song():
    voice = heard(spoken(20) + band(20))
    assert share(voice.vocals_s, 20) > 0.8
    assert (voice.talk_s, voice.spoken) == ((), False)


def test_a_podcast_with_a_jingle_is_spoken():
    voice = heard(band(6), spoken(30))
    assert voice.spoken
    assert np.array(voice.talk_s) == pytest.approx(np.array([(6, 36)]), abs=1)


def test_a_concert_has_talk_before_the_song_and_applause_after_it(song):
    voice = heard(spoken(8), song, applause(8))
    ((start_s, end_s),) = voice.talk_s
    assert start_s < 0.5
    assert 6 < end_s < 8.2  # to stop early is safe, and to run into the song is not
    assert np.array(voice.applause_s) == pytest.approx(np.array([(38, 46)]), abs=1)
    assert not voice.spoken


def test_a_rise_of_noise_is_not_applause():
    noise = np.random.default_rng(0).normal(0, 0.1, 8 * SAMPLE_RATE)
    assert heard(noise * np.linspace(0.1, 1, len(noise)), band(8)).applause_s == ()


@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="needs espeak-ng")
def test_speech_is_spoken_over_a_quiet_bed_too_but_talk_only_without(tmp_path):
    text = "Welcome back to the programme. Today we talk about records and who collects them. " * 3
    subprocess.run(["espeak-ng", "-w", tmp_path / "episode.wav", text], check=True)
    speech = load_mono(tmp_path / "episode.wav")[0][: 12 * SAMPLE_RATE]
    alone, over_bed = heard(speech), heard(speech + 1.2 * speech.std() * band(12))
    assert alone.spoken
    assert share(alone.talk_s, 12) > 0.9
    assert (over_bed.spoken, over_bed.talk_s) == (True, ())


@pytest.mark.parametrize("samples", [1, 300, 5 * SAMPLE_RATE])
def test_silence_of_any_length_holds_nothing(samples):
    voice = heard(np.zeros(samples))
    assert (voice.vocals_s, voice.talk_s, voice.applause_s, voice.spoken) == ((), (), (), False)
    assert len(voice.probability) > 0


@pytest.mark.parametrize("name", ["Shovon - Progressive House Pluck Demo.mp3", "EsoXLB - CPU.mp3"])
def test_real_dance_music_is_instrumental(music, name):
    mono, _ = load_mono(music / name)
    voice = heard(mono)
    assert share(voice.vocals_s, len(mono) / SAMPLE_RATE) < 0.02
    assert (voice.talk_s, voice.applause_s, voice.spoken) == ((), (), False)

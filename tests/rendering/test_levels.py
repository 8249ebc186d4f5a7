from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy import signal

from library.errors import MixerError
from library.features.levels import measure_levels
from mixer.plans.plan import Plan
from mixer.rendering.mastering.limiter import limit
from mixer.rendering.output.encoding import dithered
from mixer.rendering.settings import RATE, Sound
from tests.rendering import signals as s


def limited(audio, block=10_000):
    blocks = (audio[at : at + block] for at in range(0, len(audio), block))
    return np.concatenate(list(limit(blocks, len(audio), -1.5)))


def true_peak_db(audio):
    return s.db(np.abs(signal.resample_poly(audio, 8, 1, window=("kaiser", 8))).max())


def lufs(audio):
    return measure_levels(audio, RATE).loudness_lufs


def test_audio_under_the_ceiling_passes_untouched():
    audio = s.stereo(s.tones(100, 3000, seconds=2, level=0.4))
    np.testing.assert_array_equal(limited(audio), audio)


def test_peaks_between_the_samples_are_caught():
    audio = s.stereo(np.tile([0.8, 0.8, -0.8, -0.8], RATE // 2) * np.hanning(2 * RATE))
    assert true_peak_db(audio) > 1
    assert true_peak_db(limited(audio)) == pytest.approx(-1.5, abs=0.1)


def test_sudden_peaks_are_caught_wherever_they_fall():
    at_s = np.r_[np.arange(0.1, 3, 0.23), (2**16 - 2) / RATE, (2**17 - 140) / RATE]
    audio = s.stereo(s.strike(s.tones(60, seconds=3.5), 10 * s.blip(5000), at_s))
    assert true_peak_db(limited(audio)) < -1.4
    np.testing.assert_array_equal(limited(audio), limited(audio, block=777))


def test_limited_bass_is_not_distorted():
    result = s.between(limited(s.stereo(s.tones(40, seconds=3, level=2))), 1, 2)
    power = np.abs(np.fft.rfft(result[:, 0])) ** 2
    assert 1 - power[40] / power.sum() < 1e-6


def test_dither_keeps_what_is_below_one_step_and_adds_no_harmonics():
    faint = s.stereo(s.tones(1000, seconds=4, level=0.4 / 32768))
    steps = dithered(faint, position=3 * RATE)
    spectrum = np.abs(np.fft.rfft(steps[:, 0])) / (2 * RATE)
    assert spectrum[4000] == pytest.approx(0.4, abs=0.02)
    assert np.delete(spectrum, 4000).max() < 0.02
    assert np.std(steps - faint * 32768) == pytest.approx(0.5, abs=0.01)


def test_each_track_is_levelled_by_the_part_that_is_played(tmp_path):
    a = s.make_track(tmp_path / "a.wav", 120, held=[440], level=0.01)
    b = s.make_track(tmp_path / "b.wav", 120, held=[700], level=0.9)
    audio = s.mixed(s.pair(a, b), sound=Sound("builtin", loudness_lufs=-18), measure=True)
    assert [lufs(s.between(audio, *span_s)) for span_s in ((1, 10), (22, 28))] == pytest.approx(
        [-18, -18], abs=0.2
    )


def test_what_the_limiter_takes_is_made_up(tmp_path):
    beats_s = s.beat_times(120, 6)
    audio = s.strike(s.tones(440, seconds=13, level=0.05), s.kick(), beats_s)
    soundfile.write(tmp_path / "a.wav", s.stereo(audio), RATE)
    track = replace(s.planned(tmp_path / "a.wav", 120, beats_s), end_s=13)
    audio = s.mixed(Plan((track,), ()), sound=Sound("builtin", loudness_lufs=-11), measure=True)
    assert lufs(audio) == pytest.approx(-11, abs=1)
    assert true_peak_db(audio) == pytest.approx(-1.5, abs=0.3)


def test_a_silent_track_stays_silent(tmp_path):
    track = replace(s.make_track(tmp_path / "a.wav", 120, 2), loudness_lufs=None)
    assert not s.mixed(Plan((track,), ())).any()


@pytest.mark.parametrize("wrong", [{"loudness_lufs": 3}, {"engine": "tape"}, {"quality": "best"}])
def test_impossible_settings_are_refused(wrong):
    with pytest.raises(MixerError):
        Sound(**wrong)

import numpy as np
import pytest

from library.errors import MixerError
from library.features.hamming import low_pass, spectrogram_db

RATE = 44100


def tone(hz):
    return np.sin(2 * np.pi * hz * np.arange(RATE) / RATE).astype(np.float32)


def test_the_low_pass_removes_the_treble_and_delays_nothing():
    filtered = low_pass(tone(1000) + tone(9000), RATE, 5000)
    assert filtered[50:-50] == pytest.approx(tone(1000)[50:-50], abs=0.01)


def test_more_taps_make_a_steeper_filter_and_channels_stay_apart():
    stereo = np.stack([tone(7000), tone(500)], axis=1)
    short, long = (
        np.abs(low_pass(stereo, RATE, 5000, order=n)[50:-50]).max(axis=0) for n in (10, 50)
    )
    assert long[0] < 0.01 < 0.2 < short[0]
    assert long[1] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("cutoff_hz", "order"), [(0, 50), (RATE, 50), (np.nan, 50), (5000, 51)])
def test_an_impossible_filter_is_refused(cutoff_hz, order):
    with pytest.raises(MixerError):
        low_pass(tone(100), RATE, cutoff_hz, order=order)


def test_the_spectrogram_shows_each_tone_at_its_time_and_level():
    bin_hz = RATE / 1024
    early, late = spectrogram_db(
        np.concatenate([tone(20 * bin_hz), tone(200 * bin_hz) / 10]), columns=2
    )
    assert (early.argmax(), late.argmax()) == (20, 200)
    assert (early.max(), late.max()) == pytest.approx((0, -20), abs=0.2)

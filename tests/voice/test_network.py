import tracemalloc

import numpy as np
import pytest
from scipy import signal

from library.features.spectrograms import FRAME_RATE, MEL_BANDS, mel_spectrogram
from library.voice import network
from tests.voice.singer import band, with_lines


@pytest.mark.parametrize("stride", [(1, 2), (2, 1)])
def test_a_layer_is_a_rectified_correlation(stride):
    rng = np.random.default_rng(0)
    x, kernel = rng.normal(size=(41, 8, 2)), rng.normal(size=(3, 5, 2, 1))
    full = sum(signal.correlate2d(x[..., c], kernel[..., c, 0], "same") for c in range(2))
    found = network._convolved(x.astype("f"), kernel.astype("f"), np.ones(1, "f"), stride)
    expected = np.maximum(full + 1, 0)[:: stride[0], :: stride[1]]
    assert found[..., 0] == pytest.approx(expected, abs=1e-4)


def test_blocks_join_without_a_seam(monkeypatch):
    mel = mel_spectrogram(with_lines(band(40), [(8, 12), (17, 20), (26, 33)]))
    whole = network.activations(mel)
    monkeypatch.setattr(network, "_BLOCK_STEPS", 100)
    assert network.activations(mel) == pytest.approx(whole, abs=1e-3)


def test_memory_does_not_grow_with_the_length():
    def peak(minutes):
        mel = np.ones((round(minutes * 60 * FRAME_RATE), MEL_BANDS), np.float32)
        tracemalloc.start()
        network.activations(mel)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(14) < 1.2 * peak(7)

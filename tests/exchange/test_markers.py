import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from library.errors import MixerError
from library.rhythm.corrections import from_beats, steady_grid
from mixer.exchange.markers import Marker, grid_of, markers_of


def test_a_round_steady_tempo_takes_one_marker():
    assert markers_of(steady_grid(120, 1.1, 300)) == [Marker(pytest.approx(0.1), 120, 2, 4)]


@given(
    st.floats(60, 200), st.sampled_from([0, 0.001, 0.05]), st.integers(0, 400), st.integers(3, 7)
)
def test_markers_keep_every_beat_and_bar_line(bpm, drift, dropped_at, metre):
    numbers = np.arange(400)
    beats_s = 0.05 + np.append(0, np.cumsum(60 / bpm * (1 + drift * np.sin(numbers[1:] / 9))))
    grid = from_beats(beats_s, (numbers + (numbers >= dropped_at)) % metre)
    again = grid_of(markers_of(grid), beats_s[-1] + 0.1)
    assert again.beats_s == pytest.approx(beats_s, abs=0.0021)
    assert list(again.positions) == list(grid.positions)


def test_the_first_marker_also_lays_the_beats_before_it():
    grid = grid_of([Marker(14.026, 60), Marker(10.026, 120)], 16.5, offset_s=0.026)
    assert grid.beats_s == pytest.approx([*np.arange(0, 14, 0.5), 14, 15, 16])
    assert grid.downbeats_s == pytest.approx(np.arange(0, 16, 2))


@pytest.mark.parametrize("marker", [Marker(np.nan, 120), Marker(0, 0), Marker(0, 1e9)])
def test_an_unusable_marker_is_refused(marker):
    with pytest.raises(MixerError, match="no usable"):
        grid_of([marker, Marker(5, 120)], 60)

import numpy as np
import pytest

from mixer.tui.core.rhythm_map import flatten, step


@pytest.mark.parametrize("each", [3, 200])
def test_a_tracks_nearest_neighbour_on_the_map_is_of_its_own_kind(each):
    random = np.random.default_rng(0)
    kinds = np.repeat(np.arange(10), each)
    vectors = random.normal(size=(10, 40))[kinds] + random.normal(0, 0.25, (len(kinds), 40))
    places = flatten(vectors.astype(np.float32))
    apart = np.linalg.norm(places[:, None] - places, axis=2) + 9 * np.eye(len(kinds))
    assert (kinds[apart.argmin(axis=1)] == kinds).mean() > 0.95
    assert (np.ptp(places, axis=0) > 0.7).all()


@pytest.mark.parametrize("count", [0, 1, 2, 3, 50])
def test_few_or_equal_tracks_still_have_places(count):
    places = flatten(np.ones((count, 8), np.float32))
    assert places.shape == (count, 2)
    assert ((places >= 0) & (places <= 1)).all()


def test_a_step_prefers_straight_ahead_and_stops_at_the_edge():
    cells = [(0, 5), (9, 5), (3, 1)]
    assert step(cells, (0, 5), 1, 0) == (9, 5)
    assert step(cells, (0, 5), 0, -1) == (3, 1)
    assert step(cells, (0, 5), -1, 0) == (0, 5)

from dataclasses import dataclass, fields, is_dataclass

import numpy as np
import pytest

from library.analysis.result import Analysis
from library.store.blobs import from_blob, to_blob


@dataclass
class Part:
    name: str


@dataclass
class Before:
    values: np.ndarray
    dropped: int = 1


@dataclass
class After:
    values: np.ndarray
    maybe: Part | None
    parts: tuple[Part, ...]
    curve: np.ndarray
    share: float = 0.5


def assert_alike(found, expected):
    if is_dataclass(expected):
        assert type(found) is type(expected)
        for field in fields(expected):
            assert_alike(getattr(found, field.name), getattr(expected, field.name))
    elif isinstance(expected, np.ndarray) and expected.ndim > 1:
        np.testing.assert_allclose(found, expected, atol=0.002, rtol=0.001)
    elif isinstance(expected, np.ndarray):
        exact = expected.astype(np.float32) if expected.dtype == np.float16 else expected
        np.testing.assert_array_equal(found, exact, strict=True)
    else:
        assert found == expected


def test_an_analysis_comes_back_as_it_went(analysis):
    assert analysis.grid is not None
    assert_alike(from_blob(Analysis, to_blob(analysis)), analysis)


def test_a_blob_from_before_fields_came_and_went_still_opens():
    found = from_blob(After, to_blob(Before(np.arange(3))))
    assert_alike(found, After(np.arange(3), None, (), np.empty(0, np.float32)))


@pytest.mark.parametrize(("scale", "size"), [(1, 1), (0.01, 2), (-30, 2), (1e9, 4), (np.nan, 4)])
def test_matrices_shrink_only_as_far_as_their_values_allow(scale, size):
    matrix = (scale * np.random.default_rng(0).random((100, 100), np.float32)).T
    blob = to_blob(Before(matrix))
    assert len(blob) // matrix.size == size
    found = from_blob(Before, blob).values
    assert found.dtype == np.float32
    np.testing.assert_allclose(found, matrix, atol=0.002 * abs(np.nan_to_num(scale)))

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hansim.signals.crossings import PIECE_OVERLAP, level_crossings

TIMES = np.cumsum(np.random.default_rng(0).uniform(0.02, 0.1, 400))


def test_crossings_fall_between_uneven_steps_where_the_formula_puts_them():
    found = level_crossings(TIMES, np.sin(TIMES), level=0.5)
    expected = np.sort(np.add.outer([np.pi / 6, 5 * np.pi / 6], 2 * np.pi * np.arange(4)).ravel())
    # Straight lines would miss by 1e-3.
    np.testing.assert_allclose(found.times, expected, atol=3e-6)
    assert list(found.levels) == [1, -1] * 4


def test_a_corner_is_not_overshot():
    found = level_crossings(np.array([0, 10, 10.001, 10.002, 30]), np.array([-1.0, -1, 3, 3, 3]))
    assert found.times == pytest.approx([10.00025], abs=1e-12)


@given(st.integers(4, 390))
def test_overlapping_pieces_find_each_crossing_once(cut):
    values = np.sin(7 * TIMES)
    parts = [slice(cut + PIECE_OVERLAP), slice(cut, None)]
    joined = np.concatenate([level_crossings(TIMES[part], values[part]).times for part in parts])
    np.testing.assert_array_equal(joined, level_crossings(TIMES, values).times)

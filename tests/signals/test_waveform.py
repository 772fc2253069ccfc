import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BSpline

from hansim.base.chart import thinned
from hansim.signals.waveform import from_coefficients


@given(st.integers(1, 15), st.integers(0, 99))
def test_values_and_slopes_agree_with_scipy(degree, seed):
    coefficients = np.random.default_rng(seed).normal(size=40)
    ours = from_coefficients(coefficients, degree, origin=3.0, step=0.25)
    theirs = BSpline(3.0 + 0.25 * (np.arange(41 + degree) - degree), coefficients, degree)
    t = np.random.default_rng(seed).uniform(ours.start, ours.stop, 50)
    np.testing.assert_allclose(ours(t), theirs(t), atol=1e-12)
    np.testing.assert_allclose(ours.derivative()(t), theirs(t, 1), atol=1e-11)
    part = ours.between(4.1, 6.2).scaled(2, 1).delayed(10)
    assert part([14.1, 16.2]) == pytest.approx(2 * theirs([4.1, 6.2]) + 1, abs=1e-11)


def test_outside_its_span_a_waveform_has_no_value():
    stairs = from_coefficients([1, 2, 3], 0, origin=0, step=1)
    np.testing.assert_array_equal(stairs([-0.1, 0, 1.5, 3, 3.1]), [np.nan, 1, 2, 3, np.nan])
    assert stairs(0.5) == 1.0


def test_thinning_a_curve_keeps_its_spikes():
    y = np.zeros(100_003)
    y[[777, 100_002]] = 5, -7
    x, kept = thinned(np.arange(len(y)), y, 1000)
    assert len(x) <= 1002
    assert (x[kept.argmax()], x[kept.argmin()]) == (777, 100_002)

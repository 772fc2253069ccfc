"""The fast engine's model and the spline's solver, against closed forms and second methods."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BSpline

from hansim import Tem
from hansim.blocks.decoders.banded import fit_spline
from hansim.blocks.encoders.fast.axis import axis_for, outer_rung
from hansim.blocks.encoders.fast.encoder import trigger_times
from hansim.blocks.encoders.fast.model import (
    OFFSET,
    OVERSHOOTS,
    SIZE,
    MisfitError,
    Model,
    fit,
    mismatch,
    observe,
)
from hansim.signals.bandlimit import band_limited
from hansim.signals.events import alternating
from tests.support import Tones

TONES = Tones([37, 141, 263])
U = band_limited(TONES.sampled(2400, 3, start=-1), 300)
B, HALF_PERIOD = 0.6, 2 * 0.17e-3 / 0.6


def perfect():
    vector = np.zeros(SIZE)
    vector[:2] = np.log([B, HALF_PERIOD])
    return Model(vector, 1)


def test_with_no_overshoot_or_leak_the_model_is_equation_1():
    events = trigger_times(perfect(), U, 0.0, 0.1, phase=0.0)
    assert events.levels[0] == -1
    assert events.times == pytest.approx(TONES.trigger_times(0.1)[1:-1], abs=1e-9)


def test_the_fit_finds_the_constants_of_equation_1():
    model = fit(observe(U, alternating(TONES.trigger_times(0.1), -1)))
    assert model.polarity == -1
    assert (model.scale, model.idle_frequency) == pytest.approx((B, 0.5 / HALF_PERIOD), rel=1e-6)


@given(st.integers(0, 10_000), st.sampled_from([-1, 1]))
def test_the_encoder_solves_the_equations_that_are_fitted(seed, polarity):
    vector = perfect().vector
    rng = np.random.default_rng(seed)
    vector[OFFSET], vector[OVERSHOOTS[0] :] = rng.uniform(-0.1, 0.1), rng.normal(0, 5e-4, SIZE - 4)
    vector[list(OVERSHOOTS)] = rng.uniform(0, 0.1, 2)
    model = Model(vector, polarity)
    events = trigger_times(model, U, 0.0, 0.1, rng.uniform(0, 2))
    assert mismatch(model, observe(U, events)).volts < 1e-7
    idle = trigger_times(model, U.scaled(0), 0.0, 0.1, 0.0).times
    assert 50 / (idle[102] - idle[2]) == pytest.approx(model.idle_frequency, rel=1e-8)


def test_times_that_ignore_the_input_fit_no_model():
    with pytest.raises(MisfitError):
        fit(observe(U, alternating(np.arange(200) * HALF_PERIOD, 1)))


@given(st.integers(0, 10_000), st.integers(1, 15), st.sampled_from([0.0, 1.0]), st.floats(0.2, 9))
def test_the_banded_fit_is_the_dense_least_squares(seed, degree, neighbour, longest):
    rng = np.random.default_rng(seed)
    positions = np.cumsum(np.r_[0, rng.uniform(0.1, 0.6, 150), longest, rng.uniform(0.1, 0.6, 20)])
    pieces, sums, penalty = int(positions[-1]) + 1, rng.normal(size=171), np.array([0.1, -0.2, 0.1])
    basis = BSpline.design_matrix(positions, np.arange(-degree, pieces + degree + 1.0), degree)
    basis = basis.toarray()
    smooth = 0.1 * np.diff(np.eye(pieces + degree), 2, axis=0)
    rows = np.vstack([basis[1:] + neighbour * basis[:-1], smooth])
    dense = np.linalg.lstsq(rows, np.r_[sums, np.zeros(len(smooth))])[0]
    found = fit_spline(positions, sums, neighbour, degree, pieces, penalty)
    assert found == pytest.approx(dense, abs=1e-8)


def test_a_fit_that_no_data_settles_is_none():
    assert fit_spline(np.array([0, 0.5, 30]), np.ones(2), 0.0, 3, 31, np.zeros(2)) is None


@pytest.mark.parametrize(
    ("name", "nominal", "value"),
    [
        ("temperature", 27, 125),
        ("temperature", 27, -40),
        ("D1.rs", 0, 1.5),
        ("U1.vos", 3e-3, -5e-3),
    ],
)
def test_rungs_keep_within_a_parameters_limits_and_span_the_value(name, nominal, value):
    axis = axis_for(name, Tem().describe()[name], nominal, value)
    values = [axis.value(rung) for rung in axis.rungs_around(outer_rung(axis.place(value)))]
    assert min(values) <= value <= max(values)
    assert len({Tem(**{name: each}) for each in values}) == len(values)

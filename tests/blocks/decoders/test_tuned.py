"""The compiled loops against the same sums from scipy and numpy."""

import numpy as np
import pytest
from scipy.interpolate import BSpline
from scipy.sparse import diags_array
from scipy.sparse.linalg import spsolve

import hansim
from hansim.blocks.decoders import spline
from hansim.blocks.decoders.banded import fit_rises
from hansim.signals.lowpass import lowpass_taps
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform, filtered, from_coefficients


def knots(count, degree):
    return np.arange(-degree, count + 1.0)


def plain_values(x, times):
    times = np.asarray(times, float)
    curve = BSpline(knots(len(x.coefficients), x.degree), x.coefficients, x.degree)
    inside = (times >= x.start - 1e-6 * x.step) & (times <= x.stop + 1e-6 * x.step)
    return np.where(inside, curve((times - x.origin) / x.step), np.nan)


def plain_fit(positions, sums, neighbour, degree, pieces, penalty):
    count = pieces + degree
    basis = BSpline.design_matrix(positions, knots(count, degree), degree, extrapolate=True)
    rows = basis[1:] + neighbour * basis[:-1]
    shape = (count - len(penalty) + 1, count)
    smooth = diags_array(list(penalty), offsets=range(len(penalty)), shape=shape)
    return spsolve((rows.T @ rows + smooth.T @ smooth).tocsc(), rows.T @ sums)


def plain_lowpass(x, bandwidth):
    taps = lowpass_taps(1 / x.step, bandwidth)
    origin = x.origin + len(taps) // 2 * x.step
    return from_coefficients(np.convolve(x.coefficients, taps, "valid"), x.degree, origin, x.step)


def test_a_studys_metrics_are_those_of_plain_sums(monkeypatch):
    def table():
        ecg = hansim.example_ecg().window(0, 1.2)
        return hansim.monte_carlo(
            hansim.Tem(), ecg, runs=5, engine="fast", jobs=1, verify=0, tolerances={"Rint": "2%"}
        ).table

    tuned = table()
    monkeypatch.setattr(Waveform, "__call__", plain_values)
    monkeypatch.setattr(spline, "fit_spline", plain_fit)
    monkeypatch.setattr(spline, "filtered", lambda x, taps: plain_lowpass(x, 300))
    monkeypatch.setattr(Stimulus, "remembered", lambda self, key, make, *given: make(*given))
    plain = table()
    assert tuned.keys() == plain.keys() >= {"error_db", "sensitive_error_db", "st_error_uv"}
    for name in (name for name in plain if plain[name].dtype == float):
        # 0.01% is under a thousandth of a decibel.
        within = (
            {"abs": 1e-3} if name.endswith("_db") else {"rel": 1e-4, "abs": 1e-6 * ("_uv" in name)}
        )
        assert tuned[name] == pytest.approx(plain[name], **within), name


@pytest.mark.parametrize("degree", [0, 1, 3, 14, 15, 16, 18])
def test_a_waveform_is_its_spline_up_to_a_gap_and_to_its_end(degree):
    rng = np.random.default_rng(degree)
    coefficients = rng.normal(size=90)
    coefficients[40] = np.nan
    x = from_coefficients(coefficients, degree, 0.3, 0.012)
    # Even times meet the same few shares of a piece again, and drawn ones do not.
    times = np.r_[np.arange(0.2501, 1.5, 0.01), rng.uniform(0.25, 1.5, 300)]
    assert x(times) == pytest.approx(plain_values(x, times), abs=1e-10, nan_ok=True)
    assert 100 < np.isfinite(x(times)).sum() < len(times)


@pytest.mark.parametrize("count", [9, 39, 40, 41, 200])
def test_a_filter_of_any_length_is_a_convolution(count):
    values, taps = np.random.default_rng(count).normal(size=count), np.hanning(9)
    found = filtered(from_coefficients(values, 0, 1.0, 0.5), taps)
    assert found.coefficients == pytest.approx(np.convolve(values, taps, "valid"), abs=1e-13)
    assert found.start == 3.0


@pytest.mark.parametrize("crowd", [1.2, 40])
def test_rises_are_fitted_however_many_share_a_knot(crowd):
    rng = np.random.default_rng(0)
    edges = np.cumsum(np.r_[0, rng.uniform(0.5, 1.5, int(60 * crowd))]) / crowd
    starts, stops, pieces = edges[:-1] + 0.1 / crowd, edges[1:], int(edges[-1]) + 1
    rises = np.sin(stops / 3) - np.sin(starts / 3)
    found = fit_rises(starts, stops, rises, 15, pieces, spline.PENALTY)
    times = np.linspace(10, 45, 50)
    slope = from_coefficients(found, 15, 0, 1).derivative()(times)
    assert slope == pytest.approx(np.cos(times / 3) / 3, abs=1e-7)

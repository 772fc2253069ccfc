import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from hansim import CircuitError
from hansim.blocks.adcs.rmpi import pursuit
from hansim.blocks.adcs.rmpi.bases import fourier_basis, wavelet_basis
from hansim.blocks.adcs.rmpi.inputs import random_tones
from hansim.blocks.adcs.rmpi.mixture import Mixture
from hansim.blocks.adcs.rmpi.plan import random_chips
from hansim.blocks.adcs.rmpi.pursuit import basis_pursuit

seeds = st.integers(0, 2**32)


@given(seeds, st.integers(2, 30), st.integers(1, 40), st.integers(0, 40), st.booleans())
def test_basis_pursuit_finds_the_optimum_that_highs_finds(seed, rows, extra, nonzero, ties):
    rng = np.random.default_rng(seed)
    shape = rows, rows + extra
    # Small matrices of ±1 are full of repeated rows and columns.
    matrix = random_chips(rng, shape) if ties else rng.standard_normal(shape)
    y = matrix[:, :nonzero] @ rng.integers(-3, 4, shape[1])[:nonzero]
    x = basis_pursuit(matrix, y)
    best = linprog(np.ones(2 * shape[1]), A_eq=np.hstack([matrix, -matrix]), b_eq=y).fun
    assert matrix @ x == pytest.approx(y, abs=1e-8)
    assert np.abs(x).sum() == pytest.approx(best, abs=1e-6)


@given(seeds, st.integers(100, 200), st.sampled_from(["by_basis_pursuit", "by_matching_pursuit"]))
def test_five_tones_come_back_exactly_from_sixty_measurements(seed, steps, method):
    rng, basis = np.random.default_rng(seed), fourier_basis(steps)
    chips, samples = random_chips(rng, (60, steps)), basis.atoms @ random_tones(rng)
    found = getattr(basis, method)(chips, (chips @ samples)[None], 0)
    assert found[0] == pytest.approx(samples, abs=1e-9)


def test_basis_pursuit_says_when_it_has_not_converged(monkeypatch):
    monkeypatch.setattr(pursuit, "_PIVOTS_PER_ATOM", 0)
    with pytest.raises(CircuitError, match="did not converge"):
        basis_pursuit(np.array([[1.0, 2.0]]), np.ones(1))


@given(st.integers(16, 150), st.sampled_from([10.0, 100.0, 360.0, 1000.0]))
def test_the_wavelets_of_any_window_form_a_tight_frame(steps, rate):
    basis = wavelet_basis(steps, rate)
    atoms = basis.atoms / basis.sizes
    assert atoms @ atoms.T == pytest.approx(np.eye(steps), abs=1e-9)


def test_the_mixture_finds_a_pulse_from_fewer_measurements_than_one_gaussian_can():
    places = np.arange(-64, 64)
    pulse = np.exp(-((places / 2) ** 2))
    pulses = np.array([pulse[first : first + 64] for first in range(65)])
    anywhere = pulses.T @ pulses / len(pulses)
    chips, window = random_chips(np.random.default_rng(0), (12, 64)), -3 * pulses[20]

    def error(around_beat):
        found = Mixture(around_beat, anywhere, 1).decode(chips, (chips @ window)[None], 0)
        return np.abs(found - window).max()

    assert error(np.outer(pulse, pulse)) < 0.02
    assert error(np.zeros((0, 0))) > 0.5

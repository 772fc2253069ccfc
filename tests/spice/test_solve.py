"""The ladder's logic, on made-up errors whose right answer is known."""

import numpy as np
import pytest

import hansim
from hansim import SimulatorError
from hansim.base.findings import Findings
from hansim.spice import solve as solving
from hansim.spice.deck import SolverSettings
from hansim.spice.solve import Solver, SpiceCase, solve
from tests.support import rms_db

LADDER = [SolverSettings(step, "reltol=1e-6") for step in (4.0, 3.0, 2.0, 1.0)]
SHAPES = np.sqrt(2) * np.sin(np.outer(np.arange(1, 6), np.arange(64)) * 2 * np.pi / 64)


class MadeUp(SpiceCase):
    """A whole run's value is its rung. The solver's errors are all at right angles."""

    def __init__(self, circuit_db, solver_db, gain=1.0):
        self.circuit_db, self.solver_db, self.gain, self.run_whole = circuit_db, solver_db, gain, []

    def ladder(self):
        return LADDER

    def excerpt(self, solver):
        rung = LADDER.index(solver.settings)
        if self.solver_db[rung] is None:
            raise SimulatorError("timestep too small")
        return (
            10 ** (self.circuit_db / 20) * SHAPES[4]
            + 10 ** (self.solver_db[rung] / 20) * SHAPES[rung]
        )

    def whole(self, solver):
        self.run_whole.append(LADDER.index(solver.settings))
        return Findings(self.run_whole[-1])

    def error_db(self, rung):
        return rms_db(self.excerpt(Solver(LADDER[rung])) / self.gain), self.gain


def test_a_good_first_run_is_kept():
    found = solve(case := MadeUp(-100, [-115, -150, -170, -190]))
    assert (found.value, case.run_whole, found.solver.converged, found.warnings) == (
        0,
        [0],
        True,
        (),
    )
    assert found.solver.floor_db == pytest.approx(-115, abs=0.01)


def test_behind_an_amplifier_the_floor_is_given_at_the_chains_input():
    found = solve(MadeUp(-60, [-75, -150, -170, -190], gain=100))
    assert found.solver.floor_db == pytest.approx(-115, abs=0.01)


def test_a_floor_under_minus_120_db_is_enough():
    assert solve(MadeUp(-160, [-125, -150, -170, -190])).value == 0


def test_two_runs_with_the_same_score_are_not_taken_for_converged():
    found = solve(case := MadeUp(-100, [-44, -44, -130, -160]))
    assert (found.value, case.run_whole, found.solver.converged) == (2, [0, 2], True)
    assert found.solver.settings == str(LADDER[2])


@pytest.mark.parametrize("solver_db", [[-40, -50, -60, -70], [-40, -50, None, None]])
def test_at_the_limit_it_says_whose_error_it_is(solver_db):
    found = solve(MadeUp(-100, solver_db))
    assert found.solver.converged is False
    assert "E is the solver's error, and not the circuit's" in found.warnings[0]


def test_a_draft_uses_the_first_settings_and_claims_nothing():
    found = solve(MadeUp(-100, [-40, None, None, None]), checked=False)
    assert (found.value, found.solver.floor_db, found.solver.converged) == (0, None, None)
    assert "draft" in found.warnings[0]


@pytest.mark.parametrize(("tighter_db", "rung"), [(-100, 1), (-61, 0)])
def test_a_fault_outside_the_excerpt_is_the_solvers_only_if_tightening_ends_it(tighter_db, rung):
    class Outlier(MadeUp):
        def error_db(self, rung):
            return (-100 if rung else -70), 1.0

        def worst_part(self, value, solver):
            return np.full(8, 1e-3), np.full(8, 10 ** (tighter_db / 20))

    found = solve(Outlier(-100, [-200] * 4))
    assert (found.value, found.solver.converged) == (rung, True)


def test_a_circuit_that_stalls_gets_looser_tolerances_and_a_warning():
    class Stiff(MadeUp):
        def whole(self, solver):
            if self.needs not in solver.used.options:
                raise SimulatorError("doAnalyses: TRAN:  Timestep too small")
            return super().whole(solver)

    case = Stiff(-100, [-200] * 4)
    case.needs = "reltol=0.001"
    found = solve(case)
    assert "1000 times looser" in found.warnings[0] and case.needs in found.solver.settings
    case.needs = "reltol=0.1"
    with pytest.raises(SimulatorError, match="too small"):
        solve(case)


@pytest.mark.parametrize(
    "system",
    [hansim.Pcm(), hansim.LcAdc(bits=5), hansim.Rmpi(steps=32, measurements=8, decoder="bp")],
    ids=lambda system: system.name,
)
def test_every_circuit_gets_those_retries(system, monkeypatch):
    def stalls_at_first(deck, *arguments, simulate=solving.simulate):
        if "abstol=3e-11" not in deck.netlist.text():
            raise SimulatorError("doAnalyses: TRAN:  Timestep too small")
        return simulate(deck, *arguments)

    monkeypatch.setattr(solving, "simulate", stalls_at_first)
    result = system.with_params({"accuracy": "draft"}).run(hansim.example_ecg().window(0.27, 0.15))
    assert [warning for warning in result.warnings if "30 times looser" in warning]
    assert "abstol=3e-11" in result.solver.settings


def test_the_link_gets_them_too(monkeypatch):
    """Its run at carrier level is long, so this ends where the loosened deck reaches ngspice."""

    def stalls_at_first(deck, *arguments, simulate=solving.simulate):
        if "Rint" in (text := deck.netlist.text()):
            return simulate(deck, *arguments)
        raise SimulatorError("Loosened" if "abstol=3e-11" in text else "Timestep too small")

    monkeypatch.setattr(solving, "simulate", stalls_at_first)
    with pytest.raises(SimulatorError, match="Loosened"):
        hansim.Link(bandwidth=450, accuracy="draft").run(hansim.example_ecg().window(0.27, 0.11))

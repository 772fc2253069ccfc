"""The ladder's logic, on made-up errors whose right answer is known."""

import numpy as np
import pytest

from hansim import SimulatorError
from hansim.model.job import Job
from hansim.spice.convergence import solve, with_looser_retries
from hansim.spice.deck import SolverSettings
from tests.support import rms_db

LADDER = [SolverSettings(step) for step in (4.0, 3.0, 2.0, 1.0)]


def climb(circuit_db, solver_db, accuracy="checked"):
    """The rung that was chosen, the rungs run whole, and the job."""
    shapes = np.sqrt(2) * np.sin(np.outer(np.arange(1, 6), np.arange(64)) * 2 * np.pi / 64)
    run_whole = []

    def excerpt(settings):
        rung = LADDER.index(settings)
        if solver_db[rung] is None:
            raise SimulatorError("timestep too small")
        return 10 ** (circuit_db / 20) * shapes[4] + 10 ** (solver_db[rung] / 20) * shapes[rung]

    def whole(settings):
        run_whole.append(LADDER.index(settings))
        return run_whole[-1], rms_db(excerpt(settings))

    job = Job("test", "spice", {"accuracy": accuracy})
    return solve(job, LADDER, whole, excerpt), run_whole, job


def test_a_good_first_run_is_kept():
    rung, run_whole, job = climb(-100, [-115, -150, -170, -190])
    assert (rung, run_whole, job.solver.converged, job.warnings) == (0, [0], True, [])
    assert job.solver.floor_db == pytest.approx(-115, abs=0.01)


def test_a_floor_under_minus_120_db_is_enough():
    assert climb(-160, [-125, -150, -170, -190])[0] == 0


def test_two_runs_with_the_same_score_are_not_taken_for_converged():
    rung, run_whole, job = climb(-100, [-44, -44, -130, -160])
    assert (rung, run_whole, job.solver.converged) == (2, [0, 2], True)
    assert job.solver.settings == str(LADDER[2])


@pytest.mark.parametrize("solver_db", [[-40, -50, -60, -70], [-40, -50, None, None]])
def test_at_the_limit_it_says_whose_error_it_is(solver_db):
    _, _, job = climb(-100, solver_db)
    assert job.solver.converged is False
    assert "E is the solver's error, and not the circuit's" in job.warnings[0]


def test_a_draft_uses_the_first_settings_and_claims_nothing():
    rung, _, job = climb(-100, [-40, None, None, None], accuracy="draft")
    assert (rung, job.solver.floor_db, job.solver.converged) == (0, None, None)
    assert "draft" in job.warnings[0]


@pytest.mark.parametrize(("tighter_db", "rung"), [(-100, 1), (-61, 0)])
def test_a_fault_outside_the_excerpt_is_the_solvers_only_if_tightening_ends_it(tighter_db, rung):
    def level(db):
        return np.full(8, 10 ** (db / 20))

    def whole(settings):
        return LADDER.index(settings), -70 if settings == LADDER[0] else -100

    job = Job("test", "spice", {"accuracy": "checked"})
    worst = level(-60), level(tighter_db)
    assert solve(job, LADDER, whole, lambda _: level(-100), lambda *_: worst) == rung
    assert job.solver.converged


def test_a_circuit_that_stalls_gets_looser_tolerances_and_a_warning():
    def attempt(ladder):
        if "reltol=0.001" not in ladder[0].options:
            raise SimulatorError("doAnalyses: TRAN:  Timestep too small")
        return ladder

    job = Job("test", "spice", {})
    assert with_looser_retries(job, [SolverSettings(1.0, "reltol=1e-6")], attempt)
    assert "1000 times looser" in job.warnings[0]
    with pytest.raises(SimulatorError, match="too small"):
        with_looser_retries(job, [SolverSettings(1.0, "reltol=1e-9")], attempt)

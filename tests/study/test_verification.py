"""When a study's E and ngspice's are both tiny, and far apart."""

from typing import ClassVar

import pytest

import hansim
from hansim.base.findings import Findings, Headline, SolverCheck
from hansim.model.experiment import Experiment


class Quiet(Experiment):
    name: ClassVar[str] = "quiet"
    engines: ClassVar[tuple] = ("spice", "fast")

    R1: float = hansim.quantity(1e3, "Ω", "something to draw")
    ours: float = hansim.quantity(-116, "", "E on the fast engine", -300, 0)
    theirs: float = hansim.quantity(-124, "", "E in ngspice", -300, 0)
    solver: float = hansim.quantity(-135, "", "the solver's floor", -300, 0)
    model: float = hansim.quantity(-128, "", "the model's floor", -300, 0)
    gain: float = hansim.quantity(1, "", "of an amplifier ahead of the model")

    def evaluate(self, engine, seed, nominal):
        is_fast = engine == "fast"
        return Findings(
            metrics={"error_db": self.ours if is_fast else self.theirs, "gain": self.gain},
            solver=None if is_fast else SolverCheck(self.solver, True, ""),
            details={"calibration": {"floor_db": self.model}} if is_fast else {},
            headlines={"error_db": Headline(within=3)},
        )


@pytest.mark.parametrize(
    ("figures", "agrees", "words"),
    [
        ({}, False, "ngspice does not confirm run"),
        ({"solver": -124.5}, False, "ngspice does not confirm run"),
        ({"solver": -124.5, "ours": -140}, True, "-121.5 dB that ngspice's solver can resolve"),
        ({"ours": -140, "theirs": -130, "solver": -150}, True, "the fast engine's model can"),
        ({"ours": -140, "theirs": -130, "solver": -150, "gain": 100}, False, "does not confirm"),
    ],
)
def test_they_agree_only_under_a_floor_and_the_study_says_so(figures, agrees, words):
    how = {"specs": "gain>0", "runs": 2, "verify": 1, "engine": "fast", "jobs": 1}
    summary = hansim.monte_carlo(Quiet(**figures), None, {"R1": "1%"}, **how).summary
    assert summary["verification"]["agrees"] == agrees
    assert words in " ".join(summary["warnings"])

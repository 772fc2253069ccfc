"""The fast engine against ngspice, on boards and signals that it was not calibrated on."""

import numpy as np
import pytest

import hansim
from hansim.core.job import Job
from hansim.core.system import run_job

ECG = hansim.example_ecg().window(0, 0.5)


def board(tem, nominal, signal=ECG):
    return run_job(tem, signal, Job("tem", "fast", tem.params, nominal=nominal, brief=True))


def in_spice(tem, signal=ECG):
    return tem.with_params({"accuracy": "draft"}).run(signal)


def assert_agree(fast, spice):
    fast, spice = fast.metrics, spice.metrics
    for name in ("idle_frequency_hz", "gain"):
        assert fast[name] == pytest.approx(spice[name], rel=5e-4)
    assert fast["offset_v"] == pytest.approx(spice["offset_v"], abs=5e-4)
    assert fast["error_db"] == pytest.approx(spice["error_db"], abs=3)
    assert fast["delay_s"] == pytest.approx(spice["delay_s"], rel=0.02)
    assert fast["supply_power_w"] == pytest.approx(spice["supply_power_w"], rel=2e-3)
    assert fast["outside_calibration"] == 0


@pytest.fixture(scope="module")
def nominal():
    return hansim.Tem().run(ECG, "fast")


def test_the_nominal_board_agrees_edge_by_edge(nominal):
    spice = in_spice(hansim.Tem())
    assert_agree(nominal, spice)
    assert (nominal.engine, nominal.solver, nominal.warnings) == ("fast", None, ())
    assert np.array_equal(nominal.events.levels[:200], spice.events.levels[:200])
    assert np.abs(nominal.events.times[:200] - spice.events.times[:200]).max() < 2e-5

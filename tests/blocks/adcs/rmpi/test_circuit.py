"""The netlist and the fast model, against each other and against closed forms."""

import subprocess

import numpy as np
import pytest

from hansim import Rmpi, SimulatorError
from hansim.blocks.adcs.rmpi import circuit
from hansim.blocks.adcs.rmpi.bank import Drive
from hansim.blocks.adcs.rmpi.circuit import run_channels
from hansim.blocks.adcs.rmpi.fast import acquire_fast, trace_fast
from hansim.blocks.adcs.rmpi.plan import matched_bank, random_chips
from hansim.blocks.adcs.rmpi.response import equation_13, snr_db
from hansim.blocks.adcs.rmpi.spice import ladder, run_bank
from hansim.spice.builtin import circuits_folder
from hansim.spice.executable import find_ngspice
from hansim.spice.solve import Solver


def random_drive(channels, steps=30, windows=2, own_inputs=False):
    rng = np.random.default_rng(1)
    inputs = 0.3 * rng.standard_normal((windows, channels if own_inputs else 1, steps))
    return Drive(random_chips(rng, (1, channels, steps)), inputs)


def steady(volts, steps):
    return Drive(np.ones((1, 1, steps)), np.full((1, 1, steps), float(volts)))


def test_the_netlist_runs_in_bare_ngspice():
    done = subprocess.run(
        [find_ngspice(), "-b", "-n", "rmpi.cir"],
        cwd=circuits_folder() / "netlists",
        capture_output=True,
        text=True,
    )
    line = next(line for line in done.stdout.splitlines() if line.startswith("ten_steps"))
    # Ten steps of 0.1 V, less 0.5 V/s of drift, 0.1/s of decay and the offset at each transfer.
    assert float(line.split()[2]) == pytest.approx(1 - 0.05 - 0.0048 - 0.0006, abs=2e-4)


@pytest.mark.parametrize(
    ("settings", "period", "mismatch"),
    [
        ({}, 10e-3, 0),
        ({"Roff": "1G", "Cs": "0.3p", "Voff": "-2m"}, 1 / 360, 0),
        ({"Ad": 300, "Ron": "4k", "Cf": "5p"}, 1e-3, 0),
        ({"injection": "2f"}, 10e-3, 0.01),
        ({"injection": "2f"}, 1 / 360, 0.05),
    ],
)
def test_fast_agrees_with_ngspice_to_100_db(settings, period, mismatch):
    bank = matched_bank(Rmpi(**settings), 3, 100, period)
    bank, drive = bank.mismatched(mismatch, np.random.default_rng(0)), random_drive(3)
    run = run_channels(bank, drive, Solver(ladder(period, not mismatch)[0])).value
    assert snr_db(run.outputs.ravel(), trace_fast(bank, drive).ravel()) > 100


def test_channels_keep_their_own_parts_chips_and_inputs_across_decks():
    bank = matched_bank(Rmpi(), 11, 100, 0.01).mismatched(0.05, np.random.default_rng(0))
    drives = [random_drive(11, 16, windows, own_inputs=True) for windows in (2, 1)]
    readout, _ = run_bank(bank, drives, Solver(ladder(0.01, matched=False)[0]))
    expected = np.vstack([acquire_fast(bank, drive).volts for drive in drives])
    assert readout.volts == pytest.approx(expected, abs=1e-5)


def test_both_engines_saturate_alike_and_lose_the_excess_charge():
    bank, drive = matched_bank(Rmpi(), 4, 1.5, 0.01), random_drive(4)
    run = run_channels(bank, drive, Solver(ladder(0.01)[3])).value
    assert 0 < run.saturated.sum() < run.saturated.size
    assert np.array_equal(run.saturated, acquire_fast(bank, drive).saturated)
    assert trace_fast(bank, drive) == pytest.approx(run.outputs, abs=1e-4)
    there_and_back = Drive(np.ones((1, 1, 3)), np.array([[[1.0, 1, -1]]]))
    assert trace_fast(bank[:1], there_and_back).ravel() == pytest.approx([1, 1.5, 0.5], abs=0.01)


def test_the_drift_is_that_of_equation_5_and_twice_the_printed_beta():
    parts = Rmpi(Cs="1f")
    drift = acquire_fast(matched_bank(parts, 1, 100, 0.01), steady(0, 100)).volts.item()
    assert drift == pytest.approx(-1e5 * 50e-6 * (1 - np.exp(-0.1)), rel=1e-3)
    assert equation_13(parts, 0.01, 100).offset == pytest.approx(drift, rel=1e-3)
    assert equation_13(parts, 0.01, 100, True).offset == pytest.approx(drift / 2, rel=1e-3)


def test_injected_charge_reaches_the_output_only_through_mismatch():
    bank = matched_bank(Rmpi(Voff=0, Ad=1e9, injection="1f"), 1, 100, 0.01)
    assert acquire_fast(bank, steady(0, 10)).volts.item() == pytest.approx(0, abs=1e-12)
    bank.halves[0, 1, -1] = 1.1e-15
    assert acquire_fast(bank, steady(0, 10)).volts.item() == pytest.approx(1e-3, rel=0.02)


def test_a_run_that_misses_clock_edges_is_refused(monkeypatch):
    clocks = circuit.with_clocks

    def late(netlist, name, nodes, times, levels, edge):
        return clocks(netlist, name, nodes, times * 1.001, levels, edge)

    monkeypatch.setattr(circuit, "with_clocks", late)
    with pytest.raises(SimulatorError, match="stepped over"):
        run_channels(matched_bank(Rmpi(), 1, 100, 0.01), steady(0.1, 16), Solver(ladder(0.01)[0]))

import numpy as np
import pytest

from hansim.base.errors import SimulatorError
from hansim.spice.clocks import rows_at_edges, with_clocks
from hansim.spice.deck import SolverSettings, transient_deck
from hansim.spice.netlist import Netlist
from hansim.spice.runner import simulate


def test_the_solver_lands_on_every_edge_of_a_long_irregular_clock():
    times = np.append(0, np.cumsum(np.random.default_rng(0).uniform(1e-3, 5e-3, 4000)))
    levels = np.arange(len(times))[:, None] % 2 == np.array([0, 1])
    loads = Netlist("clocks", ()).plus("Ra a 0 1k", "Rb b 0 1k")
    netlist = with_clocks(loads, "clock", ["a", "b"], times, levels, 1e-6)
    deck = transient_deck(netlist, times[-1] + 1e-3, SolverSettings(2e-3), ["v(a)", "v(b)"])
    with simulate(deck) as run:
        solved, *volts = run.plot.read("time", "v(a)", "v(b)")
    before = rows_at_edges(solved, times[1:], 1e-6)
    after = np.searchsorted(solved, times[1:] + 0.9999e-6)
    assert np.transpose(volts)[before] == pytest.approx(levels[:-1] * 1.0, abs=1e-6)
    assert np.transpose(volts)[after] == pytest.approx(levels[1:] * 1.0, abs=1e-3)


def test_an_edge_that_was_stepped_over_is_an_error():
    with pytest.raises(SimulatorError, match=r"2 of 3 clock edges, the first at 1\.5 s"):
        rows_at_edges(np.array([0.0, 1, 2]), np.array([1, 1.5, 3]), 1e-3)

"""A tiny run with a known answer, to show that ngspice and its XSPICE sources work."""

import math

import numpy as np

from hansim.spice.deck import SolverSettings, transient_deck
from hansim.spice.netlist import Netlist
from hansim.spice.runner import simulate
from hansim.spice.sources import with_table


def ramp_error() -> float:
    """Volts by which ngspice misses an RC's response to a ramp, after one time constant."""
    rc = Netlist("RC", ()).plus("R1 in out 1k", "C1 out 0 1u")
    driven = with_table(rc, "ramp", ["%vd(in 0)"], 1e-3, np.array([[0.0], [1.0], [2.0]]))
    with simulate(transient_deck(driven, 1e-3, SolverSettings(1e-5), ["v(out)"]), 60) as run:
        return abs(float(run.plot.read("v(out)")[0][-1]) - math.exp(-1))

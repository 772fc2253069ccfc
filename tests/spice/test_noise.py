import numpy as np
import pytest
from scipy.signal import welch

from hansim.spice.builtin import builtin_netlist
from hansim.spice.deck import SolverSettings, transient_deck
from hansim.spice.netlist import Netlist
from hansim.spice.noise import with_noise
from hansim.spice.opamp import OpAmp
from hansim.spice.runner import simulate

STEP = 100e-6


def noisy(seed):
    cards = builtin_netlist("asdm").subcircuit_cards("lf256")
    circuit = Netlist("noise", tuple(cards)).plus(
        ".ends", "Vcc vcc 0 15", "Vee vee 0 -15", "X1 0 out vcc vee out lf256", "R1 r 0 100k"
    )
    return with_noise(circuit, {"R1": 100e3}, {"X1": OpAmp()}, 27, 4.0, STEP, seed)


def test_densities_in_ngspice_are_johnsons_and_the_datasheets():
    deck = transient_deck(noisy(seed=1), 4.0, SolverSettings(STEP / 3), ["v(r)", "v(out)"])
    with simulate(deck) as run:
        t, resistor, opamp = run.plot.read("time", "v(r)", "v(out)")

    def density(volts, low, high):
        f, power = welch(np.interp(np.arange(0, 4, STEP / 3), t, volts), 3 / STEP, nperseg=6000)
        return np.sqrt(power[(f >= low) & (f <= high)].mean())

    assert density(resistor, 20, 500) == pytest.approx(np.sqrt(4 * 1.38e-23 * 300 * 1e5), rel=0.05)
    assert density(opamp, 70, 140) == pytest.approx(15e-9, rel=0.1)
    assert density(opamp, 800, 1200) == pytest.approx(12e-9, rel=0.1)


def test_the_seed_decides_the_noise():
    assert noisy(seed=1).files == noisy(seed=1).files != noisy(seed=2).files

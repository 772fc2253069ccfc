"""Each formula against ngspice on the same netlist, with values that are not the defaults."""

import numpy as np
import pytest
import sympy
from pytest import approx

import hansim
from hansim.blocks.adcs.rmpi.bank import Drive
from hansim.blocks.adcs.rmpi.circuit import run_channels
from hansim.blocks.adcs.rmpi.plan import matched_bank
from hansim.blocks.adcs.rmpi.spice import ladder
from hansim.spice.builtin import builtin_netlist
from hansim.spice.deck import Deck
from hansim.spice.runner import simulate
from hansim.spice.solve import Solver


def bench(netlist, keep, *cards):
    """Only the named elements of a netlist, with sources and an analysis of the test's own."""
    kept = {".param", ".model", ".func", *keep.lower().split()}
    return netlist.without(*({c.name for c in netlist.top_level_cards()} - kept)).plus(*cards)


def run(netlist, *vectors):
    with simulate(Deck(netlist), 60) as done:
        return done.plot.read(*vectors)


def ac(netlist, node, low, high, points=3):
    frequencies, volts = run(
        netlist.plus(f".ac lin {points} {low} {high}"), "frequency", f"v({node})"
    )
    return frequencies.real, volts


def response(explanation, name, frequencies):
    """A printed formula, evaluated as a reader would."""
    known = explanation.values | {k.rpartition(".")[2]: v for k, v in explanation.params.items()}
    formula = explanation.formulas[name]
    formula = formula.subs({x: known[x.name] for x in formula.free_symbols if x.name != "s"})
    return sympy.lambdify(sympy.Symbol("s"), formula)(2j * np.pi * frequencies)


def crossings(x, y):
    """x at y's one rise and one fall through zero."""
    [rise], [fall] = (np.flatnonzero(np.diff(np.sign(y)) * way > 0) for way in (1, -1))
    return x[rise], x[fall]


@pytest.mark.parametrize(("avol", "gbw", "rout"), [(200e3, 5e6, 100), (500, 1e5, 2e3)])
def test_the_integrator(avol, gbw, rout):
    opamp = {"avol": avol, "gbw": gbw, "rout": rout}
    ours = hansim.explain("integrator", Rint="27k", **{f"U2.{k}": v for k, v in opamp.items()})
    netlist = builtin_netlist("asdm").with_params({"Rint": 27e3})
    netlist = netlist.with_instance_params("XU2", opamp | {"vos": 120e-6, "ibias": 0, "ios": 0})
    netlist = bench(netlist, "Vcc Vee Rint Cint XU2", "Vs sum 0 dc 0 ac 1")
    frequencies, y = ac(netlist, "y", 1e-3, 1)
    kappa = -(1 / y).imag / (2 * np.pi * frequencies)
    assert ours.values["kappa"] == approx(27e3 * 47e-9)
    assert ours.values["error"] == approx(kappa[0] / (27e3 * 47e-9) - 1, rel=0.01)
    assert ours.values["tau"] == approx((-y.imag / y.real / (2 * np.pi * frequencies))[0], rel=1e-3)
    assert response(ours, "H(s)", frequencies) == approx(y, rel=1e-4)


@pytest.mark.parametrize("values", [{}, {"Rin": 20e3, "Rclamp": 3e3, "supply": 12}])
def test_the_modulators_trigger(values):
    ours = hansim.explain("schmitt", **values).values
    ramp = ("Vy y 0 pwl(0 -0.4 1 0.4 2 -0.4)", ".options reltol=1e-5", ".tran 0.2m 2 0 0.2m")
    netlist = builtin_netlist("asdm").with_params(values)
    y, z = run(bench(netlist, "Vcc Vee Rin Rfb XU3 Rclamp D1 D2", *ramp), "v(y)", "v(z)")
    assert ours["b"] == approx(z.max(), abs=1e-3)
    assert (ours["rise"], ours["fall"]) == approx(crossings(y, z), abs=0.7e-3)


def test_the_receivers_trigger():
    ours = hansim.explain("receiver-schmitt", threshold_low=2.2, threshold_high=3).values
    netlist = builtin_netlist("link").with_instance_params("Xschmitt", {"low": 2.2, "high": 3})
    ramp = ("Vd d 0 pwl(0 2 1 3.2 2 2)", ".options reltol=1e-5", ".tran 0.2m 2 0 0.2m")
    found = crossings(*run(bench(netlist, "Xschmitt", *ramp), "v(d)", "v(q)"))
    # The netlist's swing is the op-amp's to within 1%, which is 4 mV here.
    assert (ours["rise"], ours["fall"]) == approx(found, abs=4e-3)
    assert ours["rise"] + ours["fall"] == approx(sum(found), abs=1e-3)


@pytest.mark.parametrize(("name", "m", "noise"), [("gain", 1, 0), ("noise_gain", 0, 1)])
def test_the_divider(name, m, noise):
    netlist = builtin_netlist("link/divider").with_instance_params("Xdivider", {"rload": 5e3})
    netlist = bench(netlist, "Xdivider", f"Vm m 0 dc 0 ac {m}", f"Vn noise 0 dc 0 ac {noise}")
    ours = hansim.explain("divider", rload="5k").values
    assert ours[name] == approx(ac(netlist, "rx", 1e5, 1e6)[1][0].real, rel=1e-9)


def test_the_skin():
    ours = hansim.explain("skin", contact=0.2, cbody="100p", carrier="500k")
    netlist = builtin_netlist("link").with_instance_params("Xchannel", {"cbody": 100e-12})
    netlist = bench(netlist, "Xchannel Vnoise", "Vm m 0 dc 0 ac 1", "Vcontact contact 0 0.2")
    for low, high in ((1e3, 3e4), (1e7, 1e9), (5e5, 1e6)):
        frequencies, rx = ac(netlist, "rx", low, high)
        assert response(ours, "H(s)", frequencies) == approx(rx, rel=1e-3)
    assert ours.values["gain_db"] == approx(20 * np.log10(abs(rx[0])), abs=1e-3)
    assert ours.values["flat"] == approx(abs(rx[0]), rel=1e-3)


def test_the_receivers_filters():
    ours = hansim.explain("receiver", carrier="455k", width="20k", corner="8k", spacing="25k")
    link = builtin_netlist("link")
    link = link.with_instance_params("Xfilter", {"centre": 455e3, "width": 20e3, "step": 0})
    frequencies, tuned = ac(
        bench(link, "Xfilter", "Vrx rx 0 dc 0 ac 1"), "tuned", 430e3, 480e3, 501
    )
    levels, lag = 20 * np.log10(abs(tuned)), -np.unwrap(np.angle(tuned)) / (2 * np.pi)
    assert ours.values["gain_db"] == approx(levels[250], abs=1e-3)
    assert ours.values["neighbour_db"] == approx(levels[-1] - levels[250], abs=1e-3)
    assert ours.values["delay"] == approx(np.gradient(lag, frequencies)[250], rel=1e-3)
    shape = ours.formulas["R(f, q)"]
    resonator = sympy.Lambda(sympy.symbols("f q", positive=True), shape)
    whole = ours.formulas["H(s)"].replace(sympy.Function("R"), resonator)
    assert sympy.lambdify("s", whole)(2j * np.pi * frequencies) == approx(tuned, rel=2e-3)

    # With the rectifier bridged, the detector is its low-pass.
    link = link.with_instance_params("Xdetector", {"corner": 8e3})
    netlist = bench(link, "Xdetector", "Vh xdetector.half 0 dc 0 ac 1", "Vs steady 0 0")
    frequencies, d = ac(netlist, "d", 10, 20e3, 9)
    assert response(ours, "L(s)", frequencies) == approx(d, rel=1e-4)
    assert ours.values["smoothing_delay"] == approx(-np.angle(d[0]) / (2 * np.pi * 10), rel=1e-4)


@pytest.mark.parametrize("values", [{}, {"Roff": 1e9, "Cf": 2e-12, "Ad": 300, "Ileak": 5e-11}])
def test_the_droop(values):
    period, rmpi = 0.01, hansim.Rmpi(**values)
    bank = matched_bank(rmpi, 1, 3.3, period)
    drive = Drive(np.ones((1, 1, 3)), np.array([[[1.0, 0, 0]]]))
    done = run_channels(bank, drive, Solver(ladder(period)[-1], save=("y1",))).value
    # Within the second sampling phase, where nothing but leakage moves the output.
    early, late = np.interp([1.1 * period, 1.4 * period], *done.traces["v(y1)"])
    ours = hansim.explain("droop", y=early, hold=0.3 * period, **values)
    assert ours.values["droop"] == approx(early - late, rel=2e-3)
    assert not any("Ileak" in str(formula) for formula in ours.formulas.values())

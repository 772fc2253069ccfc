"""The integrator and the Schmitt trigger of netlists/asdm.cir."""

from typing import Any

import sympy
from scipy.constants import Boltzmann, elementary_charge, zero_Celsius

from hansim.base.errors import CircuitError
from hansim.symbolic.algebra import Level
from hansim.symbolic.derivation import Derivation
from hansim.symbolic.network import Network, coefficients, s

# At ngspice's own temperature.
_THERMAL_VOLTS = Boltzmann * (27 + zero_Celsius) / elementary_charge


def integrator(d: Derivation) -> None:
    d.read("asdm")
    d.part("Rint", "Rint", "Ω", "the integrator's resistor")
    d.part("Cint", "Cint", "F", "the integrator's capacitor")
    avol = d.part("U2.avol", "XU2.avol", "", "the op-amp's open-loop gain, in V/V")
    gbw = d.part("U2.gbw", "XU2.gbw", "Hz", "its gain-bandwidth product")
    d.part("U2.rout", "XU2.rout", "Ω", "its open-loop output resistance")
    [response] = Network(d.settle(), "Rint Cint XU2", {"sum": 1, "vcc": 0, "vee": 0}).voltages("y")
    top, bottom = coefficients(response)
    gain, lag = top[0] / bottom[0], bottom[1] / bottom[0]
    real = sympy.expand(-lag / gain)
    perfect = real.subs({avol: sympy.oo, gbw: sympy.oo})
    kappa = d.term("kappa", perfect, "s", "With a perfect op-amp y = -sum/(s κ), where")
    error = sympy.expand(real / perfect - 1)
    error = d.term("error", error, "", "The share by which the real op-amp lengthens κ")
    real = d.term("kappa_real", kappa * (1 + error), "s", "So the real constant is")
    tau = d.term("tau", -gain * real, "s", "The finite gain makes it leak, with a time constant")
    d.term("corner", 1 / (2 * sympy.pi * tau), "Hz", "It integrates above")
    d.function("H(s)", gain / (1 + s * tau), "From sum to y")
    d.note = "H(s) holds far below the op-amp's gain-bandwidth product, and while it does not slew."


def trigger(d: Derivation) -> None:
    d.read("asdm")
    d.part("Rin", "Rin", "Ω", "the input resistor")
    d.part("Rfb", "Rfb", "Ω", "the feedback resistor")
    clamp = d.part("Rclamp", "Rclamp", "Ω", "the resistor that feeds the diodes")
    supply = d.part("supply", "supply", "V", "the size of each supply")
    headroom = d.part("U3.headroom", "XU3.headroom", "V", "from a rail to the swing", low=0)
    rout = d.part("U3.rout", "XU3.rout", "Ω", "the op-amp's output resistance")
    d.part("U3.vos", "XU3.vos", "V", "its input offset", low=-1, high=1)
    diode = _diode(d)
    level = d.settle()
    b = _clamped_level(d, supply - headroom, clamp + rout, *diode)
    y, z = sympy.symbols("y z")
    point = trip_point(level, "XU3", Network(level, "Rin Rfb", {"y": y, "z": z}), y)
    rise = d.term("rise", point.subs(z, -b), "V", "z rises as y climbs past")
    fall = d.term("fall", point.subs(z, b), "V", "z falls as y sinks past")
    half = sympy.expand(point.subs(z, -b) - point.subs(z, b)) / 2
    d.term("delta", half, "V", "Half the hysteresis is the paper's δ")
    d.term("centre", (rise + fall) / 2, "V", "The offset moves its middle to")
    d.note = (
        "These are for a slow input, at 27 °C. A running loop overshoots by the op-amp's delay."
    )


def trip_point(level: Level, opamp: str, network: Network, unknown: Any) -> Any:
    """The value of `unknown` at which the op-amp's inputs differ by just its offset."""
    nodes = map(level.node, level.card(opamp).positional[1:3])
    plus, minus = (0 if node == "0" else network.voltages(node)[0] for node in nodes)
    offset = level.parameter(f"{opamp}.vos")
    return sympy.collect(sympy.expand(sympy.solve(plus - minus + offset, unknown)[0]), offset)


def _diode(d: Derivation) -> list[Any]:
    top, name = Level.top(d.netlist), d.netlist.element("D1").words[3]
    model = next(card for card in top.scope.cards if card.words[:2] == [".model", name])
    typical = {key: float(top.value(text)) for key, text in model.assignments.items()}
    return [
        d.input("D1.isat", typical["is"], "A", "each diode's saturation current", high=1e-3),
        d.input("D1.n", typical["n"], "", "its emission coefficient", 0.5, 10),
        d.input("D1.rs", typical["rs"], "Ω", "its series resistance", low=0),
        d.input("Vt", _THERMAL_VOLTS, "V", "the thermal voltage kT/q"),
    ]


def _clamped_level(d: Derivation, swing: Any, feed: Any, *diode: Any) -> Any:
    """Lambert's W solves Shockley's equation with a resistor in series."""
    if d.number(swing) <= 0:
        raise CircuitError("The op-amp has no room to swing. Raise supply, or lower U3.headroom.")
    isat, n, rs, thermal = diode
    slope, total = n * thermal, feed + rs
    current = slope / total * sympy.LambertW(isat * total / slope * sympy.exp(swing / slope))
    current = d.term("current", current, "A", "The saturated op-amp drives one diode with")
    return d.term("b", swing - feed * current, "V", "So z stands at ±b")

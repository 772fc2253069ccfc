"""The receiver of netlists/link.cir: its filters, and its Schmitt trigger."""

import cmath
import math
from collections.abc import Callable
from typing import Any

import sympy

from hansim.base.errors import InputError
from hansim.symbolic.algebra import Level
from hansim.symbolic.channels import decibels
from hansim.symbolic.derivation import Derivation
from hansim.symbolic.encoder import trip_point
from hansim.symbolic.network import Network, coefficients, s

_RESONATORS = [f"Xfilter.X{pair}.X{side}" for pair in (1, 2, 3) for side in ("low", "high")]
_SMOOTHING = "Xdetector.Xsmooth"


def filters(d: Derivation) -> None:
    d.read("link")
    centre = d.part("carrier", "Xfilter.centre", "Hz", "the band-pass's centre", low=1e3, high=1e9)
    width = d.part("width", "Xfilter.width", "Hz", "its width, 3 dB down", low=1)
    d.part("gain", "Xfilter.gain", "", "its gain at the centre")
    d.part("corner", "Xdetector.corner", "Hz", "the low-pass's corner", low=1, high=1e9)
    offset = d.input("spacing", 50e3, "Hz", "from the carrier to a neighbour's", high=1e9)
    symbolic = d.settle()
    if d.number(width / centre) > 1:
        raise InputError("The band-pass's width must not exceed its carrier.")
    _band_pass(d, centre, offset)
    _low_pass(d, symbolic.inside(_SMOOTHING))
    d.note = (
        "The gain control and the rectifier between the two filters are not linear, and are left "
        "out. The delays are group delays."
    )


def _band_pass(d: Derivation, centre: Any, offset: Any) -> None:
    f, q = sympy.symbols("f q", positive=True)
    level, path = d.in_numbers(), _RESONATORS[0]
    one = Level.top(d.netlist, {f"{path}.f": f, f"{path}.q": q, f"{path}.gain": 1}).inside(path)
    top, bottom = coefficients(_through(one))
    shape = 1 / sum(sympy.expand(c / top[1]) * s ** (k - 1) for k, c in enumerate(bottom))
    resonator = d.function("R(f, q)", shape, "Each of the band-pass's six resonators")
    tuned = [[_rounded(level.parameter(f"{at}.{key}")) for key in "fq"] for at in _RESONATORS]
    scale = _rounded(sympy.prod(level.parameter(f"{at}.gain") for at in _RESONATORS))
    product = scale * sympy.prod(resonator(*pair) for pair in tuned)
    transfer = d.function("H(s)", product, "From the receiver's input to the detector's")
    response = Network(level, "Xfilter", {"rx": 1}).response("tuned")

    def at(frequency: Any) -> Any:
        return transfer(2 * sympy.pi * sympy.I * frequency)

    middle, beside = d.number(centre), d.number(centre + offset)
    peak = abs(response(middle))
    d.term("gain_db", decibels(abs(at(centre))), "dB", "At the carrier", 20 * math.log10(peak))
    formula = decibels(abs(at(centre + offset)) / abs(at(centre)))
    loss = 20 * math.log10(abs(response(beside)) / peak)
    d.term("neighbour_db", formula, "dB", "A neighbour's carrier, against the wanted one", loss)
    phase = sympy.Derivative(sympy.arg(at(centre), evaluate=False), centre) / (2 * sympy.pi)
    d.term("delay", -phase, "s", "It delays the envelope by", _delay(response, middle))


def _low_pass(d: Derivation, bessel: Level) -> None:
    response = sympy.cancel(_through(bessel))
    gain, (_, factors) = response.subs(s, 0), sympy.factor_list(sympy.denom(response))
    sections = [coefficients(factor)[0] for factor, _ in factors if factor.has(s)]
    poles = [[sympy.cancel(c / section[0]) for c in section] for section in sections]
    product = sympy.prod(1 + sum(_rounded(c) * s**k for k, c in enumerate(p) if k) for p in poles)
    d.function("L(s)", _rounded(gain) / product, "The Bessel low-pass after the rectifier")
    lag = sum(p[1] for p in poles)
    d.term("smoothing_delay", _rounded(lag), "s", "It adds a delay of", d.number(lag))


def trigger(d: Derivation) -> None:
    d.read("link")
    limits = {"low": -7, "high": 7}
    low = d.part("threshold_low", "Xschmitt.low", "V", "where q is meant to fall", **limits)
    high = d.part("threshold_high", "Xschmitt.high", "V", "where it is meant to rise", **limits)
    swing = d.part("swing", "Xschmitt.swing", "V", "how far q swings")
    d.part("rfeedback", "Xschmitt.rfeedback", "Ω", "the feedback resistor")
    d.part("vos", "Xschmitt.XU.vos", "V", "the op-amp's input offset", low=-1, high=1)
    level = d.settle().inside("Xschmitt")
    if d.number(high - low) <= 0:
        raise InputError("threshold_low must lie below threshold_high.")
    for name, unit, meaning in (
        ("Rinput", "Ω", "The netlist sets the input resistor to"),
        ("Vreference", "V", "and the reference to"),
    ):
        d.term(name, sympy.factor(level.value(level.card(name).fields[3])), unit, meaning)
    x, q = sympy.symbols("x q")
    network = Network(level, "Rinput Rfeedback Vreference", {"d": x, "q": q}, sources=True)
    point = trip_point(level, "XU", network, x)
    for name, before, meaning in (
        ("rise", -swing, "q rises as d climbs past"),
        ("fall", swing, "q falls as d sinks past"),
    ):
        d.term(name, sympy.collect(sympy.apart(point.subs(q, before), swing), "vos"), "V", meaning)
    d.note = "These are for a slow input."


def _through(section: Level) -> Any:
    names = " ".join(section.scope.elements)
    return Network(section, names, {section.node("in"): 1}).voltages(section.node("out"))[0]


def _delay(response: Callable[[float], complex], frequency: float) -> float:
    step = 1e-7 * frequency
    return cmath.phase(response(frequency - step) / response(frequency + step)) / (
        4 * math.pi * step
    )


def _rounded(formula: Any) -> Any:
    return formula.evalf(6)

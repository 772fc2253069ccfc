"""The two channels of netlists/link.cir."""

from typing import Any

import sympy
from sympy.codegen.cfunctions import log10

from hansim.symbolic.derivation import Derivation
from hansim.symbolic.network import Network, coefficients, s

_SKIN = {
    "celectrode": ("F", "each electrode to the skin, at tight contact"),
    "creturn": ("F", "each device's ground to earth"),
    "rbody": ("Ω", "the tissue between the electrodes"),
    "cbody": ("F", "the body to earth"),
    "rleak": ("Ω", "the leak beside it"),
    "cload": ("F", "the receiver's input"),
    "rload": ("Ω", "the resistance beside it"),
}
_DIVIDER = {
    "rsource": "the modulator's own resistance",
    "rsignal": "the resistor from the modulator",
    "rgenerator": "the noise generator's own resistance",
    "rnoise": "the resistor from the noise generator",
    "rload": "the receiver's input",
}


def divider(d: Derivation) -> None:
    d.read("link/divider")
    parts = {name: d.part(name, f"Xdivider.{name}", "Ω", it) for name, it in _DIVIDER.items()}
    m, noise = sympy.symbols("m noise")
    [rx] = Network(d.settle(), "Xdivider", {"m": m, "noise": noise}).voltages("rx")
    for name, own, added in (("Rm", "rsource", "rsignal"), ("Rn", "rgenerator", "rnoise")):
        branch = d.term(name, parts[own] + parts[added], "Ω", f"In series, {own} and {added}")
        rx = rx.subs(parts[added], branch - parts[own])
    for name, source, origin in (("gain", m, "modulator"), ("noise_gain", noise, "generator")):
        formula = 1 / sympy.expand(sympy.cancel(1 / rx.diff(source)))
        gain = d.term(name, formula, "", f"From the {origin} to the receiver")
        d.term(f"{name}_db", decibels(gain), "dB", "In decibels")
    d.note = "The resistors are perfect, so the gains are the same at every frequency."


def skin(d: Derivation) -> None:
    d.read("link")
    parts = {name: d.part(name, f"Xchannel.{name}", *about) for name, about in _SKIN.items()}
    contact = d.input("contact", 1, "", "the electrodes' coupling; 1 is tight", 1e-3, 1)
    carrier = d.part("carrier", "Xmodulator.carrier", "Hz", "the carrier's frequency")
    network = Network(d.settle(), "Xchannel", {"m": 1, "noise": 0}, {"contact": contact})
    [response] = network.voltages("rx")
    plate, back = contact * parts["celectrode"], parts["creturn"]
    meaning = "Each device couples through its electrode and its return path, in series"
    coupling = d.term("Cc", plate * back / (plate + back), "F", meaning)
    # Solved for the electrode, that leaves the four capacitors as one symbol.
    response = response.subs(parts["celectrode"], coupling * back / (back - coupling) / contact)
    top, bottom = coefficients(response)
    denominator = 1
    for k, power in enumerate(("s", "s²", "s³"), 1):
        meaning = f"The coefficient of {power} in the response's denominator"
        denominator += d.term(f"a{k}", sympy.factor(bottom[k] / bottom[0]), power, meaning) * s**k
    numerator = sympy.factor(sum(c * s**k for k, c in enumerate(top)) / bottom[0])
    formula = numerator / denominator
    transfer = d.function("H(s)", formula, "From the modulator to the receiver")
    top, bottom = coefficients(response.subs(parts["rbody"], 0))
    d.term(
        "flat", sympy.factor(top[-1] / bottom[-1]), "", "In its flat band, only capacitors count"
    )
    at = 2 * sympy.pi * sympy.I * carrier
    value = d.number(decibels(sympy.Abs(formula.subs(s, at), evaluate=False)))
    d.term("gain_db", decibels(sympy.Abs(transfer(at))), "dB", "At the carrier", value)
    d.note = "The values are round figures of the usual order, and not measurements of a body."


def decibels(amplitude: Any) -> Any:
    return 20 * log10(amplitude)

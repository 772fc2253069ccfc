"""How a channel of netlists/rmpi.cir loses what it holds."""

import sympy

from hansim.symbolic.derivation import Derivation
from hansim.symbolic.network import Network, coefficients

_SAMPLING = {"sample": 1, "plus1": 1, "run": 1, "evaluate": 0, "minus1": 0, "reset": 0}


def droop(d: Derivation) -> None:
    d.read("rmpi")
    d.part("Cf", "Cf", "F", "each integrating capacitor")
    d.part("Roff", "Roff", "Ω", "an open switch's resistance")
    d.part("Ileak", "Ileak", "A", "the junction leakage at each switch terminal", low=0)
    d.part("Ad", "Ad", "", "the op-amp's gain")
    d.part("Voff", "Voff", "V", "the op-amp's offset", low=-0.1, high=0.1)
    hold = d.input("hold", 0.1, "s", "how long the output is held")
    held = d.input("y", 1, "V", "the output at the start of that time", -1e3, 1e3)
    inputs = {"xp": 0, "xn": 0, "gate": 0}
    [output] = Network(d.settle(), "X1", inputs, _SAMPLING, sources=True).voltages("y1")
    top, bottom = coefficients(output)
    rate, rest = sympy.factor(bottom[0] / bottom[1]), sympy.factor(top[0] / bottom[0])
    alpha = d.term("alpha", rate, "/s", "With no input, dy/dt = -α y - β, where")
    beta = d.term("beta", -rest * alpha, "V/s", "and the offset, across the open switches, gives")
    change = (held + beta / alpha) * (1 - sympy.exp(-alpha * hold))
    d.term("droop", change, "V", "Over the hold, y falls by")
    d.note = (
        "The junction leakage is the same in both halves, so it cancels. Closed switches are taken "
        "as shorts. Each charge transfer also loses Cs/(Ad Cf) of y, which is not counted here."
    )

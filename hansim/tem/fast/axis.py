"""The fixed values of one parameter at which boards are run, and how to read between them."""

import bisect
import math
from typing import NamedTuple

from hansim.core.parameters import Parameter

# Rung k of an axis stands at REACH[k], and rung -k as far the other way.
REACH = (0.0, 0.05, 0.15, 0.35, 0.75, 1.55, 3.15)
_KELVIN = 273.15
# For a quantity that may change sign, the change that counts as one unit of an axis.
_UNITS = {"V": 0.2, "A": 2e-6}


class Axis(NamedTuple):
    """A value's place is log((value - zero) / (nominal - zero)), or with a `unit`, linear."""

    name: str
    nominal: float
    zero: float = 0.0
    unit: float = 0.0

    def place(self, value: float) -> float:
        if self.unit:
            return (value - self.nominal) / self.unit
        ratio = (value - self.zero) / (self.nominal - self.zero)
        return math.log(ratio) if ratio > 0 else -math.inf

    def value(self, rung: int) -> float:
        if self.unit:
            return self.nominal + self.unit * rung_place(rung)
        return self.zero + (self.nominal - self.zero) * math.exp(rung_place(rung))


def axis_for(name: str, parameter: Parameter, nominal: float, value: float) -> Axis:
    """The axis along which a parameter goes from `nominal` to another value."""
    if parameter.unit == "°C":
        return Axis(name, nominal, zero=-_KELVIN)
    if parameter.low >= 0 and nominal > 0:
        return Axis(name, nominal)
    unit = max(_UNITS.get(parameter.unit, 0.0), abs(nominal))
    # Where nothing else says how large a change is, the value's own size must.
    return Axis(name, nominal, unit=unit or 4.0 ** math.ceil(math.log(abs(value), 4)) / REACH[1])


def rung_place(rung: int) -> float:
    return math.copysign(REACH[abs(rung)], rung)


def outer_rung(place: float) -> int:
    """The first rung at or past a place. Past the last rung, it is len(REACH)."""
    rung = max(1, bisect.bisect_left(REACH, abs(place)))
    return rung if place > 0 else -rung


def rungs_around(outer: int) -> list[int]:
    """The rungs to interpolate through, from the outer one inwards: three, or four if far out."""
    sign = 1 if outer > 0 else -1
    return [outer - sign * back for back in range(3 if abs(outer) == 1 else 4)]

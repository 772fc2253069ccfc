"""The parts of netlists/micropower.cir, and that netlist with their values."""

import functools
import math
from collections.abc import Mapping
from typing import Any

from hansim.base.errors import CircuitError
from hansim.base.parameter import POSITIVE, REAL_PARTS, SPICE_ONLY, quantity
from hansim.base.parameters import Parameters, group
from hansim.base.units import parse_quantity
from hansim.spice.builtin import builtin_netlist, builtin_value, builtin_with
from hansim.spice.netlist import Netlist
from hansim.spice.opamp import OpAmp

MICROPOWER = "micropower"


def _part(name: str, unit: str, meaning: str, low: float = POSITIVE, high: float = math.inf) -> Any:
    return quantity(builtin_value(MICROPOWER, name), unit, meaning, low, high, REAL_PARTS)


@functools.cache
def _figures(model: str) -> dict[str, float]:
    written = builtin_netlist(MICROPOWER).params(model)
    return {name: parse_quantity(text) for name, text in written.items() if text[0] != "{"}


def _typical(name: str, unit: str, meaning: str, low: float, high: float) -> Any:
    return quantity(_figures("mcp6541")[name], unit, meaning, low, high)


_MCP6041 = OpAmp().with_params({name: _figures("mcp6041")[name] for name in OpAmp().describe()})


class Comparator(Parameters):
    """By default, a typical MCP6541."""

    delay: float = _typical("delay", "s", "propagation delay at 100 mV of overdrive", 1e-8, 1e-3)
    hysteresis: float = _typical("hysteresis", "V", "its own hysteresis", 0, 0.1)
    vos: float = _typical("vos", "V", "input offset voltage", -1, 1)
    isupply: float = _typical("isupply", "A", "quiescent supply current", 0, 1)
    rout: float = _typical("rout", "Ω", "output resistance", POSITIVE, 1e6)
    # Assumed to be that of the op-amps, which draw the same current.
    en: float = quantity(
        _MCP6041.en, "V/√Hz", "white input noise density, used with noise=true", 0, 1e-3, SPICE_ONLY
    )


class Micropower(Parameters):
    Ru: float = _part("Ru", "Ω", "the integrator's resistor from the input")
    Rz: float = _part("Rz", "Ω", "the integrator's resistor from z")
    Cint: float = _part("Cint", "F", "the integrator's capacitor")
    Rin: float = _part("Rin", "Ω", "the Schmitt trigger's input resistor")
    Rfb: float = _part("Rfb", "Ω", "the Schmitt trigger's feedback resistor")
    Rtop: float = _part("Rtop", "Ω", "the mid-supply divider's upper resistor")
    Rbottom: float = _part("Rbottom", "Ω", "that divider's lower resistor")
    Chalf: float = _part("Chalf", "F", "the capacitor that quiets it")
    supply: float = _part("supply", "V", "the one supply, in the MCP6541's range", 1.6, 5.5)
    U1: OpAmp = group(_MCP6041, "the mid-supply buffer", REAL_PARTS)
    U2: OpAmp = group(_MCP6041, "the integrator", REAL_PARTS)
    U3: Comparator = group(Comparator(), "the Schmitt trigger", REAL_PARTS)


def micropower_netlist(parts: Micropower) -> Netlist:
    netlist = builtin_with(MICROPOWER, parts.params)
    for name in ("U1", "U2", "U3"):
        typical = _figures(netlist.element(f"X{name}").model)
        values: Mapping[str, float] = getattr(parts, name).params
        if 2 * values.get("headroom", 0) >= parts.supply:
            raise CircuitError(
                f"A supply of {parts.supply:g} V leaves {name} no room to swing: its output stops "
                f"{values['headroom']:g} V short of each rail."
            )
        differing = {
            key: value for key, value in values.items() if value != typical.get(key, value)
        }
        netlist = netlist.with_instance_params(f"X{name}", differing)
    return netlist


def noisy_inputs(parts: Micropower) -> dict[str, OpAmp]:
    """Each instance's input noise, as an op-amp's."""
    return {"XU1": parts.U1, "XU2": parts.U2, "XU3": OpAmp(en=parts.U3.en, corner=0)}


def chip_tolerances(parts: Micropower) -> dict[str, str]:
    """The datasheets allow the op-amps 3 mV of offset, and the comparator 0.3 to 1 µA.

    Each part is given both spreads.
    """
    spreads = {}
    for name in ("U1", "U2", "U3"):
        spreads[f"{name}.vos"] = "0±3mV"
        if getattr(parts, name).isupply:
            spreads[f"{name}.isupply"] = "50%"
    return spreads

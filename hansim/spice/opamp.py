"""The parameters of models/lf256.lib, so that any op-amp can be tried from its datasheet."""

from collections.abc import Mapping
from typing import Any

from hansim.base.errors import CircuitError
from hansim.base.parameter import POSITIVE, SPICE_ONLY, quantity
from hansim.base.parameters import Parameters, changed
from hansim.spice.builtin import builtin_netlist, builtin_value
from hansim.spice.netlist import Netlist


def _typical(name: str, unit: str, meaning: str, low: float, high: float) -> Any:
    return quantity(builtin_value("asdm", name, "lf256"), unit, meaning, low, high)


class OpAmp(Parameters):
    """An op-amp, by default a typical LF256."""

    avol: float = _typical("avol", "", "open-loop gain, in V/V and not dB", 200, 1e9)
    gbw: float = _typical("gbw", "Hz", "gain-bandwidth product", 100, 1e10)
    slew: float = _typical("slew", "V/s", "slew rate, in V/s unless written as 12V/us", 100, 1e11)
    vos: float = _typical("vos", "V", "input offset voltage", -1, 1)
    ibias: float = _typical("ibias", "A", "input bias current", -1e-3, 1e-3)
    ios: float = _typical("ios", "A", "input offset current", -1e-3, 1e-3)
    headroom: float = _typical("headroom", "V", "how far the swing stops short of a rail", 0, 100)
    rout: float = _typical("rout", "Ω", "open-loop output resistance", POSITIVE, 1e6)
    isupply: float = _typical("isupply", "A", "quiescent supply current", 0, 1)
    cmrr: float = _typical("cmrr", "dB", "common-mode rejection", 20, 300)
    psrr: float = _typical("psrr", "dB", "supply rejection", 20, 300)
    # Together these give the datasheet's 15 nV/√Hz at 100 Hz and 12 nV/√Hz at 1 kHz.
    en: float = quantity(
        11.6e-9, "V/√Hz", "white input noise density, used with noise=true", 0, 1e-3, SPICE_ONLY
    )
    corner: float = quantity(67, "Hz", "the 1/f corner of the input noise", 0, 1e6, SPICE_ONLY)


def opamp_tolerances(params: Mapping[str, Any]) -> dict[str, str]:
    """The LF256 datasheet's spreads, in proportion, for each op-amp among a system's `params`.

    Its offset is 3 mV typical and 5 mV at most, of either sign. Its gain may be as low as 50 of a
    typical 200 V/mV, and its slew 7.5 of 12 V/µs; both are taken to reach as far above.
    """
    spreads = {}
    for part in [name.removesuffix(".vos") for name in params if name.endswith(".vos")]:
        if offset := abs(params[f"{part}.vos"]):
            spreads[f"{part}.vos"] = f"0±{5 / 3 * offset:.6g}"
        spreads |= {f"{part}.avol": "75%", f"{part}.slew": "37.5%"}
    return {name: spread for name, spread in spreads.items() if name in params}


def with_opamp(netlist: Netlist, instance: str, opamp: OpAmp, supply: float) -> Netlist:
    """Give one lf256 instance those of the op-amp's values that differ from the model's own."""
    if supply <= opamp.headroom:
        raise CircuitError(
            f"A supply of ±{supply:g} V leaves {instance[1:]} no room to swing: its output stops "
            f"{opamp.headroom:g} V short of each rail. Raise supply, or lower its headroom."
        )
    in_model = builtin_netlist("asdm").params("lf256")
    differing = {name: value for name, value in changed(opamp).items() if name in in_model}
    return netlist.with_instance_params(instance, differing)

"""An amplifier with its electrodes and its input attached."""

import functools
from dataclasses import dataclass

from hansim.base.errors import InputError
from hansim.blocks.analog.circuit import AnalogCircuit
from hansim.blocks.analog.electrodes import Skin, values_of
from hansim.spice.builtin import builtin_model
from hansim.spice.elements import GROUND, wiring
from hansim.spice.netlist import ADDED, Netlist, number
from hansim.spice.parts import element_values
from hansim.spice.power import supplies_of
from hansim.spice.settings import at_temperature

MAINS = f"V{ADDED}mains"
BODY = f"X{ADDED}skin"
# With no electrodes in the chain, the inputs are wired straight to the body.
_WIRES = {"Rs": 1.0, "Rd": 1.0, "Cd": 1e-12}


@dataclass(frozen=True)
class Rig:
    """`options` are those that the design needs, to find its true operating point."""

    circuit: AnalogCircuit
    skin: Skin | None
    celsius: float
    options: str = ""

    @property
    def source(self) -> str:
        """The source that carries the signal."""
        return f"{self.circuit.source[:1].upper() or 'V'}{ADDED}input"

    @property
    def has_mains(self) -> bool:
        return bool(self.skin and self.skin.mains)

    @functools.cached_property
    def netlist(self) -> Netlist:
        netlist, node = at_temperature(self.circuit.edited, self.celsius), f"{ADDED}input"
        netlist = netlist.plus(f".options {self.options}") if self.options else netlist
        pins = self.circuit.electrodes
        if name := self.circuit.source:
            card = netlist.element(name)
            if not self.skin and name[0] in "iI":
                return netlist.plus(f"{self.source} {' '.join(card.words[1:3])} 0")
            if not self.skin:
                netlist = netlist.replacing(name, card.with_field(2, node).text)
                return netlist.plus(f"{self.source} {node} {card.words[2]} 0")
            if name[0] in "iI":
                raise InputError(f"Electrodes give a voltage, and {name} is a current source.")
            netlist = netlist.replacing(name, card.with_field(2, f"{ADDED}lead").text)
            pins = (f"{ADDED}lead", card.words[2])
        values = values_of(self.skin) if self.skin else _WIRES
        pins = (*pins, f"{ADDED}undriven")[:3]
        return netlist.plus(
            *builtin_model("electrodes", f"{ADDED}electrodes"),
            f"{self.source} {node} 0 0",
            f"{MAINS} {ADDED}mains 0 0",
            f"{BODY} {' '.join(pins)} {node} {ADDED}mains {ADDED}electrodes "
            + " ".join(f"{key}={number(value)}" for key, value in values.items()),
        )

    def giving(self, value: str) -> Netlist:
        """The netlist with a value, such as 0.2 AC 1, on the signal's source."""
        return given(self.netlist, self.source, value)

    @functools.cached_property
    def supplies(self) -> dict[str, float]:
        """The volts of each steady source, by the vector of its current."""
        return supplies_of(self.circuit.edited, self.circuit.source)

    @functools.cached_property
    def rails(self) -> tuple[float, float]:
        """The lowest and highest supply against ground."""
        volts = [0.0]
        for card, value in element_values(self.circuit.edited, "v"):
            if GROUND in (pins := wiring(card).pins):
                volts.append(value if pins[1] == GROUND else -value)
        return min(volts), max(volts)


def given(netlist: Netlist, source: str, value: str) -> Netlist:
    return netlist.replacing(source, " ".join([*netlist.element(source).words[:3], value]))

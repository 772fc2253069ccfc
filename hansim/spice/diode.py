"""What differs from one diode of models/1n4148.lib to the next."""

from typing import Any

from hansim.base.parameter import POSITIVE, quantity
from hansim.base.parameters import Parameters, changed
from hansim.base.units import parse_quantity
from hansim.spice.builtin import builtin_netlist
from hansim.spice.netlist import Card, Netlist

_MODEL = "d1n4148"


def _model_card() -> Card:
    cards = builtin_netlist("asdm").top_level_cards()
    return next(card for card in cards if card.words[:2] == [".model", _MODEL])


def _typical(name: str, unit: str, meaning: str, low: float, high: float) -> Any:
    return quantity(parse_quantity(_model_card().assignments[name]), unit, meaning, low, high)


class Diode(Parameters):
    """A diode, by default a typical 1N4148."""

    isat: float = _typical(
        "is",
        "A",
        "saturation current; doubling it lowers the forward drop by about 33 mV",
        POSITIVE,
        1e-3,
    )
    n: float = _typical(
        "n", "", "emission coefficient; the forward drop is proportional to it", 0.5, 10
    )
    rs: float = _typical("rs", "Ω", "series resistance", 0, 1e6)


def with_diode(netlist: Netlist, element: str, diode: Diode) -> Netlist:
    """Give one 1N4148 a model of its own, if it differs from the typical one."""
    if not changed(diode):
        return netlist
    own = f"{_MODEL}_{element.lower()}"
    card = _model_card().assigning("is", diode.isat).assigning("n", diode.n)
    model = card.assigning("rs", diode.rs).text.replace(_MODEL, own)
    return netlist.replacing(element, netlist.element(element).text.replace(_MODEL, own)).plus(
        model
    )

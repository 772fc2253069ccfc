"""What differs from one diode of models/1n4148.lib to the next."""

from hansim.core.parameters import Parameters, quantity
from hansim.core.units import parse_quantity
from hansim.spice.builtin import builtin_netlist
from hansim.spice.netlist import Card, Netlist

_MODEL = "d1n4148"


def _model_card() -> Card:
    cards = builtin_netlist("asdm").top_level_cards()
    return next(card for card in cards if card.words[:2] == [".model", _MODEL])


class Diode(Parameters):
    """A diode, by default a typical 1N4148."""

    isat: float = quantity(
        parse_quantity(_model_card().assignments["is"]),
        "A",
        "saturation current; twice as much drops 33 mV less",
        high=1e-3,
    )


def with_diode(netlist: Netlist, element: str, diode: Diode) -> Netlist:
    """Give one 1N4148 a model of its own, if it differs from the typical one."""
    if not diode._changed():
        return netlist
    own = f"{_MODEL}_{element.lower()}"
    model = _model_card().assigning("is", diode.isat).text.replace(_MODEL, own)
    return netlist.replacing(element, netlist.element(element).text.replace(_MODEL, own)).plus(
        model
    )

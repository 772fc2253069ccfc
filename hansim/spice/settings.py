"""What a netlist says of its temperature and of the solver, and how to say otherwise."""

from dataclasses import replace

from hansim.spice.expressions import Values
from hansim.spice.netlist import Card, Netlist, number

ANALYSES = (".op", ".dc", ".ac", ".noise", ".tran")
OPTIONS = (".options", ".option", ".opt")
_ROOM_CELSIUS = 27.0


def temperature_of(netlist: Netlist) -> float:
    """In °C. As in ngspice, a .temp card outranks an option."""
    cards = netlist.top_level_cards()
    said = [c.assignments["temp"] for c in cards if c.name in OPTIONS and "temp" in c.assignments]
    said += [word for card in cards if card.name == ".temp" for word in card.fields[1:2]]
    value = Values(netlist.params()).of(said[-1]) if said else None
    return _ROOM_CELSIUS if value is None else value


def at_temperature(netlist: Netlist, celsius: float) -> Netlist:
    return without_options(netlist, "temp").without(".temp").plus(f".temp {number(celsius)}")


def without_options(netlist: Netlist, *names: str) -> Netlist:
    """Without these settings on any .options card. Its other settings stay."""

    def thinned(card: Card) -> Card:
        kept = [field for field in card.fields if field.lower().partition("=")[0] not in names]
        return replace(card, text=" ".join(kept) if kept[1:] else f"* {card.text}")

    cards = (thinned(card) if card.name in OPTIONS else card for card in netlist.cards)
    return replace(netlist, cards=tuple(cards))

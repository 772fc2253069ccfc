"""The values of a netlist's .meas lines. ngspice works them out only if it writes no raw file."""

import math
import re
from dataclasses import replace

from hansim.spice.deck import Deck
from hansim.spice.netlist import Card, Netlist, as_written
from hansim.spice.runner import printout

_KINDS = ("tran", "ac", "dc")
_RESULT = re.compile(r"(\S+?)\s*=\s*([-+]?[\d.]+e[-+]\d+)")


def measure_cards(netlist: Netlist, analyses: list[str]) -> dict[str, list[Card]]:
    """The .meas cards by their analysis. LTspice lets one go without, meaning the only sweep."""
    usual = next((kind for kind in _KINDS if kind in analyses), "")
    found: dict[str, list[Card]] = {}
    for card in netlist.top_level_cards():
        if card.name == ".meas" and len(words := card.text.split(None, 2)) == 3:
            if words[1].lower() not in (*_KINDS, "op", "noise", "sp", "tf"):
                card = replace(card, text=f".meas {usual} {words[1]} {words[2]}")
            found.setdefault(card.words[1].lower(), []).append(card)
    return found


def measured(deck: Deck, cards: list[Card], timeout: float) -> tuple[dict[str, float], list[str]]:
    """The values that ngspice gives, and a warning for each that it does not."""
    netlist = replace(deck.netlist, cards=(*deck.netlist.cards, *cards))
    lines = printout(replace(deck, netlist=netlist), timeout)
    printed = {found[1]: float(found[2]) for found in map(_RESULT.match, lines) if found}
    values, warnings = {}, []
    for card in cards:
        name = "".join(card.text.lower().split()[2:3])
        if math.isfinite(printed.get(name, math.nan)):
            values[as_written(name)] = printed[name]
        else:
            warnings.append(f"{card.place}: ngspice could not measure {as_written(name)}.")
    return values, warnings

"""Mend what ngspice would misread in a user's netlist, and refuse what cannot be mended."""

from collections.abc import Iterable
from dataclasses import replace

from hansim.spice.checks import data, dialects, directives, exports, library, numbers, wires
from hansim.spice.checks.random_values import drawn_once
from hansim.spice.includes import Reader
from hansim.spice.netlist import Netlist


def mended(netlist: Netlist, reader: Reader, seed: int = 0) -> Netlist:
    """The netlist as ngspice must be given it. It may be a library, and no whole circuit."""
    notes = reader.notes
    cards = [exports.in_plain_letters(card, notes) for card in netlist.cards if card.name]
    exported = cards = library.only_what_is_used(cards, notes)
    cards = list(directives.vetted(cards, notes))
    cards = list(exports.translated(cards, notes))
    cards = numbers.read_as_meant(cards, notes)
    cards = drawn_once(cards, seed, notes)
    netlist = data.with_data_files(replace(netlist, cards=tuple(cards)), reader)
    dialect = dialects.dialect_of(netlist.cards, exported, notes)
    return replace(netlist, cards=dialects.with_plain_limits(netlist.cards), dialect=dialect)


def checked(netlist: Netlist, reader: Reader, seed: int, outputs: Iterable[str]) -> Netlist:
    """A whole circuit, mended and checked. `outputs` are nodes that will be read."""
    netlist = mended(netlist, reader, seed)
    wires.check(netlist, outputs, reader.notes)
    return netlist

"""hansim's own circuits and models as self-contained subcircuits, for use in other circuits."""

import functools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from hansim.base.errors import InputError, import_extra, suggest
from hansim.base.parameter import Parameter, read_value
from hansim.base.parameters import matching
from hansim.spice.checks.library import only_what_is_used
from hansim.spice.elements import GROUND, blocks_of, nodes_read
from hansim.spice.includes import Reader, circuits_folder
from hansim.spice.netlist import Card, Netlist, number
from hansim.spice.notes import Notes
from hansim.spice.parse import read_netlist


@dataclass(frozen=True)
class _Definition:
    """`around` holds all that the `body` may call upon."""

    pins: tuple[str, ...]
    params: dict[str, str]
    body: tuple[Card, ...]
    around: tuple[Card, ...]


def subcircuits() -> dict[str, tuple[str, ...]]:
    """Return a dict of the circuits that `subcircuit` offers: each name, with its pins in order.

    Example:
        >>> "lf256" in hansim.subcircuits()
        True
    """
    return {name: found.pins for name, found in sorted(_definitions().items())}


def subcircuit(name: str, /, **params: float | str) -> Any:
    """Return one of hansim's built-in circuits as a PySpice `SubCircuit`.

    It includes the models that it needs. Add it to your circuit with `circuit.subcircuit(block)`.

    Args:
        name: The circuit's name. `subcircuits()` lists the names.
        params: New defaults for its parameters, in SI units or as text such as "2Meg".

    Example:
        >>> hansim.subcircuit("lf256", gbw="2Meg").name
        'lf256'
    """
    import_extra("PySpice.Spice.Netlist", "pyspice", "This needs PySpice")
    from PySpice.Spice.Netlist import SubCircuit

    if name.lower() not in _definitions():
        raise InputError(f"There is no block '{name}'. {suggest(name, _definitions())}")
    found = _definitions()[name.lower()]
    body, helpers, defaults = _self_contained(name.lower(), found)
    for pattern, value in params.items():
        for key in matching(pattern, defaults):
            defaults[key] = number(read_value(Parameter(float, 0, "a parameter"), key, value))

    # ngspice mixes up the parameters of subcircuits that are defined inside one another.
    class Block(SubCircuit):
        def __str__(self) -> str:
            return "".join(f"{line}\n" for line in helpers) + super().__str__()

    block = Block(name.lower(), *found.pins, **defaults)
    block.raw_spice = "".join(f"{line}\n" for line in body)
    return block


def _self_contained(name: str, found: _Definition) -> tuple[list[str], list[str], dict[str, str]]:
    """The block's body, the subcircuits that it calls, and its parameters.

    Those subcircuits take the block's name before their own, and models and functions go inside
    whatever uses them, so that no name can clash with a user's.
    """
    around = Netlist("", found.around)
    used = only_what_is_used([*found.around, *found.body], Notes())
    called = [around.subcircuit_cards(card.words[1]) for card in used if card.name == ".subckt"]
    shared = [card for card in around.top_level_cards() if card.name in (".model", ".func")]

    def written(cards: Sequence[Card]) -> list[str]:
        words = _words(card.text for card in cards)
        own = [card for card in shared if re.split(r"[\s(]+", card.text.lower())[1] in words]
        return [
            card.with_field(len(card.positional) - 1, f"{name}__{card.model}").text
            if card.model
            else card.text
            for card in (*own, *cards)
            if card.name
        ]

    body, helpers = written(found.body), []
    for header, *cards in called:
        helpers += [
            header.with_field(1, f"{name}__{header.words[1]}").text,
            *written(cards),
            ".ends",
        ]
    defaults, available = dict(found.params), around.params()
    while needed := _words([*body, *helpers, *defaults.values()]) & set(available) - set(defaults):
        defaults |= {key: value for key, value in available.items() if key in needed}
    # What is worked out from other parameters cannot stand in a subcircuit's heading.
    derived = [
        f".param {key}={defaults.pop(key)}" for key in list(defaults) if "{" in defaults[key]
    ]
    return derived + body, helpers, defaults


def _words(lines: Iterable[str]) -> set[str]:
    return set(re.findall(r"\w+", " ".join(lines).lower()))


@functools.cache
def _definitions() -> dict[str, _Definition]:
    """Every subcircuit in models/ and netlists/, and each netlist that is one flat circuit."""
    folder, reader = circuits_folder(), Reader()
    paths = sorted((folder / "netlists").rglob("*.cir"), key=lambda path: (len(path.parts), path))
    netlists = [read_netlist(path) for path in paths]
    models = sorted((folder / "models").glob("*.lib"))
    libraries = [card for path in models for card in reader.cards(reader.lines(path), str(path))]
    found: dict[str, _Definition] = {}
    for cards in (libraries, *(netlist.cards for netlist in netlists)):
        found = _subcircuits_in(Netlist("", tuple(card for card in cards if card.name))) | found
    for path, netlist in zip(paths, netlists, strict=True):
        defines = any(
            card.name == ".subckt" and card.file == netlist.file for card in netlist.cards
        )
        if path.parent.name == "netlists" and not defines and (whole := _whole(netlist)):
            found[path.stem.replace("-", "_")] = whole
    return found


def _around(netlist: Netlist) -> tuple[Card, ...]:
    """Its subcircuits, models, parameters and functions, without the circuit that uses them."""
    circuit = {c.name for c in netlist.top_level_cards()} - {".model", ".param", ".func"}
    return tuple(card for card in netlist.without(*circuit).cards if card.name)


def _subcircuits_in(netlist: Netlist) -> dict[str, _Definition]:
    found = {}
    for name, block in blocks_of(netlist.cards).inner.items():
        first, last = netlist.subcircuit_span(name)
        others = replace(netlist, cards=netlist.cards[:first] + netlist.cards[last + 1 :])
        body = netlist.cards[first + 1 : last]
        found[name] = _Definition(
            tuple(block.ports), netlist.cards[first].assignments, body, _around(others)
        )
    return found


def _whole(netlist: Netlist) -> _Definition | None:
    """Its input is the first source that no parameter sets; its outputs are what it measures."""
    cards = netlist.top_level_cards()
    source = next((c for c in cards if c.name[0] == "v" and "{" not in c.text), None)
    outputs = [node for c in cards if c.name in (".save", ".meas") for node in nodes_read(c.text)]
    if source is None or not outputs:
        return None
    pins = dict.fromkeys(n for n in (*source.text.lower().split()[1:3], *outputs) if n != GROUND)
    body = [c for c in cards if c != source and (c.name[0] != "." or c.name in (".ic", ".nodeset"))]
    return _Definition(tuple(pins), {}, tuple(body), _around(netlist))

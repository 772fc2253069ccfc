"""Faults of wiring: no ground, names that lead nowhere, loose ends and floating nodes."""

import re
from collections import Counter
from collections.abc import Iterable

from hansim.base.errors import InputError, suggest
from hansim.spice.elements import GROUND, Element, flatten, model_names, nodes_of, nodes_read
from hansim.spice.netlist import Card, Netlist, in_ascii
from hansim.spice.notes import Notes, refusal
from hansim.spice.settings import ANALYSES

_READERS = (".save", ".print", ".plot", ".meas", ".noise", ".ic", ".nodeset")
_CURRENT = re.compile(r"(?<![\w.])i\s*\(\s*([^\s()]+)\s*\)")
_MEANT_OPEN = re.compile(r"(.*\.)?(nc([_\d-].*)?|unconnected.*)")
_MOST_NAMED = 8


class _Groups:
    """Which nodes are joined."""

    def __init__(self) -> None:
        self._leaders: dict[str, str] = {}

    def leader(self, node: str) -> str:
        while (above := self._leaders.get(node, node)) != node:
            self._leaders[node] = node = self._leaders.get(above, above)
        return node

    def join(self, *nodes: str) -> None:
        for node in nodes[1:]:
            self._leaders[self.leader(node)] = self.leader(nodes[0])


def check(netlist: Netlist, outputs: Iterable[str], notes: Notes) -> None:
    everything = require_complete(netlist)
    elements = [element for element in everything if element.card.name[0] != "x"]
    if not elements:
        raise InputError(
            f"{netlist.file} has no parts to run. If it is a library, .include it in a circuit."
        )
    _require_ground(netlist, elements)
    if not any(card.name == ".if" for card in netlist.cards):
        _require_distinct(everything)
    read = _nodes_asked_for(netlist, everything)
    read |= {node for name in outputs for node in nodes_read(name) or [in_ascii(name.lower())]}
    loose = _warn_of_loose_ends(elements, read, notes)
    _warn_of_floating(netlist, elements, loose, notes)
    _warn_of_unknown_parameters(netlist, notes)
    _warn_of_unused_starts(netlist, elements, notes)


def require_complete(netlist: Netlist) -> list[Element]:
    """Every element, if each subcircuit and model that is called for is there."""
    models, elements = model_names(netlist.cards), flatten(netlist)
    for element in elements:
        if taken := {"time", "frequency"} & set(element.pins):
            raise refusal(element.card, f"ngspice keeps the name {min(taken)}. Rename the node.")
        if element.card.name[0] in "dqmjzswa" and element.model not in models:
            problem = f"There is no model {element.model}" if element.model else "It names no model"
            raise refusal(element.card, f"{problem}. Add its .model line, or .include its file.")
    return elements


def _require_ground(netlist: Netlist, elements: list[Element]) -> None:
    pins = Counter(node for element in elements for node in element.pins)
    if GROUND not in pins and not any(element.card.name[0] == "a" for element in elements):
        returns = [e.pins[-1] for e in elements if e.card.name[0] == "v" and e.pins]
        likely = f", such as {returns[0]}" if returns else ""
        raise InputError(
            f"{netlist.file} has no ground, so its voltages would mean nothing. Name one of its "
            f"nodes 0{likely}."
        )


def _require_distinct(elements: list[Element]) -> None:
    seen: dict[str, Card] = {}
    sources = _Groups()
    for element in elements:
        card, name = element.card, element.path + element.card.name
        if name in seen:
            raise refusal(card, f"{card.words[0]} is also at {seen[name].place}. Rename one.")
        seen[name] = card
        if card.name[0] == "v":
            if len({sources.leader(node) for node in element.pins}) < 2:
                raise refusal(card, "This source is shorted, or closes a loop of voltage sources.")
            sources.join(*element.pins)


def _nodes_asked_for(netlist: Netlist, elements: list[Element]) -> set[str]:
    """The nodes that .save and its like name. ngspice passes over those that do not exist."""
    nodes = nodes_of(elements) | {node for element in elements for node in element.sensed}
    parts = {element.card.name for element in elements}
    asked: set[str] = set()
    for card in netlist.top_level_cards():
        if card.name not in _READERS:
            continue
        named = list(nodes_read(card.text))
        if card.name == ".save":
            bare = [
                word for word in card.text.lower().split()[1:] if not re.search(r"[()@#*]", word)
            ]
            named += [word for word in bare if not re.fullmatch(r"all[vi]?|[io]noise_\w+", word)]
        for node in named:
            if node not in nodes and "*" not in node and not re.fullmatch("[io]noise", node):
                raise refusal(
                    card, f"The circuit has no node {node}. {suggest(node, sorted(nodes))}"
                )
        for part in _CURRENT.findall(card.text.lower()):
            if part.rpartition(".")[2] not in parts and "*" not in part:
                raise refusal(
                    card, f"The circuit has no part {part}. {suggest(part, sorted(parts))}"
                )
        asked.update(named if card.name not in (".ic", ".nodeset") else ())
    return asked


def _warn_of_loose_ends(elements: list[Element], read: set[str], notes: Notes) -> set[str]:
    """A mistyped name makes a node with one connection. An output may be left open."""
    touching: dict[str, list[Element]] = {}
    for element in elements:
        for node in (*element.pins, *sorted(set(element.sensed) - set(element.pins))):
            touching.setdefault(node, []).append(element)
    loose: dict[tuple[Card, str], str] = {}
    for node, (element, *others) in touching.items():
        kind = element.card.name[0]
        drives = node in element.pins and (kind in "ehba" or (kind == "v" and len(elements) == 1))
        is_port = not node.startswith(element.path)
        excused = drives or is_port or node in read or node == GROUND or _MEANT_OPEN.fullmatch(node)
        if not others and not (excused and node in element.pins) and node != GROUND:
            loose.setdefault((element.card, node.removeprefix(element.path)), node)
    for (card, _), node in loose.items():
        notes.warn(
            card, f"Node {node} has only one connection, to {card.words[0]}. Is it mistyped?"
        )
    return set(loose.values())


def _warn_of_floating(
    netlist: Netlist, elements: list[Element], loose: set[str], notes: Notes
) -> None:
    cards = netlist.top_level_cards()
    analyses = [card.text.lower().split() for card in cards if card.name in ANALYSES]
    from_rest = bool(analyses) and all("uic" in words for words in analyses)
    groups = _Groups()
    groups.join(GROUND, *(n for card in cards if card.name == ".ic" for n in nodes_read(card.text)))
    for element in elements:
        kind, pins = element.card.name[0], element.pins
        if kind == "a":
            groups.join(GROUND, *pins)
        elif kind == "m":
            groups.join(*pins[:1], *pins[2:])
        elif kind != "i" and (kind != "c" or from_rest):
            groups.join(*pins)
    islands: dict[str, dict[str, Card]] = {}
    for element in elements:
        for node in (*element.pins, *element.sensed):
            if groups.leader(node) != groups.leader(GROUND):
                islands.setdefault(groups.leader(node), {}).setdefault(node, element.card)
    if any("rshunt" in card.assignments for card in cards if card.name == ".options"):
        return
    for island in islands.values():
        if set(island) - loose and not all(map(_MEANT_OPEN.fullmatch, island)):
            notes.warn(
                next(iter(island.values())),
                f"There is no DC path to ground from node {', '.join(list(island)[:_MOST_NAMED])}, "
                "so the solver chooses its level. Add a large resistor, or an .ic line.",
            )


def _warn_of_unknown_parameters(netlist: Netlist, notes: Notes) -> None:
    for card in netlist.cards:
        if card.name[0] == "x" and card.keys and (body := netlist.subcircuit_cards(card.model)):
            words = {"m", *re.findall(r"\w+", " ".join(c.text for c in body).lower())}
            for key in (key for key in card.keys if key.lower() not in words):
                hint = suggest(key, body[0].keys) if body[0].keys else ""
                notes.warn(card, f"{card.model} has no parameter {key}. {hint}".strip())


def _warn_of_unused_starts(netlist: Netlist, elements: list[Element], notes: Notes) -> None:
    runs = [card.text.lower().split() for card in netlist.top_level_cards() if card.name == ".tran"]
    if any("uic" not in words for words in runs):
        for card in (element.card for element in elements if element.card.name[0] in "cl"):
            if "ic" in card.assignments:
                notes.warn(
                    card, "ngspice uses ic= only if .tran ends in uic. Add that, or use .ic."
                )

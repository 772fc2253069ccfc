"""Keep only the models that a circuit uses, since a library's others may not even parse."""

import re
from collections.abc import Iterator

from hansim.spice.elements import blocks_of
from hansim.spice.includes import Reader, circuits_folder
from hansim.spice.netlist import Card
from hansim.spice.notes import Notes

_WORD = re.compile(r"[^\s(),:]+")
_DEFINITIONS = (".model", ".subckt")


def only_what_is_used(cards: list[Card], notes: Notes) -> list[Card]:
    blocks_of(cards)  # refuses a subcircuit that does not end
    groups = list(_groups(cards))
    defined: dict[str, list[int]] = {}
    for index, group in enumerate(groups):
        if group[0].name in _DEFINITIONS:
            name = "".join(group[0].words[1:2]).lower()
            for known in {name, re.sub(r"\.\d+$", "", name)}:
                defined.setdefault(known, []).append(index)
    waiting = [index for index, group in enumerate(groups) if group[0].name not in _DEFINITIONS]
    used = set(waiting)
    while waiting:
        for word in {w for card in groups[waiting.pop()] for w in _WORD.findall(card.text.lower())}:
            new = _without_repeats(defined.pop(word, []), groups, notes)
            waiting += new
            used.update(new)
    kept = [card for index in sorted(used) for card in groups[index]]
    return kept + _stand_ins(kept, notes)


def _groups(cards: list[Card]) -> Iterator[list[Card]]:
    """Each top-level card alone, and each subcircuit whole."""
    group: list[Card] = []
    depth = 0
    for card in cards:
        group.append(card)
        depth += (card.name == ".subckt") - (card.name == ".ends")
        if depth == 0:
            yield group
            group = []


def _without_repeats(indices: list[int], groups: list[list[Card]], notes: Notes) -> list[int]:
    firsts: dict[tuple[str, ...], int] = {}
    for index in indices:
        head = groups[index][0]
        first = groups[firsts.setdefault(tuple(head.text.lower().split()[:2]), index)]
        if [card.words for card in first] != [card.words for card in groups[index]]:
            notes.warn(
                head, f"{head.words[1]} is defined twice. The one at {first[0].place} holds."
            )
    return list(firsts.values())


def _stand_ins(cards: list[Card], notes: Notes) -> list[Card]:
    """LTspice's exports count on its own library for the commonest diode."""
    users = [c for c in cards if c.name[0] == "d" and c.text.lower().split()[3:4] == ["1n4148"]]
    if not users or any(c.text.lower().split()[:2] == [".model", "1n4148"] for c in cards):
        return []
    path, reader = circuits_folder() / "models" / "1n4148.lib", Reader()
    model = next(c for c in reader.cards(reader.lines(path), str(path)) if c.name == ".model")
    notes.warn(users[0], "The netlist has no model of the 1N4148, so hansim's own stands in.")
    return [model.with_field(1, "1N4148")]

"""A netlist as a list of cards that remember where they came from, and edits that make new ones."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from hansim.core.errors import InputError, suggest

_ASSIGNMENT = re.compile(r"([A-Za-z_]\w*)\s*=\s*(\{[^}]*\}|'[^']*'|\S+)")


@dataclass(frozen=True)
class Card:
    """One logical line. `file` is empty for a card that hansim added."""

    text: str
    file: str = ""
    line: int = 0

    @property
    def words(self) -> list[str]:
        return self.text.split()

    @property
    def name(self) -> str:
        """The element's name or the dot command, in lower case; empty for a comment."""
        words = self.words
        return words[0].lower() if words and not words[0].startswith("*") else ""

    @property
    def assignments(self) -> dict[str, str]:
        """Each name=value on the card, with the name in lower case."""
        return {name.lower(): value for name, value in _ASSIGNMENT.findall(self.text)}

    def assigning(self, name: str, value: float) -> "Card":
        """This card with name=value in place of the old assignment, or added at the end."""
        if name.lower() not in self.assignments:
            return replace(self, text=f"{self.text} {name}={number(value)}")

        def rewrite(match: re.Match[str]) -> str:
            return f"{match[1]}={number(value)}" if match[1].lower() == name.lower() else match[0]

        return replace(self, text=_ASSIGNMENT.sub(rewrite, self.text))

    def quoted(self) -> str:
        """The card as an error message shows it."""
        place = f"{self.file}, line {self.line}" if self.file else "added by hansim"
        return f"{place}: {self.text}"


@dataclass(frozen=True)
class Netlist:
    """A circuit with its includes read in, and the data `files` that its cards name.

    `notes` reports each change that was made on the author's behalf.
    """

    title: str
    cards: tuple[Card, ...]
    files: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    notes: tuple[str, ...] = ()

    def text(self) -> str:
        """The deck for ngspice: card k stands on line k + 2."""
        return "\n".join([self.title, *(card.text for card in self.cards), ".end\n"])

    def top_level(self) -> Iterator[tuple[int, Card]]:
        """The cards outside every subcircuit, with their places in `cards`."""
        depth = 0
        for index, card in enumerate(self.cards):
            if card.name == ".subckt":
                depth += 1
            elif card.name == ".ends":
                depth -= 1
                if depth < 0:
                    return
            elif card.name and depth == 0:
                yield index, card

    def top_level_cards(self) -> list[Card]:
        return [card for _, card in self.top_level()]

    def subcircuit_cards(self, name: str) -> list[Card]:
        """A subcircuit's .subckt card and then its own cards; empty if there is none so named."""
        for index, card in enumerate(self.cards):
            if card.text.lower().split()[:2] == [".subckt", name.lower()]:
                return [card, *Netlist("", self.cards[index + 1 :]).top_level_cards()]
        return []

    def element(self, name: str) -> Card:
        """The top-level element of that name."""
        return self.cards[self._index(name)]

    def params(self, subcircuit: str | None = None) -> dict[str, str]:
        """The top level's .param values as written, or the defaults that a subcircuit declares."""
        if subcircuit is None:
            cards = [card for _, card in self.top_level() if card.name == ".param"]
        else:
            cards = self.subcircuit_cards(subcircuit)[:1]
        return {name: value for card in cards for name, value in card.assignments.items()}

    def with_params(self, values: Mapping[str, float]) -> "Netlist":
        """New values for top-level .param names."""
        known = self.params()
        for name in values:
            if name.lower() not in known:
                raise InputError(f"The netlist has no .param {name}. {suggest(name, known)}")
        cards = list(self.cards)
        for index, card in self.top_level():
            for name in values if card.name == ".param" else ():
                if name.lower() in card.assignments:
                    cards[index] = cards[index].assigning(name, values[name])
        return replace(self, cards=tuple(cards))

    def with_instance_params(self, name: str, values: Mapping[str, float]) -> "Netlist":
        """New values for the parameters of one subcircuit instance."""
        card = self.element(name)
        for parameter, value in values.items():
            card = card.assigning(parameter, value)
        return self.replacing(name, card.text)

    def replacing(self, name: str, text: str) -> "Netlist":
        """The element of that name, written anew."""
        cards = list(self.cards)
        index = self._index(name)
        cards[index] = replace(cards[index], text=text)
        return replace(self, cards=tuple(cards))

    def without(self, *names: str) -> "Netlist":
        """Without the top-level elements or dot commands of these names."""
        unwanted = {name.lower() for name in names}
        gone = {index for index, card in self.top_level() if card.name in unwanted}
        return replace(self, cards=tuple(c for i, c in enumerate(self.cards) if i not in gone))

    def plus(self, *lines: str, files: Mapping[str, bytes] | None = None) -> "Netlist":
        """With more cards at the end, and the data files that they name."""
        cards = (*self.cards, *map(Card, lines))
        return replace(self, cards=cards, files={**self.files, **(files or {})})

    def _index(self, name: str) -> int:
        elements = {card.name: i for i, card in self.top_level() if not card.name.startswith(".")}
        if name.lower() not in elements:
            written = [self.cards[index].words[0] for index in elements.values()]
            raise InputError(f"The netlist has no element {name}. {suggest(name, written)}")
        return elements[name.lower()]


def number(value: float) -> str:
    """A value as SPICE text, with every digit kept."""
    return repr(float(value)).removesuffix(".0")

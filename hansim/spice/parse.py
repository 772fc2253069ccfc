"""Read a netlist file, and every file that it includes, into cards."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from hansim.core.errors import InputError
from hansim.core.textfile import read_text
from hansim.spice.netlist import Card, Netlist

NetlistLike: TypeAlias = str | os.PathLike[str] | Any


def load_netlist(given: NetlistLike, outputs: Iterable[str] = ()) -> Netlist:
    """A user's netlist. `outputs` are nodes that will be read."""
    return read_netlist(Path(given))


def read_netlist(path: Path) -> Netlist:
    """The netlist in `path`, whose first line is its title."""
    title, *lines = read_text(path).split("\n")
    notes: list[str] = []
    cards = tuple(_cards(path, lines, 2, notes, ()))
    return Netlist(title, cards, notes=tuple(notes), file=str(path))


def _cards(
    path: Path, lines: list[str], first_line: int, notes: list[str], parents: tuple[Path, ...]
) -> Iterator[Card]:
    in_control = False
    for card in _logical_lines(path, lines, first_line):
        if in_control:
            in_control = card.name != ".endc"
        elif card.name.startswith(".control") or card.text.startswith("*#"):
            in_control = bool(card.name)
            notes.append(f"Left out commands, which hansim never runs. {card.quoted()}")
        elif card.name in (".include", ".inc"):
            included = (path.parent / card.text[len(card.name) :].strip(" \t\"'")).resolve()
            if not included.is_file():
                raise InputError(f"{card.quoted()}\nThere is no file {included}.")
            if included in parents:
                raise InputError(f"{card.quoted()}\nThat file includes itself. Remove this line.")
            text = read_text(included)
            yield from _cards(included, text.split("\n"), 1, notes, (*parents, included))
        elif card.name == ".end":
            return
        else:
            yield card


def _logical_lines(path: Path, lines: list[str], first_line: int) -> list[Card]:
    """The lines with continuations joined and trailing comments dropped."""
    cards: list[Card] = []
    open_card = None
    for number, line in enumerate(lines, first_line):
        text = line.strip()
        if not text.startswith("*"):
            text = re.split(r";|\s\$\s", text)[0].rstrip()
        if text.startswith("+") and open_card is not None:
            joined = f"{cards[open_card].text} {text[1:].strip()}"
            cards[open_card] = replace(cards[open_card], text=joined)
        else:
            cards.append(Card(text, str(path), number))
            if cards[-1].name:
                open_card = len(cards) - 1
    return cards

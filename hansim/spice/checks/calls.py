"""Rewrite the calls of functions in a card's formulas."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

from hansim.spice.netlist import Card
from hansim.spice.notes import refusal

_MARK = re.compile(r"[(),]")
_MOST_CALLS = 200
_LONGEST = 200_000


def function_names(cards: Iterable[Card]) -> set[str]:
    """The functions that a netlist defines for itself."""
    return {w for c in cards if c.name == ".func" for w in re.findall(r"\w+", c.text.lower())[1:2]}


def with_calls_replaced(
    card: Card, names: str, rewrite: Callable[[str, list[str]], str | None]
) -> Card:
    """`rewrite` gets each call's name and arguments, innermost first, and may give a formula."""
    text = card.text
    calls = list(re.finditer(rf"(?i)(?<![\w.])({names})\s*\(", text))
    for count, call in enumerate(reversed(calls)):
        if count > _MOST_CALLS or len(text) > _LONGEST:
            raise refusal(
                card,
                f"This line has over {_MOST_CALLS} such calls, or nests them too deeply.",
            )
        before = text[: call.start()]
        if card.name == ".model" and not re.search(r"[={']", before):
            continue  # a kind of model
        arguments, end = _arguments(text, call.end())
        if (formula := rewrite(call[1].lower(), arguments)) is not None:
            in_formula = before.count("{") > before.count("}") or before.count("'") % 2
            is_whole = before.rstrip().endswith("=") and text[end : end + 1] in ("", " ")
            needs_braces = is_whole and not in_formula and card.name[0] != "b"
            text = before + (f"{{{formula}}}" if needs_braces else f"({formula})") + text[end:]
    return replace(card, text=text) if calls else card


def _arguments(text: str, start: int) -> tuple[list[str], int]:
    """The arguments of the call whose bracket opens just before `start`, and where it ends."""
    arguments, depth, first = [], 0, start
    for mark in _MARK.finditer(text, start):
        if depth == 0 and mark[0] != "(":
            arguments.append(text[first : mark.start()])
            first = mark.end()
            if mark[0] == ")":
                return arguments, first
        depth += (mark[0] == "(") - (mark[0] == ")")
    return [], start

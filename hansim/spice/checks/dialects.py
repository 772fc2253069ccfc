"""Tell when a netlist needs ngspice's PSpice or LTspice mode. Without it, LIMIT() is wrong."""

import re
from collections.abc import Sequence

from hansim.spice.checks.calls import function_names, with_calls_replaced
from hansim.spice.netlist import Card
from hansim.spice.notes import Notes, refusal

_PSPICE = re.compile(
    r"(?<![\w.])(?:limit|if|pwrs|stp)\s*\(|\b[vi]switch\b|\bako\s*:|\bt_(?:abs|measured|rel_global)\b"
    r"|\blpnp\b|\{[^{}]*\btemp\b|\bvalue\s*\{|\btc\s*=\s*[^\s,]+\s*,|\bparams:[^{]*,"
    r"|^\.model\s+\S+\s+(?:res|cap|ind)\b|^[eg].*\btable\s*\(|\s\$[ngd]_",
    re.IGNORECASE,
)
_LTSPICE = re.compile(
    r"(?<![\w.])(?:up|dn)lim\s*\(|\bnoiseless\b|^\.model\s+\S+\s+d\b.*\b(?:vfwd|ron|roff|vrev)\s*=",
    re.IGNORECASE,
)
_ODD_POWER = re.compile(r"\)\s*(\*\*|\^)\s*[13579](?![\w.])|\bpow\s*\(.*,\s*[13579]\s*\)", re.I)
# PSpice mode defines these afresh inside every subcircuit.
_RESERVED = ("vt", "temp")


def dialect_of(cards: Sequence[Card], as_exported: Sequence[Card], notes: Notes) -> str:
    """The value for ngspice's `ngbehavior`; empty for its own dialect."""
    from_ltspice = any(card.name == ".backanno" for card in as_exported)
    for card in cards:
        if card.name[0] in "beg" and _ODD_POWER.search(card.text):
            if from_ltspice:
                notes.changed(
                    card, "ngspice ran in LTspice mode, where an odd power keeps its sign."
                )
                _require_free_names(cards, "LTspice")
                return "ltpsa"
            notes.warn(card, "ngspice drops the sign of what it raises to a power. pwr() keeps it.")
    for mode, name, pattern in (("ltpsa", "LTspice", _LTSPICE), ("psa", "PSpice", _PSPICE)):
        for card in cards:
            if not _is_native(card) and (found := pattern.search(card.text)):
                sign = found[0].split()[-1][-24:]
                notes.warn(card, f"'{sign}' is {name}'s dialect, so ngspice ran in {name} mode.")
                _require_free_names(cards, name)
                return mode
    return ""


def with_plain_limits(cards: Sequence[Card]) -> tuple[Card, ...]:
    """ngspice's own LIMIT fails on a .param that is named like one of its arguments."""

    def clamp(_: str, arguments: list[str]) -> str | None:
        return (
            "max(min({0},max({1},{2})),min({1},{2}))".format(*arguments)
            if len(arguments) == 3
            else None
        )

    if "limit" in function_names(cards):
        return tuple(cards)
    return tuple(with_calls_replaced(c, "limit", clamp) if c.name == ".param" else c for c in cards)


def _is_native(card: Card) -> bool:
    """ngspice has an .if, and a code model called limit, of its own."""
    return bool(re.match(r"(?i)\.if|\.elseif|\.model\s+\S+\s+limit\b", card.text))


def _require_free_names(cards: Sequence[Card], dialect: str) -> None:
    for card in cards:
        for name in _RESERVED if card.name in (".param", ".subckt") else ():
            if name in card.assignments:
                raise refusal(card, f"{dialect} keeps the name {name} for itself. Choose another.")

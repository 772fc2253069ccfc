"""What LTspice and KiCad write, and what word processors leave, put as ngspice reads it."""

import re
from collections.abc import Iterator
from dataclasses import replace

from hansim.base.wording import option
from hansim.spice.checks.calls import function_names
from hansim.spice.checks.ltspice import respelled
from hansim.spice.expressions import Values, spice_number
from hansim.spice.netlist import Card, Netlist, in_ascii
from hansim.spice.notes import Notes, refusal

_MICRO = re.compile(r"(?<=[\d.])( ?)(Âµ|Î¼|[µμ])")
_OHM = re.compile(r"(?<=\d)( ?(?:meg|[kmu])?) ?[\u03a9\u2126]", re.IGNORECASE)
_LOOKALIKES = str.maketrans("−–‐‑×“”‘’", "----*\"\"''", "§")
_NAMES_A_FILE = re.compile(r"(?i)file\s*=")
_BRACKETED_NET = re.compile(r"(?i)\b(Net-|unconnected-)\(([^()\s]*)\)")
# Ratings and order codes from LTspice's part lists.
_RATINGS = {
    "r": {"tol", "pwr", "mfg", "pn"},
    "c": {"v", "irms", "mfg", "pn", "type"},
    "l": {"ipk", "mfg", "pn"},
    ".model": {"mfg", "type", "iave", "vpk", "ipk", "diss", "vceo", "icrating", "qg"},
}
_PARASITICS = ("rser", "lser", "rpar", "cpar")
_NOT_ELECTRICAL = re.compile(r"(j|p|cn|con|h|mh|tp|fid|logo)\d+")
_LTSPICE_GATES = ("schmitt", "schmtbuf", "schmtinv", "buf", "and", "or", "xor", "dflop", "srflop",
                  "ota", "samplehold", "modulator", "counter", "phasedet", "varistor")  # fmt: skip


def in_plain_letters(card: Card, notes: Notes) -> Card:
    text = _BRACKETED_NET.sub(r"\1_\2_", card.text)
    if not text.isascii() and not _NAMES_A_FILE.search(text):
        text = _OHM.sub(r"\1", _MICRO.sub(r"\1u", text.translate(_LOOKALIKES)))
    if text == card.text:
        return _with_ascii_names(card)
    # ngspice knows the micro sign, but takes the Greek letter that looks the same for no prefix.
    misread = re.search("[μ−–‐‑]|Âµ|Î¼", card.text)
    (notes.warn if misread else notes.changed)(card, f"Read '{card.text}' as '{text}'.")
    return _with_ascii_names(replace(card, text=text))


def _with_ascii_names(card: Card) -> Card:
    if card.text.isascii() or _NAMES_A_FILE.search(card.text):
        return card
    return replace(card, text=in_ascii(card.text))


def translated(cards: list[Card], notes: Notes) -> Iterator[Card]:
    params = Netlist("", tuple(cards)).params()
    values, functions = Values(params), function_names(cards)
    models = {card.words[1].lower() for card in cards if card.name == ".model" and card.words[1:]}
    for card in cards:
        words, kind = card.text.lower().split(), card.name if card.name[0] == "." else card.name[0]
        if words[1:] == [f"__{card.name}"]:
            _without_model(card, notes)
        elif kind == "a" and card.positional[-1].lower() in set(_LTSPICE_GATES) - models:
            raise refusal(card, "Only LTspice has this A device. Build it from B sources.")
        elif kind == ".step":
            yield from _one_step(card, params, notes)
        elif kind in "eg" and re.search(r"(?i)\s(laplace|freq|chebyshev)\s*[={]", card.text):
            raise refusal(card, "ngspice has no such source. Build it from R and C, or an s_xfer.")
        else:
            card = respelled(card, values, functions, notes)
            card = _without(card, _RATINGS.get(kind, set()), notes)
            yield from _with_parasitics(card, notes) if kind in "clv" else [card]


def _without_model(card: Card, notes: Notes) -> None:
    if not _NOT_ELECTRICAL.fullmatch(card.name):
        raise refusal(
            card,
            f"KiCad has no simulation model for {card.words[0]}. Give the symbol one, or exclude "
            "it from simulation, and export again.",
        )
    notes.changed(card, f"Left out {card.words[0]}, a connector or marking that has no model.")


def _without(card: Card, keys: set[str], notes: Notes) -> Card:
    if not (found := [key for key in card.keys if key.lower() in keys] if keys else []):
        return card
    notes.changed(card, f"Left out {', '.join(found)}, which no simulator uses.")
    kept = [f for f in card.fields if "=" not in f or f.partition("=")[0] not in found]
    return replace(card, text=" ".join(kept))


def _with_parasitics(card: Card, notes: Notes) -> list[Card]:
    """LTspice's series and parallel parts, as elements of their own."""
    given = {key: value for key, value in card.assignments.items() if key in _PARASITICS}
    if not given or len(card.positional) < 3:
        return [card]
    name, plus, minus, *rest = (f for f in card.fields if f.lower().split("=")[0] not in given)
    lines, end = [], minus
    for key, value in given.items():
        if spice_number(value) == 0:
            continue
        if key.endswith("ser"):
            lines.append(f"{key.capitalize()}_{name} {name}_{key} {end} {value}")
            end = f"{name}_{key}"
        else:
            lines.append(f"{key.capitalize()}_{name} {plus} {minus} {value}")
    notes.changed(card, f"Made the {', '.join(given)} of {name} into parts of their own.")
    return [replace(card, text=text) for text in (" ".join([name, plus, end, *rest]), *lines)]


def _one_step(card: Card, params: dict[str, str], notes: Notes) -> list[Card]:
    stepped = re.match(r"(?i)\.step\s+(?:\w+\s+)?param\s+(\w+)\s+(?:list\s+)?(\S+)", card.text)
    if stepped and stepped[1].lower() not in params:
        first = f"{stepped[1]}={stepped[2]}"
        notes.warn(
            card,
            f"ngspice has no .step, so only {first} is run. Choose another with "
            f"{option('params')}.",
        )
        return [replace(card, text=f".param {first}")]
    notes.warn(card, "ngspice has no .step, so the circuit is run once, with its values as drawn.")
    return []

"""Numbers that people write and ngspice misreads: 4k7, 4,7k, 4.7 k, 1M, 1F and 1A."""

import re
from dataclasses import replace

from hansim.spice.elements import model_names, wiring
from hansim.spice.expressions import spice_number
from hansim.spice.netlist import Card
from hansim.spice.notes import Notes, refusal

# What may hold a name that looks like a number, such as the node 3v3.
_NAMES = re.compile(r'("[^"]*"|(?<![\w.])[vi]\s*\([^()]*\))', re.IGNORECASE)
_START, _DIGITS = r"(?<![\w.])", r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
_INFIX = re.compile(rf"{_START}(\d+)(meg|[fpnumkgtrv])(\d+)(?:ohms?|[fhv])?(?![\w.])", re.I)
_SPACED = re.compile(
    rf"(?<![^\s=(])([+-]?{_DIGITS}) ((?:meg|[pnumkg])?(?:ohms?|hz|[fhvas])?)(?![^\s)])(?! *=)", re.I
)
_COMMA = re.compile(r"([+-]?\d+),(\d+)((?:e[+-]?\d+)?[a-z]*)", re.IGNORECASE)
_CAPITAL_M = re.compile(rf"{_START}({_DIGITS})M(?i:hz|ohms?)?(?!\w)")
_AMPERES = re.compile(rf"{_START}({_DIGITS})a(?:mps?)?(?!\w)", re.IGNORECASE)
_WAVE = re.compile(r"(?i)\b(sine?|pulse|exp|sffm|pwl)\s*\(([^(){}]*)\)")
_LISTS = ("tc", "ic", "tbl", "table")
_WITH_NUMBERS = (".param", ".model", ".subckt", ".func", ".ic", ".nodeset", ".temp", ".options",
                 ".tran", ".ac", ".dc", ".noise")  # fmt: skip


def read_as_meant(cards: list[Card], notes: Notes) -> list[Card]:
    models = model_names(cards)
    names = models.union(*(c.assignments for c in cards if c.name in (".param", ".subckt")))
    return [_read(card, models, names, notes) for card in cards]


def _read(card: Card, models: frozenset[str], names: frozenset[str], notes: Notes) -> Card:
    if card.name[0] == "." and card.name not in _WITH_NUMBERS:
        return card
    start = _where_values_begin(card, models)
    pieces = _NAMES.split(card.text[start:])
    for index in range(0, len(pieces), 2):
        text = pieces[index]
        if card.name[0] in "rclvi" or card.name == ".param":
            text = _SPACED.sub(lambda found: _joined(found, card, names, notes), text)
        text = _INFIX.sub(lambda found: _infix(found, card, names, notes), text)
        pieces[index] = _AMPERES.sub(lambda found: _amperes(found, card, notes), text)
        _warn_of_milli(pieces[index], card, notes)
    card = _with_points(replace(card, text=card.text[:start] + "".join(pieces)), notes)
    if card.name == ".param":
        card = _with_braces(card, notes)
    if card.name[0] in "rcl":
        _check_passive(card, start, names, notes)
    return card


def _where_values_begin(card: Card, models: frozenset[str]) -> int:
    if card.name[0] in "rclvibegfh":
        return wiring(card, models).rest
    if card.name[0] == "." and card.name not in (".model", ".subckt"):
        return len(card.name)
    return card.text.find("=") if "=" in card.text else len(card.text)


def _joined(found: re.Match[str], card: Card, names: frozenset[str], notes: Notes) -> str:
    if not found[2] or found[2].lower() in names:
        return found[0]
    notes.warn(card, f"Read '{found[0]}' as {found[1]}{found[2]}.")
    return found[1] + found[2]


def _infix(found: re.Match[str], card: Card, names: frozenset[str], notes: Notes) -> str:
    whole, letter, fraction = found.groups()
    if found[0].lower() in names:
        return found[0]
    prefix = "Meg" if letter == "M" and card.name[0] not in "cl" else letter.strip("rRvV")
    meant = f"{whole}.{fraction}{'m' if prefix == 'M' else prefix}"
    notes.warn(card, f"Read {found[0]} as {meant}. ngspice alone would drop the last digits.")
    return meant


def _amperes(found: re.Match[str], card: Card, notes: Notes) -> str:
    """ngspice 39 skips the A, and later versions take it for atto."""
    if found[0].endswith("a") and card.name[0] != "i":
        notes.warn(card, f"Read the a of {found[0]} as atto. For amperes, leave it out.")
        return f"{float(found[1]) * 1e-18:.12g}"
    notes.changed(card, f"Read {found[0]} as amperes, and not as the prefix atto.")
    return found[1]


def _warn_of_milli(text: str, card: Card, notes: Notes) -> None:
    # In decks of capitals, M is the usual way to write a time, an inductance or a model's value.
    usual = card.name[0] in "cli" or card.name in (".tran", ".model", ".options", ".dc")
    usual = usual or bool(re.search(r"(?i)\b(pulse|pwl|exp)\b", card.text))
    for found in _CAPITAL_M.finditer(text):
        if not (usual and found[0].endswith("M")):
            notes.warn(
                card,
                f"SPICE reads {found[0]} as {found[1]} thousandths, and so it was run. For mega "
                f"write {found[1]}Meg; to end this warning, {found[1]}m.",
            )


def _with_points(card: Card, notes: Notes) -> Card:
    """Mend a decimal comma where a comma can be nothing else, and refuse one that may be either."""
    if not re.search(r"\d,\d", card.text):
        return card
    for shape, inside in _WAVE.findall(card.text) if card.name[0] in "vi" else []:
        groups = [len(group.split(",")) for group in re.sub(r",\s+", ",", inside).split()]
        if len(groups) > 1 and max(groups) > 1 and (shape.lower() != "pwl" or min(groups) == 1):
            raise refusal(card, _EITHER)
    fields = card.fields
    last_control = {"e": 5, "g": 5, "f": 4, "h": 4, "k": 3}.get(card.name[0])
    for place, field in enumerate(fields):
        key, _, value = field.rpartition("=")
        found = _COMMA.fullmatch(value.strip("{}'")) or _outside_calls(value)
        is_value = (card.name[0] in "rclvi" and place > 2) or place == last_control == len(
            fields
        ) - 1
        if not found or key.lower() in _LISTS or not (key or is_value or card.name[0] == "."):
            continue
        if card.name == ".subckt" and not key:
            continue
        thousands = len(found[2]) == 3 and float(found[1]) != 0
        if thousands or not (key or is_value):
            raise refusal(card, _EITHER)
        meant = f"{found[1]}.{found[2]}{found[3]}"
        notes.warn(card, f"Read the comma in {found[0]} as a decimal point: {meant}.")
        card = card.with_field(place, field.replace(found[0], meant, 1))
    if re.search(r"(?<![\w.,])\d+(,\d{3}){2,}(?![\w.,])", card.text) and card.name[0] in "rcl":
        raise refusal(card, _EITHER)
    return card


_EITHER = (
    "A comma between digits may be a decimal comma or a separator. Write decimals with a point, "
    "thousands with no mark, and lists with spaces."
)


def _outside_calls(value: str) -> re.Match[str] | None:
    """A comma in a formula, where no brackets could make it part two arguments."""
    return _COMMA.search(value) if value[:1] in "{'" and "(" not in value else None


def _with_braces(card: Card, notes: Notes) -> Card:
    """Without braces, ngspice may end a formula at its first space."""
    for place, field in enumerate(card.fields):
        key, _, value = field.partition("=")
        if " " in value and not re.fullmatch(r"\{.*\}|'.*'|\".*\"", value):
            formula = value.replace("{", "(").replace("}", ")")
            notes.changed(card, f"Put braces round the formula for {key}.")
            card = card.with_field(place, f"{key}={{{formula}}}")
    return card


def _check_passive(card: Card, start: int, names: frozenset[str], notes: Notes) -> None:
    rest = card.text[start:].lstrip(") \t").split()
    if not rest:
        raise refusal(card, "This part needs two nodes and a value. If it is a comment, add a *.")
    value = rest[0]
    if card.name[0] == "c" and re.fullmatch(rf"{_DIGITS}F", value):
        notes.warn(card, f"SPICE reads {value} as femtofarads. For farads, write {value[:-1]}.")
    plain = re.fullmatch(r"[\w.]+", value) and value.lower() not in names
    if plain and spice_number(value) is None:
        raise refusal(card, f"{value} is not a value, a parameter or a model. Write it like 4.7k.")

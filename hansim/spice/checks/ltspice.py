"""LTspice's own ways of writing commands, sources and functions."""

import re
from dataclasses import replace

from hansim.spice.checks.calls import with_calls_replaced
from hansim.spice.expressions import Values, spice_number
from hansim.spice.netlist import Card, number
from hansim.spice.notes import Notes, refusal

_TRAN_STEPS = 1000
_TRAN_WORDS = ("uic", "skipbp", "startup", "steady", "nodiscard")
_PWL = re.compile(r"(?i)\bpwl\s*\(([^()]*)\)")


def respelled(card: Card, values: Values, functions: set[str], notes: Notes) -> Card:
    """`functions` are those that the netlist defines for itself."""
    text = card.text
    if card.name == ".tran":
        text = _transient(card, values, notes)
    elif card.name == ".dc":
        text = re.sub(r"(?i)\slin(?=\s)", "", text)
    elif card.name == ".param" and "=" not in text and len(card.words) > 2:
        text = ".param {}={}".format(*text.split(None, 2)[1:])
    elif card.name[0] in "vi":
        text = _PWL.sub(lambda found: _with_absolute_times(found, card), text)
    elif card.name[0] == "b":
        text = with_calls_replaced(
            card,
            "table|buf|inv",
            lambda name, arguments: None if name in functions else _function(name, arguments),
        ).text
    if text.lower().split() != card.text.lower().split():
        notes.changed(card, f"Read '{card.text[:200]}' as '{text[:200]}'.")
    return replace(card, text=text)


def _transient(card: Card, values: Values, notes: Notes) -> str:
    """LTspice needs no first number, takes 0 for it, and has more words for how to start."""
    words = {field.lower() for field in card.fields} & set(_TRAN_WORDS[:3])
    times = [field for field in card.fields[1:] if field.lower() not in _TRAN_WORDS]
    if not times:
        raise refusal(card, "Give the step and the stop time, as in .tran 10u 5m.")
    if len(times) == 1 or values.of(times[0]) == 0:
        stop, *rest = times[len(times) > 1 :]
        seconds = spice_number(stop)
        step = (
            f"{seconds / _TRAN_STEPS:.6g}" if seconds else f"{{({stop.strip('{}')})/{_TRAN_STEPS}}}"
        )
        times = [step, stop, *rest]
    if "startup" in words:
        notes.warn(card, "ngspice has no startup, so the run begins from rest, as with uic.")
    return " ".join([".tran", *times, "uic"] if words else [".tran", *times])


def _with_absolute_times(found: re.Match[str], card: Card) -> str:
    """A time written +1m counts from the one before."""
    words = re.findall(r"[^\s,]+", found[1])
    if not any(word.startswith("+") for word in words[2::2]):
        return found[0]
    now = 0.0
    for place in range(0, len(words), 2):
        if (time := spice_number(words[place])) is None:
            raise refusal(card, "With relative times, such as +1m, every time must be a number.")
        now = now + time if words[place].startswith("+") else time
        words[place] = number(float(f"{now:.12g}"))
    return f"PWL({' '.join(words)})"


def _function(name: str, arguments: list[str]) -> str | None:
    if name == "table" and len(arguments) >= 5:
        # pwl() would run on past the ends of its table.
        held = f"min(max({arguments[0]},{arguments[1]}),{arguments[-2]})"
        return f"pwl({held},{','.join(arguments[1:])})"
    if name != "table" and len(arguments) == 1:
        return f"({arguments[0]}) {'>' if name == 'buf' else '<='} 0.5 ? 1 : 0"
    return None

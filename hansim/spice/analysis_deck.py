"""The deck for one of a user's own analyses."""

import re
from dataclasses import replace

from hansim.spice.deck import Deck
from hansim.spice.elements import GROUND, flatten, nodes_read
from hansim.spice.expressions import Values
from hansim.spice.netlist import Card, Netlist
from hansim.spice.notes import refusal
from hansim.spice.settings import ANALYSES

OUTPUTS = (".print", ".plot", ".meas")
_MOST_POINTS = 20_000_000


def analysis_deck(netlist: Netlist, analysis: Card, plotted: tuple[str, ...]) -> Deck:
    """Each analysis runs alone, so that one cannot hide another's failure."""
    bare = netlist.without(*ANALYSES, *OUTPUTS, ".save").plus(".options filetype=binary noinit")
    ready = replace(bare, cards=(*bare.cards, analysis))
    if analysis.name == ".noise":
        return Deck(_with_ac_input(ready, analysis))
    if analysis.name == ".ac" and not any(map(_has_ac_value, netlist.cards)):
        raise refusal(analysis, "No source has an AC value, so all would be 0. Add AC 1 to one.")
    cards = netlist.top_level_cards()
    saves = [card for card in cards if card.name == ".save"]
    asked = [v for card in saves for field in card.fields[1:] for v in _asked(field, analysis)]
    asked += [f"v({n})" for card in cards if card.name in OUTPUTS for n in nodes_read(card.text)]
    asked = [vector for vector in (*asked, *plotted) if vector != f"v({GROUND})"]
    everything = not saves or any(re.search(r"(?i)\sall|\*", card.text) for card in saves)
    wanted = dict.fromkeys([*(_usual_vectors(netlist) if everything else []), *asked])
    required = tuple(vector for vector in asked if vector[:2] in ("v(", "i("))
    stop = _stop_time(netlist, analysis) if analysis.name == ".tran" else None
    return Deck(ready.plus(f".save {' '.join(wanted)}"), required, stop)


def _asked(field: str, analysis: Card) -> list[str]:
    """The vectors that one word of a .save card stands for."""
    word = field.lower()
    if re.fullmatch(r"all[vi]?|[io]noise_\w+|.*\*.*", word):
        return []
    if nodes := nodes_read(word):
        return [f"v({node})" for node in nodes]
    # Only sources and coils have a current of their own. ngspice works out the others' on request.
    if through := re.fullmatch(r"i\(([rcdi][^\s()]*)\)", word):
        key = {"d": "id", "i": "current"}.get(through[1][0], "i")
        return [] if analysis.name == ".ac" else [f"@{through[1]}[{key}]"]
    return [word if re.search(r"[(@#]", word) else f"v({word})"]


def _usual_vectors(netlist: Netlist) -> list[str]:
    """The voltage of each node outside the subcircuits, and the currents of sources and coils."""
    top = [element for element in flatten(netlist) if not element.path]
    voltages = [f"v({node})" for element in top for node in element.pins if node != GROUND]
    return voltages + [f"i({e.card.name})" for e in top if e.card.name[0] in "vl"]


def _has_ac_value(card: Card) -> bool:
    return card.name[:1] in "vi" and any(re.match(r"(?i)ac\b", f) for f in card.fields[3:])


def _with_ac_input(netlist: Netlist, noise: Card) -> Netlist:
    """ngspice wants an AC value on the source that noise is referred to, though it uses none."""
    source = netlist.element("".join(noise.fields[2:3]))
    return (
        netlist if _has_ac_value(source) else netlist.replacing(source.name, f"{source.text} AC 1")
    )


def _stop_time(netlist: Netlist, analysis: Card) -> float | None:
    values = Values(netlist.params())
    step, stop, _, longest = [*map(values.of, analysis.fields[1:5]), None, None, None][:4]
    if (stop is not None and stop <= 0) or (step is not None and step <= 0):
        raise refusal(analysis, "The step and the stop time must be above 0.")
    if stop and (largest := longest or step) and stop / largest > _MOST_POINTS:
        raise refusal(
            analysis,
            f"That is {stop / largest:.3g} steps, past the limit of {_MOST_POINTS:,}. Lengthen the "
            "step, or shorten the run.",
        )
    return stop

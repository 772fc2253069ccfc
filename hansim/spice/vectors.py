"""Name a run's vectors, and reduce them without holding the whole raw file."""

import re
from collections.abc import Mapping

import numpy as np

from hansim.core.errors import InputError, suggest
from hansim.core.result import Trace
from hansim.spice.netlist import Card, Netlist
from hansim.spice.rawfile import RawPlot

_PIN_COUNTS = {"q": 3, "j": 3, "e": 4, "g": 4, "m": 4, "s": 4, "t": 4, "k": 0}


def node_vector(netlist: Netlist, node: str, purpose: str = "save") -> str:
    """The vector for a node that a user named as y, v(y) or, inside a subcircuit, xu1.pole."""
    named = re.fullmatch(r"v\((.*)\)|(.*)", node.strip().lower(), re.DOTALL)
    name = named[1] or named[2] if named else ""
    known = sorted(_nodes(netlist.top_level_cards(), netlist) - {"0", "gnd"})
    if name not in known:
        raise InputError(f"The circuit has no node '{node}' to {purpose}. {suggest(name, known)}")
    return f"v({name})"


def _nodes(cards: list[Card], netlist: Netlist, parents: tuple[str, ...] = ()) -> set[str]:
    nodes: set[str] = set()
    for card in cards:
        words = [w for w in re.sub(r"\s*=\s*", "=", card.text.lower()).split() if "=" not in w]
        words = [word for word in words[1:] if word != "params:"]
        if card.name.startswith("x") and words:
            nodes.update(words[:-1])
            if words[-1] not in parents and (body := netlist.subcircuit_cards(words[-1])):
                inner = _nodes(body[1:], netlist, (*parents, words[-1]))
                inner -= {"0", "gnd", *body[0].text.lower().split()}
                nodes.update(f"{card.name}.{node}" for node in inner)
        elif card.name.startswith("a"):
            nodes.update(re.findall(r"[^\s()\[\]~]+", re.sub(r"%\w+", "", " ".join(words[:-1]))))
        elif not card.name.startswith("."):
            nodes.update(words[: _PIN_COUNTS.get(card.name[0], 2)])
    return {node for node in nodes if re.fullmatch(r"[^\s{}()=,]+", node)}


def read_trace(plot: RawPlot, vector: str, zero: float, span: tuple[float, float]) -> Trace:
    """One vector within `span`, on a clock that read `zero` when the run began."""
    parts = []
    for times, values in plot.pieces("time", vector):
        inside = (times >= span[0] - zero) & (times <= span[1] - zero)
        parts.append((zero + times[inside], values[inside]))
    return Trace(*map(np.concatenate, zip(*parts, strict=True)))


def supply_power(plot: RawPlot, volts: Mapping[str, float]) -> float:
    """The mean power from steady supplies, given as current vector: voltage."""
    energy = duration = 0.0
    for times, *currents in plot.pieces("time", *volts, overlap=1):
        # SPICE counts current into a source's positive end, so one that delivers reads negative.
        power = -np.array(list(volts.values())) @ np.array(currents)
        energy += float(np.trapezoid(power, times))
        duration += times[-1] - times[0]
    return energy / duration

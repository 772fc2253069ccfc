"""The deck for one of a user's own analyses, and the vectors that come of it."""

import functools
import re
from dataclasses import dataclass, replace

import numpy as np

from hansim.base.errors import InputError
from hansim.base.parallel import as_one_task
from hansim.spice.checks.ammeters import as_asked
from hansim.spice.deck import Deck
from hansim.spice.elements import GROUND, flatten, nodes_of, nodes_read
from hansim.spice.expressions import Values
from hansim.spice.netlist import ADDED, Card, Netlist, as_written
from hansim.spice.netlist_result import Vectors
from hansim.spice.notes import refusal
from hansim.spice.rawfile import RawPlot
from hansim.spice.runner import simulate
from hansim.spice.settings import ANALYSES
from hansim.spice.sweeps import Run

OUTPUTS = (".print", ".plot", ".meas")
MOST_VALUES = 100_000_000
_CURRENT = re.compile(r"(?<![\w.])i\s*\(\s*([^\s()]+)\s*\)")


@dataclass(frozen=True)
class Solved:
    """`warnings` are ngspice's own."""

    vectors: Vectors
    warnings: tuple[str, ...]


def solved(runs: list[Run], plotted: tuple[str, ...], timeout: float) -> Solved:
    """The runs' vectors, end to end."""
    decks = [deck_of(run, plotted) for run in runs]
    if len(runs) == 1:
        parts = [_solved(decks[0], timeout)]
    else:
        parts = as_one_task("ngspice", [functools.partial(_solved, d, timeout) for d in decks])
    return joined(runs, parts)


def joined(runs: list[Run], parts: list[Solved]) -> Solved:
    if len(runs) == 1 and not runs[0].scale:
        return parts[0]
    vectors = {name: np.concatenate([p.vectors[name] for p in parts]) for name in parts[0].vectors}
    if scales := [run.scale for run in runs if run.scale]:
        vectors = {scales[0][0]: np.array([value for _, value in scales]), **vectors}
    if "frequency" in vectors:  # a last run at the stop frequency may repeat the one before
        rising = np.diff(vectors["frequency"], prepend=-1) > 1e-9 * vectors["frequency"]
        vectors = {name: values[rising] for name, values in vectors.items()}
    return Solved(vectors, tuple(dict.fromkeys(text for part in parts for text in part.warnings)))


def _solved(deck: Deck, timeout: float) -> Solved:
    with simulate(deck, timeout) as run:
        # A noise analysis gives its spectra, and then their totals.
        return Solved(vectors_of(run.plots[0]), run.warnings)


def vectors_of(plot: RawPlot) -> dict[str, np.ndarray]:
    _require_room(plot.points, len(plot.names))
    vectors = dict(zip(plot.names, plot.read(*plot.names), strict=True))
    if "frequency" in vectors:
        vectors["frequency"] = vectors["frequency"].real
    return {plain_name(name): values for name, values in vectors.items()}


def _require_room(points: float, vectors: int) -> None:
    if points * vectors > MOST_VALUES:
        raise InputError(
            f"{points:,.0f} points of {vectors} vectors are past the limit of {MOST_VALUES:,} "
            "values. Name fewer with a .save line, or shorten the run."
        )


@functools.lru_cache(maxsize=4096)
def plain_name(vector: str) -> str:
    vector = re.sub(r"^[vi]\((.*-sweep)\)$", r"\1", as_asked(vector))
    return as_written(re.sub(r"^(?:i\()?@(.*)\[(?:i|id|current)\]\)?$", r"i(\1)", vector))


def deck_of(run: Run, plotted: tuple[str, ...]) -> Deck:
    """Each analysis runs alone, so that one cannot hide another's failure."""
    netlist, analysis = run.netlist, run.analysis
    bare = netlist.without(*ANALYSES, *OUTPUTS, ".save").plus(".options filetype=binary noinit")
    if analysis.name == ".noise":
        return _noise_deck(netlist, bare, analysis)
    ready = replace(bare, cards=(*bare.cards, analysis))
    if analysis.name == ".ac" and not any(map(_has_ac_value, netlist.cards)):
        raise refusal(analysis, "No source has an AC value, so all would be 0. Add AC 1 to one.")
    cards = netlist.top_level_cards()
    saves = [card for card in cards if card.name == ".save"]
    asked = [v for card in saves for field in card.fields[1:] for v in _asked(field)]
    asked = [vector for vector in (*asked, *plotted) if vector != f"v({GROUND})"]
    everything = not saves or any(re.search(r"(?i)\sall|\*", card.text) for card in saves)
    usual = usual_vectors(netlist) if everything else []
    wanted = dict.fromkeys([*usual, *asked, *_read_by_outputs(netlist)])
    _require_room(run.points, len(wanted))
    required = tuple(vector for vector in asked if vector[:2] in ("v(", "i("))
    stop = Values({}).of(analysis.fields[2]) if analysis.name == ".tran" else None
    return Deck(ready.plus(f".save {' '.join(wanted)}"), required, stop)


def _asked(field: str) -> list[str]:
    """The vectors that one word of a .save card stands for."""
    word = field.lower()
    if re.fullmatch(r"all[vi]?|[io]noise_\w+|.*\*.*", word):
        return []
    if nodes := nodes_read(word):
        return [f"v({node})" for node in nodes]
    return [word if re.search(r"[(@#]", word) else f"v({word})"]


def _read_by_outputs(netlist: Netlist) -> list[str]:
    """What .meas and its like name, of all that the circuit has."""
    cards = netlist.top_level_cards()
    text = " ".join(card.text.lower() for card in cards if card.name in OUTPUTS)
    nodes = nodes_of(flatten(netlist)) - {GROUND} if text else set()
    parts = (e for e in (flatten(netlist) if text else ()) if e.card.name[0] in "vl")
    sources = {f"{e.card.name[0]}.{e.path}{e.card.name}" if e.path else e.card.name for e in parts}
    named = _CURRENT.findall(text)
    currents = [f"i({s})" for s in sorted(sources) if {s, s[2:]} & set(named)]
    volts = [f"v({node})" for node in nodes_read(text) if node in nodes]
    return volts + currents + re.findall(r"@\S+?\[\w+\]", text)


def usual_vectors(netlist: Netlist) -> list[str]:
    """The voltage of each node outside the subcircuits, and the currents of sources and coils."""
    top = [element for element in flatten(netlist) if not element.path]
    nodes = [node for element in top for node in element.pins if node != GROUND]
    voltages = [f"v({node})" for node in nodes if not node.startswith(ADDED)]
    own = [element.card for element in top if not element.card.is_added]
    return voltages + [f"i({card.name})" for card in own if card.name[0] in "vl"]


def _has_ac_value(card: Card) -> bool:
    return card.name[:1] in "vi" and any(re.match(r"(?i)ac\b", f) for f in card.fields[3:])


def _noise_deck(netlist: Netlist, bare: Netlist, noise: Card) -> Deck:
    sources = {card.name: card for card in netlist.top_level_cards() if card.name[0] in "vi"}
    if (source := sources.get(noise.fields[2].lower())) is None:
        raise refusal(noise, f"There is no source {noise.fields[2]} to refer the noise to.")
    # ngspice wants an AC value on it, though it uses none.
    if not _has_ac_value(source):
        bare = bare.replacing(source.name, f"{source.text} AC 1")
    # A measurement may name a part, for its share of the noise.
    read = " ".join(card.text for card in netlist.top_level_cards() if card.name == ".meas")
    if set(nodes_read(read)) & {card.name for card in netlist.top_level_cards()}:
        noise = replace(noise, text=" ".join([*noise.fields[:7], "1"]))
    return Deck(replace(bare, cards=(*bare.cards, noise)))

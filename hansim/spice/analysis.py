"""Run any netlist's own analyses, and keep what they give."""

import functools
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hansim._version import __version__
from hansim.core.errors import InputError
from hansim.core.folder import Contents, csv_table, json_text, write_folder
from hansim.core.parallel import in_parallel
from hansim.core.parameters import matching
from hansim.spice.deck import Deck
from hansim.spice.elements import GROUND, flatten, nodes_read
from hansim.spice.executable import ngspice_version
from hansim.spice.expressions import Values
from hansim.spice.netlist import Card, Netlist
from hansim.spice.notes import refusal
from hansim.spice.parse import NetlistLike, load_netlist
from hansim.spice.parts import parts_of, with_parts
from hansim.spice.rawfile import RawPlot
from hansim.spice.runner import simulate
from hansim.spice.settings import ANALYSES
from hansim.spice.vectors import node_vector

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Vectors = Mapping[str, np.ndarray]

FORMAT = 1
_MOST_POINTS = 20_000_000
_MOST_VALUES = 100_000_000
_OUTPUTS = (".print", ".plot", ".meas")
# Whose last values are a run's `final` ones, in rising order of claim.
_FINAL_FROM = ("noise", "ac", "dc", "op", "tran")


@dataclass(frozen=True, eq=False)
class NetlistResult:
    """`analyses` maps op, dc, ac, noise or tran to its vectors, with the swept one first.

    `changes` lists what was done to the netlist without bearing on the result.
    """

    title: str
    analyses: Mapping[str, Vectors] = field(repr=False)
    final: Mapping[str, float]
    warnings: tuple[str, ...]
    changes: tuple[str, ...] = field(repr=False)
    _details: Mapping[str, Any] = field(repr=False)
    _plotted: tuple[str, ...] = field(repr=False)
    _files: Mapping[str, bytes] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The contents of result.json."""
        analyses = [
            {"name": name, "points": len(next(iter(vectors.values()))), "vectors": list(vectors)}
            for name, vectors in self.analyses.items()
        ]
        return {
            "format": FORMAT,
            "title": self.title,
            "analyses": analyses,
            "final": dict(self.final),
            "warnings": list(self.warnings),
            "changes": list(self.changes),
            **self._details,
        }

    def plot(self, analysis: str | None = None) -> "Figure":
        """The figure of one analysis; by default, of the last that has one."""
        from hansim.report.netlist import plot_analysis

        return plot_analysis(self, analysis)

    def save(self, folder: str | Path) -> None:
        """Write a CSV file and a figure for each analysis, the deck, and a report."""
        from hansim.report.netlist import report_files

        tables = {f"{name}.csv": _table(vectors) for name, vectors in self.analyses.items()}
        summary = {"result.json": json_text(self.to_dict()).encode()}
        write_folder(Path(folder), {**self._files, **tables, **report_files(self), **summary})


def run_netlist(
    netlist: NetlistLike,
    analysis: str | None = None,
    *,
    params: Mapping[str, float | str] | None = None,
    save: Iterable[str] = (),
    seed: int = 0,
    timeout: float = 600.0,
) -> NetlistResult:
    """Check and run a netlist: a path, its text, or a PySpice `Circuit`.

    An `analysis`, such as "tran 1u 5m", takes the place of the netlist's own. `params` sets its
    parts and parameters by name, and `save` names the nodes to plot.
    """
    if not (isinstance(seed, int | np.integer) and seed >= 0 and timeout > 0):
        raise InputError("The seed must be a whole number from 0 up, and the timeout above 0.")
    nodes = [save] if isinstance(save, str) else list(save)
    circuit, settings = _with_settings(load_netlist(netlist, nodes, seed, analysis), params or {})
    plotted = tuple(node_vector(circuit, node) for node in nodes)
    warnings, changes = list(circuit.notes), list(circuit.changes)
    cards = [card for card in circuit.top_level_cards() if card.name in ANALYSES]
    if not cards:
        warnings.append("The netlist names no analysis, so .op was run. Choose with --analysis.")
        cards = [Card(".op")]
    for card in (card for card in circuit.top_level_cards() if card.name in _OUTPUTS):
        changes.append(f"{card.place}: Left out {card.name}. The result holds whole vectors.")
    decks = {name: _deck(circuit, card, plotted) for name, card in _named(cards).items()}
    runs = in_parallel([functools.partial(_run, deck, timeout) for deck in decks.values()])
    analyses = {name: vectors for name, (vectors, _) in zip(decks, runs, strict=True)}
    warnings += [warning for _, said in runs for warning in said]
    details = {
        "file": circuit.file,
        "seed": int(seed),
        "params": settings,
        "versions": {"hansim": __version__, "ngspice": ngspice_version()},
    }
    # Without -r, ngspice runs a deck only if it has something to print.
    whole = circuit if any(card.name in ANALYSES for card in circuit.cards) else circuit.plus(".op")
    files = Deck(whole).files()
    told = (tuple(dict.fromkeys(warnings)), tuple(changes))
    return NetlistResult(circuit.title, analyses, _final(analyses), *told, details, plotted, files)


def _with_settings(
    netlist: Netlist, settings: Mapping[str, float | str]
) -> tuple[Netlist, dict[str, float]]:
    parts = parts_of(netlist) if settings else {}
    values = {
        name: parts[name].parameter().read(name, value)
        for pattern, value in settings.items()
        for name in matching(pattern, parts)
    }
    return with_parts(netlist, {parts[name]: value for name, value in values.items()}), values


def _named(cards: list[Card]) -> dict[str, Card]:
    """A second analysis of one kind is named like tran-2."""
    named: dict[str, Card] = {}
    for index, card in enumerate(cards):
        earlier = sum(other.name == card.name for other in cards[:index])
        named[f"{card.name[1:]}-{earlier + 1}" if earlier else card.name[1:]] = card
    return named


def _deck(netlist: Netlist, analysis: Card, plotted: tuple[str, ...]) -> Deck:
    """Each analysis runs alone, so that one cannot hide another's failure."""
    cards = netlist.top_level_cards()
    saves = [card for card in cards if card.name == ".save"]
    bare = netlist.without(*ANALYSES, *_OUTPUTS, ".save").plus(".options filetype=binary noinit")
    ready = replace(bare, cards=(*bare.cards, analysis))
    if analysis.name in (".ac", ".noise"):
        _require_ac_source(netlist, analysis)
    if analysis.name == ".noise":
        return Deck(ready)
    asked = [
        word for card in saves for word in card.fields[1:] if not word.lower().startswith("all")
    ]
    asked = [v for word in asked for v in [f"v({n})" for n in nodes_read(word)] or [word.lower()]]
    read = [f"v({n})" for c in cards if c.name in _OUTPUTS for n in nodes_read(c.text)]
    everything = not saves or any(re.search(r"(?i)\sall|\*", card.text) for card in saves)
    usual = _usual_vectors(netlist) if everything else []
    wanted = [v for v in (*usual, *asked, *read, *plotted) if v != f"v({GROUND})" and "*" not in v]
    wanted = list(dict.fromkeys(v if re.search(r"[(@#]", v) else f"v({v})" for v in wanted))
    required = tuple(v for v in wanted if v[:2] == "v(" and (v not in usual or v in plotted))
    stop = _stop_time(netlist, analysis) if analysis.name == ".tran" else None
    return Deck(ready.plus(f".save {' '.join(wanted)}"), required, stop)


def _usual_vectors(netlist: Netlist) -> list[str]:
    """The voltage of each node outside the subcircuits, and the currents of sources and coils."""
    top = [element for element in flatten(netlist) if not element.path]
    voltages = [f"v({node})" for element in top for node in element.pins]
    return voltages + [f"i({e.card.name})" for e in top if e.card.name[0] in "vl"]


def _require_ac_source(netlist: Netlist, analysis: Card) -> None:
    sources = [card for card in netlist.cards if card.name[0] in "vi"]
    if not any(re.match(r"(?i)ac\b", field) for card in sources for field in card.fields[3:]):
        raise refusal(
            analysis, "No source has an AC value, so all would be 0. Add AC 1 to the input."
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


def _run(deck: Deck, timeout: float) -> tuple[dict[str, np.ndarray], tuple[str, ...]]:
    with simulate(deck, timeout) as run:
        # A noise analysis gives its spectra, and then their totals.
        return _vectors(run.plots[0]), run.warnings


def _vectors(plot: RawPlot) -> dict[str, np.ndarray]:
    if plot.points * len(plot.names) > _MOST_VALUES:
        raise InputError(
            f"The run gave {plot.points:,} points of {len(plot.names)} vectors, past the limit of "
            f"{_MOST_VALUES:,} values. Name fewer with a .save line, or shorten the run."
        )
    vectors = dict(zip(plot.names, plot.read(*plot.names), strict=True))
    if "frequency" in vectors:
        vectors["frequency"] = vectors["frequency"].real
    return {re.sub(r"^[vi]\((.*-sweep)\)$", r"\1", name): v for name, v in vectors.items()}


def _final(analyses: Mapping[str, Vectors]) -> dict[str, float]:
    name = max(reversed(list(analyses)), key=lambda name: _FINAL_FROM.index(name.partition("-")[0]))
    vectors = list(analyses[name].items())[not name.startswith("op") :]
    return {k: float(abs(v[-1]) if np.iscomplexobj(v) else v[-1]) for k, v in vectors}


def _table(vectors: Vectors) -> Contents:
    columns = {}
    for name, values in vectors.items():
        if np.iscomplexobj(values):
            columns[f"{name}_magnitude"] = np.abs(values)
            columns[f"{name}_phase_deg"] = np.angle(values, deg=True)
        else:
            columns[{"time": "time_s", "frequency": "frequency_hz"}.get(name, name)] = values
    return csv_table(list(columns), list(columns.values()))

"""Run any netlist's own analyses, and keep what they give."""

import functools
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from hansim._version import __version__
from hansim.base.arguments import (
    one_or_more,
    require_seed,
    require_timeout,
)
from hansim.base.errors import InputError
from hansim.base.parallel import in_parallel
from hansim.base.parameter import read_value
from hansim.base.parameters import matching
from hansim.base.wording import option
from hansim.spice.analysis_deck import OUTPUTS, analysis_deck
from hansim.spice.deck import Deck
from hansim.spice.executable import ngspice_version
from hansim.spice.measurements import measure_cards, measured
from hansim.spice.netlist import Card, Netlist, as_written, in_ascii
from hansim.spice.netlist_result import NetlistResult, Vectors
from hansim.spice.parse import NetlistLike, load_netlist
from hansim.spice.parts import parts_of, with_parts
from hansim.spice.rawfile import RawPlot
from hansim.spice.runner import simulate
from hansim.spice.settings import ANALYSES
from hansim.spice.vectors import node_vector

_MOST_VALUES = 100_000_000
# Whose last values are a run's `final` ones, in rising order of claim.
_FINAL_FROM = ("noise", "ac", "dc", "op", "tran")


def run_netlist(
    netlist: NetlistLike,
    analysis: str | None = None,
    *,
    params: Mapping[str, float | str] | None = None,
    save: Iterable[str] = (),
    seed: int = 0,
    timeout: float = 600.0,
) -> NetlistResult:
    """Check a netlist, and run its analyses in ngspice.

    Args:
        netlist: A path, its text, or a PySpice `Circuit`.
        analysis: Such as "tran 1u 5m". By default, the netlist's own.
        params: New values for its parts and parameters, by name; none by default.
        save: The nodes to plot. By default, those that move.
        seed: For its random values; 0 by default.
        timeout: The seconds allowed to each analysis; 600 by default.

    Example:
        >>> divider = "Divider\\nV1 in 0 3\\nR1 in out 2k\\nR2 out 0 1k\\n.op"
        >>> round(hansim.run_netlist(divider, params={"R1": "1k"}).final["v(out)"], 6)
        1.5
    """
    require_seed(seed)
    require_timeout(timeout)
    nodes = one_or_more(save)
    circuit, settings = _with_settings(load_netlist(netlist, nodes, seed, analysis), params or {})
    plotted = tuple(node_vector(circuit, node) for node in nodes)
    warnings = list(circuit.notes)
    if not any(card.name in ANALYSES for card in circuit.top_level_cards()):
        warnings.append(
            f"The netlist names no analysis, so .op was run. Choose with {option('analysis')}."
        )
        circuit = circuit.plus(".op")
    cards = _named([card for card in circuit.top_level_cards() if card.name in ANALYSES])
    decks = {name: analysis_deck(circuit, card, plotted) for name, card in cards.items()}
    asked = {k: v for k, v in measure_cards(circuit, list(decks)).items() if k in decks}
    calls: list[Any] = [functools.partial(_run, deck, timeout) for deck in decks.values()]
    calls += [functools.partial(measured, decks[k], v, timeout) for k, v in asked.items()]
    runs = in_parallel(calls)
    analyses = {name: vectors for name, (vectors, _) in zip(decks, runs, strict=False)}
    return NetlistResult(
        circuit.title,
        analyses,
        _final(analyses),
        {name: value for values, _ in runs[len(decks) :] for name, value in values.items()},
        tuple(dict.fromkeys([*warnings, *(warning for _, said in runs for warning in said)])),
        circuit.changes + _left_out(circuit, asked),
        {
            "file": circuit.file,
            "seed": int(seed),
            "params": settings,
            "plotted": [as_written(vector) for vector in plotted],
            "versions": {"hansim": __version__, "ngspice": ngspice_version()},
        },
        _deck_files(circuit, analyses),
    )


def _left_out(netlist: Netlist, measures: Mapping[str, list[Card]]) -> tuple[str, ...]:
    done = {card.place for cards in measures.values() for card in cards}
    return tuple(
        f"{card.place}: Left out {card.name}. The result holds whole vectors."
        for card in netlist.top_level_cards()
        if card.name in OUTPUTS and card.place not in done
    )


def _deck_files(netlist: Netlist, analyses: Mapping[str, Vectors]) -> dict[str, bytes]:
    """Without -r, bare ngspice runs a sweep only if it has something to print."""
    shown = [vector for vectors in analyses.values() for vector in vectors if vector[:2] == "v("]
    if shown and not any(card.name in OUTPUTS for card in netlist.cards):
        sweeps = [kind for kind in ("dc", "ac", "tran") if kind in analyses]
        netlist = netlist.plus(*(f".print {kind} {in_ascii(shown[-1])}" for kind in sweeps))
    return Deck(netlist).files()


def _with_settings(
    netlist: Netlist, settings: Mapping[str, float | str]
) -> tuple[Netlist, dict[str, float]]:
    parts = parts_of(netlist) if settings else {}
    values = {
        name: read_value(parts[name].parameter(), name, value)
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
    return {_plain_name(name): values for name, values in vectors.items()}


def _plain_name(vector: str) -> str:
    vector = re.sub(r"^[vi]\((.*-sweep)\)$", r"\1", vector)
    return as_written(re.sub(r"^(?:i\()?@(.*)\[(?:i|id|current)\]\)?$", r"i(\1)", vector))


def _final(analyses: Mapping[str, Vectors]) -> dict[str, float]:
    name = max(reversed(list(analyses)), key=lambda name: _FINAL_FROM.index(name.partition("-")[0]))
    vectors = list(analyses[name].items())
    if not name.startswith("op"):
        del vectors[0]  # the swept one
    return {k: float(abs(v[-1]) if np.iscomplexobj(v) else v[-1]) for k, v in vectors}

"""Run any netlist's own analyses, check them, and keep what they give."""

import functools
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from hansim._version import __version__
from hansim.base.arguments import one_or_more, require_seed, require_timeout
from hansim.base.errors import HansimError, InputError
from hansim.base.parallel import as_one_task, in_parallel
from hansim.base.wording import option
from hansim.spice.analysis_deck import MOST_VALUES, OUTPUTS, solved
from hansim.spice.bias import Bias, checked_bias
from hansim.spice.checks.commands import without_holders
from hansim.spice.checks.small_signal import for_noise, for_small_signals
from hansim.spice.deck import Deck
from hansim.spice.executable import ngspice_version
from hansim.spice.measurements import all_measured, measure_cards, measured
from hansim.spice.netlist import Card, Netlist, as_written, in_ascii
from hansim.spice.netlist_result import NetlistResult, Vectors, step_label
from hansim.spice.parse import NetlistLike, load_steps
from hansim.spice.settings import ANALYSES, with_options
from hansim.spice.steps import Step
from hansim.spice.sweeps import Run, runs_of
from hansim.spice.tightening import Rung, tightened
from hansim.spice.transient import transient_of, with_startup
from hansim.spice.vectors import node_vector

# Whose last values are a run's `final` ones, in rising order of claim.
_SWEEPS = {"dc", "ac", "tran"}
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
    """Check a netlist, run its analyses in ngspice, and return a `NetlistResult`.

    Args:
        netlist: A path, its text, or a PySpice `Circuit`.
        analysis: The analysis to run, such as "tran 1u 5m". By default, those in the netlist.
        params: New values for its parts and parameters, by name; none by default. A value given
            here overrides a .step line for that name.
        save: The nodes to plot. By default, those whose voltage changes.
        seed: The seed for any random values in the netlist; 0 by default.
        timeout: The seconds allowed to each run of ngspice; 600 by default.

    Example:
        >>> divider = "Divider\\nV1 in 0 3\\nR1 in out 2k\\nR2 out 0 1k\\n.op"
        >>> round(hansim.run_netlist(divider, params={"R1": "1k"}).final["v(out)"], 6)
        1.5
    """
    require_seed(seed)
    require_timeout(timeout)
    nodes = one_or_more(save)
    steps = load_steps(netlist, nodes, seed, analysis, params or {})
    held = 0

    def run(step: Step) -> NetlistResult:
        nonlocal held
        values = step.values
        try:
            result, _ = checked_run(step.netlist, step.settings, nodes, seed, timeout)
        except HansimError as error:
            raise type(error)(f"With {step_label(values)}: {error}") if values else error from None
        held += sum(x.size for vectors in result.analyses.values() for x in vectors.values())
        if values and held > MOST_VALUES:
            raise InputError(
                f"The steps together are past the limit of {MOST_VALUES:,} values. Name fewer "
                "vectors with a .save line, or take fewer steps."
            )
        return replace(result, settings=values)

    if not steps[0].values:
        return run(steps[0])
    return _together(as_one_task("ngspice, stepping", [functools.partial(run, s) for s in steps]))


def _together(steps: list[NetlistResult]) -> NetlistResult:
    """The first step, with all of them. What only some steps warn of says which."""
    counts = Counter(warning for step in steps for warning in step.warnings)
    warnings = [
        warning if counts[warning] == len(steps) else f"With {step_label(step.settings)}: {warning}"
        for step in steps
        for warning in step.warnings
    ]
    return replace(steps[0], warnings=tuple(dict.fromkeys(warnings)), steps=tuple(steps))


@dataclass(frozen=True)
class _Analysis:
    """What one analysis gave. `runs` are those that gave it."""

    runs: list[Run]
    vectors: Vectors
    warnings: tuple[str, ...]
    checks: tuple[str, ...]


def checked_run(
    circuit: Netlist,
    settings: dict[str, float],
    nodes: Iterable[str],
    seed: int,
    timeout: float,
    largest: float = math.inf,
) -> tuple[NetlistResult, dict[str, list[Run]]]:
    """The result, and the runs that gave each of its analyses.

    A measurement that is infinite stands as the `largest` number, if that is finite.
    """
    plotted = tuple(node_vector(circuit, node) for node in nodes)
    warnings = list(circuit.notes)
    if not any(card.name in ANALYSES for card in circuit.top_level_cards()):
        warnings.append(
            f"The netlist names no analysis, so .op was run. Choose with {option('analysis')}."
        )
        circuit = circuit.plus(".op")
    cards = _named([card for card in circuit.top_level_cards() if card.name in ANALYSES])
    asked = {k: v for k, v in measure_cards(circuit, list(cards)).items() if k in cards}
    calls = [
        functools.partial(_analysis, circuit, card, asked.get(name, []), plotted, timeout)
        for name, card in cards.items()
    ]
    done = dict(zip(cards, in_parallel(calls), strict=True))
    analyses = {name: each.vectors for name, each in done.items()}
    warnings += [warning for each in done.values() for warning in each.warnings]
    measurements, said = all_measured(circuit, asked, analyses, largest)
    result = NetlistResult(
        circuit.title,
        analyses,
        _final(analyses),
        {name: each.value for name, each in measurements.items()},
        tuple(dict.fromkeys([*warnings, *said])),
        circuit.changes + _left_out(circuit, asked),
        {
            "file": circuit.file,
            "seed": int(seed),
            "params": settings,
            "plotted": [as_written(vector) for vector in plotted],
            "versions": {"hansim": __version__, "ngspice": ngspice_version()},
        },
        _deck_files(list(done.values()), analyses),
        tuple(dict.fromkeys(check for each in done.values() for check in each.checks if check)),
    )
    return result, {name: each.runs for name, each in done.items()}


def _analysis(
    circuit: Netlist, card: Card, measures: list[Card], plotted: tuple[str, ...], timeout: float
) -> _Analysis:
    if card.name == ".tran":
        return _transient(circuit, card, measures, plotted, timeout)
    circuit = without_holders(circuit)
    if card.name in (".ac", ".noise"):
        circuit = for_noise(circuit) if card.name == ".noise" else for_small_signals(circuit)
    runs = runs_of(circuit, card)
    still = runs if card.name == ".dc" else [Run(circuit, replace(card, text=".op"))]
    bias = checked_bias(still, timeout)
    runs = [replace(run, netlist=with_options(run.netlist, bias.options)) for run in runs]
    found = solved(runs, plotted, timeout)
    warnings = (*found.warnings, *filter(None, [bias.warning]))
    return _Analysis(runs, found.vectors, warnings, (bias.check,))


def _transient(
    circuit: Netlist, card: Card, measures: list[Card], plotted: tuple[str, ...], timeout: float
) -> _Analysis:
    times, bias = transient_of(circuit, card), Bias()
    if "startup" in card.fields:
        circuit = with_startup(circuit)
    if not times.is_from_rest:
        instant = replace(times, stop=times.step / 1000, start=0, step=times.step / 1000)
        bias = checked_bias([Run(circuit, replace(instant, edge=instant.step).line())], timeout)
    found = tightened(
        Rung(with_options(circuit, bias.options), times),
        plotted,
        lambda vectors: measured(circuit, measures, vectors)[0],
        timeout,
    )
    warnings = (*found.solved.warnings, *filter(None, [bias.warning]), *found.warnings)
    return _Analysis([found.rung.run], found.solved.vectors, warnings, (bias.check, found.check))


def _left_out(netlist: Netlist, measures: Mapping[str, list[Card]]) -> tuple[str, ...]:
    done = {card.place for cards in measures.values() for card in cards}
    return tuple(
        f"{card.place}: Left out {card.name}. "
        + (
            "Its analysis was not run."
            if card.name == ".meas"
            else "The result holds whole vectors."
        )
        for card in netlist.top_level_cards()
        if card.name in OUTPUTS and card.place not in done
    )


def _deck_files(done: list[_Analysis], analyses: Mapping[str, Vectors]) -> dict[str, bytes]:
    """The analyses as they ran, with the options of the transient run if there is one."""
    runs = [run for each in done for run in (each.runs[:1] if each.runs[0].scale else each.runs)]
    netlist = max(runs, key=lambda run: run.analysis.name == ".tran").netlist.without(*ANALYSES)
    if netlist.from_ltspice:  # ngspice cannot read its measurements
        netlist = netlist.without(".meas")
    netlist = netlist.plus(*dict.fromkeys(run.analysis.text for run in runs))
    kinds = {run.analysis.name[1:] for run in runs}
    # Without -r, bare ngspice runs a sweep only if it has something to print.
    shown = [vector for vectors in analyses.values() for vector in vectors if vector[:2] == "v("]
    if shown and not any(card.name in OUTPUTS for card in netlist.cards):
        netlist = netlist.plus(
            *(f".print {k} {in_ascii(shown[-1])}" for k in sorted(kinds & _SWEEPS))
        )
    if "noise" in kinds:
        netlist = netlist.plus(".print noise onoise_spectrum")
    if any(each.runs[1:] and each.runs[0].analysis.name in (".dc", ".op") for each in done):
        netlist = netlist.plus("* ngspice has no lists, so this is the first run of the DC sweep.")
    return Deck(netlist).files()


def _named(cards: list[Card]) -> dict[str, Card]:
    """A second analysis of one kind is named like tran-2."""
    named: dict[str, Card] = {}
    for index, card in enumerate(cards):
        earlier = sum(other.name == card.name for other in cards[:index])
        named[f"{card.name[1:]}-{earlier + 1}" if earlier else card.name[1:]] = card
    return named


def _final(analyses: Mapping[str, Vectors]) -> dict[str, float]:
    name = max(reversed(list(analyses)), key=lambda name: _FINAL_FROM.index(name.partition("-")[0]))
    vectors = list(analyses[name].items())
    if not name.startswith("op"):
        del vectors[0]  # the swept one
    return {k: float(abs(v[-1]) if np.iscomplexobj(v) else v[-1]) for k, v in vectors}

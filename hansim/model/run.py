"""One run of a system, from its signal to its result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hansim.base.arguments import require_seed
from hansim.base.errors import InputError, suggest
from hansim.base.findings import Findings, Metric, measured, merged
from hansim.base.frozen import altered
from hansim.base.parameter import affects
from hansim.base.parameters import changed
from hansim.base.wording import option
from hansim.fidelity.comparison import Comparison
from hansim.fidelity.interference import offset_left
from hansim.fidelity.score import measure, scored_waveforms
from hansim.model.block import Context
from hansim.model.builtin import Builtin, Decoder, Piece, RunContext
from hansim.model.costs import block_costs
from hansim.model.energy import energy_findings
from hansim.model.gather import gathered, solver_check
from hansim.model.pipeline import Pipeline, Step, last_events, pipeline_of
from hansim.model.result import Result, result_of
from hansim.model.scale import Nominal, stimulus_for
from hansim.model.stages import (
    Composite,
    builtins_of,
    engines_of,
    is_lone_converter,
    leads_wanted,
    netlist_texts,
    require_whole,
)
from hansim.signals.events import Events
from hansim.signals.signal import Signal, require_signal
from hansim.signals.stimulus import Stimulus
from hansim.spice.solve import is_converged

# Floors that each lie well under their own circuit's E may add up to this much more.
_SHARED_FLOOR_DB = 6.0


def run_system(system: Any, signal: Signal, engine: str, seed: int = 0, **how: Any) -> Result:
    """`how` are the keywords of `run_findings`."""
    found = run_findings(system, signal, engine, seed, **how)
    comparison, events = found.value
    return result_of(
        found,
        changed(system),
        system=system.name,
        engine=engine,
        seed=int(seed),
        params=system.params,
        **scored_waveforms(comparison),
        events=Events(np.empty(0), np.empty(0)) if events is None else events,
    )


def run_findings(
    system: Any,
    signal: Signal,
    engine: str,
    seed: int = 0,
    *,
    save: tuple[str, ...] = (),
    leads: Sequence[Signal] = (),
    nominal: Nominal | None = None,
    near: Composite | None = None,
    brief: bool = False,
    by_part: bool | None = None,
    piece: Piece | None = None,
) -> Findings:
    """All that a run finds. Its value is the `Comparison`, and the last events if there are any.

    `near` is a like design, whose calibration a fast engine may start from. Power is given
    `by_part` unless the run is `brief` or is to be as quick as that.
    """
    require_runnable(system, signal, engine, seed)
    _require_extras(system, engine, save, leads)
    seed = int(seed)
    design, design_seed = (nominal.design, nominal.seed) if nominal else (system, seed)
    if piece:  # it is scaled as the whole record is
        stimulus = piece.stimulus
    else:
        stimulus = stimulus_for(system, signal, engine, nominal or Nominal(system, seed, {}))
    stimulus = with_known_hum(stimulus, system)
    context = RunContext(
        engine,
        seed,
        stimulus.bandwidth,
        save,
        brief,
        stimulus=stimulus,
        feed=system,
        leads=tuple(leads),
        nominal_seed=design_seed,
        nominal_metrics=nominal.metrics if nominal else {},
        checked=system.accuracy == "checked",
        alone=is_lone_converter(system),
        piece=piece,
    )
    pipeline = pipeline_of(system, design, design if nominal else near, context)
    opening = [*_idle_settings(system, engine), *stimulus.warnings, *pipeline.checks()]

    steps = pipeline.steps(stimulus.waveform)
    values = [step.findings.value for step in steps]
    comparison = pipeline.compare(values)
    events = last_events(values)
    check = solver_check([(step.stage, step.findings) for step in steps])
    scores = altered(_scores(pipeline, comparison, steps), value=comparison, solver=check)
    found = gathered([(step.stage, _reviewed(step, scores, pipeline)) for step in steps], scores)
    parts = [measured(warnings=opening, details={"input": comparison.stimulus.describe()}), found]
    if events is not None and "events" not in found.metrics:
        parts.append(_counted(events, stimulus))
    by_part = not (brief or near) if by_part is None else by_part
    parts.append(energy_findings(steps, found.metrics, system, by_part))
    if not brief:
        parts.append(_unsaved(steps))
        if pipeline.names_blocks:
            parts.insert(1, block_costs(steps, stimulus, comparison))
    circuits = sum(step.findings.solver is not None for step in steps)
    return _judged(merged(parts, (comparison, events)), circuits)


def apply_system(system: Composite, x: Any, context: Context) -> Findings:
    """A system as one block: its stages applied in turn, with no scaling and no score."""
    if not isinstance(context, RunContext):
        times = np.arange(x.start, x.stop, 1 / (8 * context.bandwidth))
        signal = Signal(x(times), 8 * context.bandwidth, x.start, unit="V", source="the input")
        stimulus = Stimulus(signal, x.between(x.start, x.stop), x, context.bandwidth, 1.0, 0.0)
        context = RunContext(**vars(context), stimulus=stimulus, feed=system)
    steps = pipeline_of(system, system, None, replace(context, nominal_metrics={})).steps(x)
    each = [(step.stage, step.findings) for step in steps]
    found = gathered(each, Findings(solver=solver_check(each)))
    return replace(found, value=steps[-1].findings.value, details={})


def require_runnable(system: Any, signal: Signal, engine: str, seed: int) -> None:
    require_engine(system, engine)
    require_whole(system)
    require_signal(signal, "A run")
    require_seed(seed)
    longest = min(system.engines[engine], engines_of(system)[engine])
    if signal.duration > longest * (1 + 1e-9):
        raise InputError(
            f"The {engine} engine of {system.name} takes at most {longest:g} s, and "
            f"{signal.source} lasts {signal.duration:g} s. Choose a window with {option('start')} "
            f"and {option('duration')}, or another engine. On fast, a single run can take a "
            "longer record in pieces: see docs/long-records.md."
        )


def require_engine(system: Any, engine: str) -> None:
    known = [name for name in engines_of(system) if name in system.engines]
    if engine not in known:
        raise InputError(f"{system.name} has no {engine} engine. {suggest(str(engine), known)}")


def _require_extras(
    system: Composite, engine: str, save: Sequence[str], leads: Sequence[Signal]
) -> None:
    if save and engine != "spice" and is_lone_converter(system):
        raise InputError(f"The {engine} engine has no nodes to save. Use the spice engine.")
    if not (isinstance(leads, Sequence) and all(isinstance(lead, Signal) for lead in leads)):
        raise InputError("leads must be a list of Signals, such as hansim.load gives.")
    if leads and len(leads) > leads_wanted(system):
        raise InputError(f"The signal and its leads need a link with sensors={len(leads) + 1}.")


def with_known_hum(stimulus: Stimulus, system: Composite) -> Stimulus:
    added = dict(stimulus.added)
    for _, block in builtins_of(system):
        if (hertz := block.hum_frequency_hz()) and hertz not in added.values():
            added["mains" if "hum" in added else "hum"] = hertz
    sines = tuple(added.items())
    if sines == stimulus.added:
        return stimulus
    return stimulus.remembered(("known hum", sines), lambda: replace(stimulus, added=sines))


def _scores(pipeline: Pipeline, comparison: Comparison, steps: Sequence[Step]) -> Findings:
    """One run cannot tell the electrode's offset from the circuit's own, so that takes a second."""
    context, offset, warnings = pipeline.context, None, []
    if context.feed.electrode_offset and context.stimulus.clean is not context.stimulus.waveform:
        try:
            offset = offset_left(comparison.whole, pipeline.without_offset())
        except InputError as error:
            warnings.append(
                f"What is left of the electrode's offset is not known, since a run without it "
                f"failed: {error}"
            )
    misread = any(isinstance(s.stage.block, Decoder) and s.stage.block.misreads(s.x) for s in steps)
    scores = measure(comparison, context.nominal_metrics, offset, misread)
    return altered(scores, warnings=(*scores.warnings, *warnings)) if warnings else scores


def _idle_settings(system: Composite, engine: str) -> list[str]:
    described = system.describe()
    idle = [name for name in changed(system) if not affects(described[name], engine)]
    return [f"The {engine} engine does not use {', '.join(idle)}."] if idle else []


def _reviewed(step: Step, scores: Findings, pipeline: Pipeline) -> Findings:
    block, findings = step.stage.block, step.findings
    if not isinstance(block, Builtin):
        return findings
    with pipeline.naming(step.stage):
        review = block.review(step.x, findings.value, scores, step.context)
    if step.context.brief:
        return merged([findings, review])
    drawn = Findings(netlists=netlist_texts(block))
    return merged([drawn, findings, review])


def _counted(events: Events, stimulus: Stimulus) -> Findings:
    count = len(events.between(stimulus.start, stimulus.stop))
    rate = count / (stimulus.stop - stimulus.start)
    return measured(Metric("events", count, "Events"), Metric("events_per_s", rate, "Event rate"))


def _unsaved(steps: Sequence[Step]) -> Findings:
    return Findings(
        warnings=[
            f"Block '{step.stage.owner}' has no {', '.join(step.context.save)} to save on the "
            f"{step.context.engine} engine."
            for step in steps
            if step.context.save and not step.findings.traces
        ]
    )


def _judged(findings: Findings, circuits: int) -> Findings:
    """Each circuit was checked by itself. It is the floor of the whole that must be low enough."""
    check, error_db = findings.solver, findings.metrics["error_db"]
    if check is None or check.floor_db is None:
        return findings
    if circuits > 1 and is_converged(check.floor_db, error_db):
        return replace(findings, solver=replace(check, converged=True))
    if not check.converged or is_converged(check.floor_db - _SHARED_FLOOR_DB, error_db):
        return findings
    warning = (
        f"Not converged: the solver floor is {check.floor_db:.1f} dB, and the whole chain's E is "
        f"{error_db:.1f} dB. E is the solver's error, and not the circuit's."
    )
    unsure = replace(check, converged=False)
    return replace(findings, solver=unsure, warnings=(*findings.warnings, warning))

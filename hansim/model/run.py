"""One run of a system, from its signal to its result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hansim.base.arguments import require_seed
from hansim.base.errors import InputError, suggest
from hansim.base.findings import Findings, Metric, measured, merged
from hansim.base.parameters import affects, changed
from hansim.base.wording import option
from hansim.fidelity.score import measure, scored_waveforms
from hansim.model.block import Context
from hansim.model.builtin import Builtin, Converter, RunContext
from hansim.model.costs import block_costs
from hansim.model.feed import Feed, fed
from hansim.model.gather import gathered, solver_check
from hansim.model.pipeline import Pipeline, Step
from hansim.model.result import Result, result_of
from hansim.model.stages import (
    Composite,
    engines_of,
    first_converter,
    input_range,
    is_lone_converter,
    leads_wanted,
    require_whole,
    stages_of,
)
from hansim.signals.events import Events
from hansim.signals.signal import Signal, require_signal
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform
from hansim.spice.solve import is_converged

# The gain of the blocks before a converter is measured at the size of a real ECG.
_SMALL_SIGNAL_VOLTS = 1e-3
# Floors that each lie well under their own circuit's E may add up to this much more.
_SHARED_FLOOR_DB = 6.0


@dataclass(frozen=True, eq=False)
class Nominal:
    """What is being studied, as designed, and what that gave. Every board is judged against it."""

    design: Any
    seed: int
    metrics: Mapping[str, float]
    warnings: Sequence[str] = ()


def run_system(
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
) -> Result:
    """`near` is a like design, whose calibration a fast engine may start from."""
    require_runnable(system, signal, engine, seed)
    _require_extras(system, engine, save, leads)
    seed = int(seed)
    design, design_seed = (nominal.design, nominal.seed) if nominal else (system, seed)
    stimulus = _stimulus(system, signal, engine, nominal or Nominal(system, seed, {}))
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
    )
    pipeline = _pipeline(system, design, design if nominal else near, context)
    params, settings = system.params, changed(system)
    opening = [*_idle_settings(system, settings, engine), *stimulus.warnings, *pipeline.checks()]

    steps = pipeline.steps(stimulus.waveform)
    values = [step.findings.value for step in steps]
    comparison = pipeline.compare(values)
    events = next((v for v in reversed(values) if isinstance(v, Events)), None)
    check = solver_check([(step.stage, step.findings) for step in steps])
    scores = replace(measure(comparison, context.nominal_metrics), value=comparison, solver=check)
    found = gathered([(step.stage, _reviewed(step, scores, pipeline)) for step in steps], scores)
    parts = [Findings(warnings=opening, details={"input": comparison.stimulus.describe()}), found]
    if events is not None and "events" not in found.metrics:
        parts.append(_counted(events, stimulus))
    if not brief:
        parts.append(_unsaved(steps))
        if pipeline.names_blocks:
            parts.insert(1, block_costs(steps, stimulus, comparison))
    circuits = sum(step.findings.solver is not None for step in steps)
    return result_of(
        _judged(merged(parts), circuits),
        settings,
        system=system.name,
        engine=engine,
        seed=seed,
        params=params,
        **scored_waveforms(comparison),
        events=Events(np.empty(0), np.empty(0)) if events is None else events,
    )


def apply_system(system: Composite, x: Any, context: Context) -> Findings:
    """A system as one block: its stages applied in turn, with no scaling and no score."""
    if not isinstance(context, RunContext):
        times = np.arange(x.start, x.stop, 1 / (8 * context.bandwidth))
        signal = Signal(x(times), 8 * context.bandwidth, x.start, unit="V", source="the input")
        stimulus = Stimulus(signal, x.between(x.start, x.stop), x, context.bandwidth, 1.0, 0.0)
        context = RunContext(**vars(context), stimulus=stimulus, feed=system)
    steps = _pipeline(system, system, None, replace(context, nominal_metrics={})).steps(x)
    found = gathered([(step.stage, step.findings) for step in steps], Findings())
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
            f"and {option('duration')}, or another engine."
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


def _pipeline(
    system: Composite, design: Composite, near: Composite | None, context: RunContext
) -> Pipeline:
    stages = stages_of(system)
    if [stage.path for stage in stages_of(design)] != [stage.path for stage in stages]:
        raise InputError(
            "This board has other blocks than its design, so the two cannot be compared."
        )
    alike = {(s.path, type(s.block)): s.block for s in stages_of(near)} if near else {}
    return Pipeline(
        stages,
        [stage.block for stage in stages_of(design)],
        [alike.get((stage.path, type(stage.block))) for stage in stages],
        context,
        names_blocks=bool(stages[0].prefix) or not is_lone_converter(system),
    )


def _stimulus(system: Composite, signal: Signal, engine: str, nominal: Nominal) -> Stimulus:
    """With an automatic gain, it fills the first converter of the system as designed."""
    converter = first_converter(system)
    if converter and (own := converter.test_signal(system, signal, nominal.seed)):
        return own
    stimulus = fed(system, signal, input_range(system))
    if converter is None or system.input_gain is not None:
        return stimulus

    def filled() -> Stimulus:
        for place, stage in enumerate(stages_of(nominal.design)):
            if isinstance(stage.block, Converter):
                full = stimulus.amplified(stage.block.fill(stimulus, nominal.seed))
                return full.amplified(1 / _gain_before(place, full, engine, nominal))
        return stimulus

    return stimulus.remembered(nominal, filled) if nominal.metrics else filled()


def _gain_before(place: int, full: Stimulus, engine: str, nominal: Nominal) -> float:
    """How much the first stages raise the signal's peak.

    Two runs of opposite sign cancel their offset and their noise. A small signal is tried first,
    so that they do not clip.
    """
    if place == 0:
        return 1.0
    for size in (_SMALL_SIGNAL_VOLTS / full.peak, 1.0):
        outputs: list[Waveform] = []
        for probe in (full.amplified(size), full.amplified(-size)):
            context = RunContext(engine, nominal.seed, full.bandwidth, stimulus=probe, feed=Feed())
            trial = _pipeline(nominal.design, nominal.design, None, context).trial
            outputs.append(trial.steps(probe.waveform, stop=place)[-1].findings.value)
        times = full.grid(full.start, full.stop)
        answer = np.nan_to_num(outputs[0](times) - outputs[1](times)) / 2
        gain = np.abs(answer).max() / (size * np.abs(full.waveform(times)).max())
        if gain > 1e-9:
            return float(f"{gain:.3g}")
    return 1.0


def _idle_settings(system: Composite, settings: Mapping[str, Any], engine: str) -> list[str]:
    described = system.describe()
    idle = [name for name in settings if not affects(described[name], engine)]
    return [f"The {engine} engine does not use {', '.join(idle)}."] if idle else []


def _reviewed(step: Step, scores: Findings, pipeline: Pipeline) -> Findings:
    block, findings = step.stage.block, step.findings
    if not isinstance(block, Builtin):
        return findings
    with pipeline.naming(step.stage):
        review = block.review(step.x, findings.value, scores, step.context)
    if step.context.brief:
        return merged([findings, review])
    drawn = Findings(netlists={name: netlist.text() for name, netlist in block.netlists().items()})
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

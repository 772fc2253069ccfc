"""Draw many boards from their parts' tolerances, and count those that meet the specs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hansim.base.arguments import (
    one_or_more,
    require_count,
)
from hansim.base.compiled import Array
from hansim.base.errors import InputError, suggest
from hansim.model.experiment import Experiment
from hansim.model.result import Result
from hansim.model.system import System
from hansim.signals.signal import Signal
from hansim.study import answers, draws, influence, verification
from hansim.study.boards import Board, Outcome
from hansim.study.session import Plan, Session, parts_of_run, plan_of, running
from hansim.study.specs import Spec, check_specs, resolve_specs
from hansim.study.study import Study, finished, replayed
from hansim.study.table import build_table, metric_columns
from hansim.study.tolerance_file import Entry
from hansim.study.tolerances import Tolerance, Tolerances, resolve_tolerances

MOST_RUNS = 1_000_000
_USUAL_RUNS, _USUAL_RUNS_IN_SPICE = 1000, 100
_WORST_LISTED = 5
_RUNS_WORTH_A_WARM_UP = 20


@dataclass(frozen=True)
class _Draws:
    """The boards that were drawn."""

    tolerances: dict[str, Tolerance]
    factors: dict[str, Array]
    parts: dict[str, Array]
    seeds: list[int]


def monte_carlo(
    system: System,
    signal: Signal,
    tolerances: Tolerances = None,
    *,
    specs: str | Iterable[str] | None = None,
    runs: int | None = None,
    seed: int = 0,
    engine: str | None = None,
    sampler: str = "random",
    verify: int | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    timeout: float | None = None,
    out: str | Path | None = None,
) -> Study:
    """Draw many boards, and find the share that meets the specs and the parts that decide it.

    Args:
        system: A built-in system, a `Chain`, or a `System` of your own.
        signal: What every run is fed.
        tolerances: Spreads by name or pattern, such as {"R*": "2%"}, or a TOML file of them. By
            default, the system's own.
        specs: What a board must meet, such as "snr_db>=60". By default, the system's own.
        runs: How many boards. By default 1,000, or 100 in ngspice.
        seed: For all that is random; 0 by default.
        engine: "spice", "fast" or "ideal". By default, "fast" where the system has it.
        sampler: "random", which is the default, "sobol" or "lhs".
        verify: How many runs to repeat in ngspice. By default four, in a fast study of 1,000 runs
            or more.
        jobs: How many cores to use. By default, all.
        scheduler: A Dask address, client or cluster to run on instead; none by default.
        timeout: The seconds allowed to one run. By default, ample.
        out: A folder that gets each run as it ends, and then the report. The same call resumes from
            there. None by default.

    Example:
        >>> ecg = hansim.example_ecg().window(0, 1)
        >>> spread, spec = {"full_scale": "1%"}, "gain=nominal±2%"
        >>> hansim.monte_carlo(hansim.Pcm(), ecg, spread, specs=spec, runs=20).summary["yield"]
        1.0
    """
    plan = plan_of(system, signal, engine, seed, jobs, scheduler, timeout, out)
    if runs is None:
        runs = _USUAL_RUNS_IN_SPICE if plan.engine == "spice" else _USUAL_RUNS
    resolved, specs_in_files = resolve_tolerances(plan.experiment, plan.engine, tolerances)
    given = [Entry("", str(s)) for s in one_or_more(specs)]
    check_specs(given := given or specs_in_files)
    drawn = _draw(resolved, runs, plan.seed, sampler)
    repeats = _repeats(plan, verify, runs)
    design = {"sampler": sampler, "tolerances": {n: t.to_dict() for n, t in resolved.items()}}
    with running(plan, "mc", design) as session:
        nominal = session.run_nominal()
        limits = resolve_specs(given or _usual_specs(plan.experiment, nominal), nominal)
        if runs >= _RUNS_WORTH_A_WARM_UP:
            influence.warm_up_at_limits(session, resolved)
        outcomes = session.run_table(drawn.parts, drawn.seeds)
        metrics = metric_columns(outcomes, list(nominal))
        found = _yield(session, limits, nominal, metrics)
        found |= _worst(session, drawn, limits, metrics, outcomes, repeats)
        found |= _causes(session, drawn, limits, metrics)
        table = build_table(
            range(runs), drawn.parts, outcomes, metrics, answers.passes(limits, metrics)
        )
        return finished(session, table, outcomes, metrics, design | found, drawn.seeds)


def replay_draw(
    plan: Plan, tolerances: Tolerances, sampler: str, run: int, engine: str = "spice"
) -> Result:
    """One run of a Monte-Carlo study, without the others."""
    require_count("The run to replay", run, 0, MOST_RUNS - 1)
    resolved, _ = resolve_tolerances(plan.experiment, plan.engine, tolerances)
    drawn = _draw(resolved, run + 1, plan.seed, sampler)
    board = Board(parts_of_run(drawn.parts, run), engine, drawn.seeds[run])
    return replayed(plan.experiment, board, plan.seed)


def _draw(tolerances: dict[str, Tolerance], runs: int, seed: int, sampler: str) -> _Draws:
    require_count("runs", runs, 1, MOST_RUNS)
    if sampler not in draws.SAMPLERS:
        raise InputError(f"There is no sampler '{sampler}'. {suggest(sampler, draws.SAMPLERS)}")
    factors = draws.draw_factors(tolerances, int(runs), seed, sampler)
    parts = draws.part_values(tolerances, factors)
    return _Draws(tolerances, factors, parts, draws.run_seeds(seed, runs))


def _repeats(plan: Plan, verify: int | None, runs: int) -> int:
    """How many runs to repeat in ngspice, known to be possible before the study starts."""
    if verify is None:
        large = plan.engine == "fast" and runs >= verification.LARGE_STUDY
        return verification.USUAL_REPEATS if large and plan.experiment.repeats_in_spice() else 0
    require_count("verify", verify, 0, MOST_RUNS)
    if verify == 0 or plan.engine == "spice":
        return 0
    plan.experiment.require("spice", plan.seed)
    return min(int(verify), runs)


def _usual_specs(experiment: Experiment, nominal: Mapping[str, float]) -> list[Entry]:
    """Its own specs, less any on a metric that these settings do not give."""
    entries = [Entry("", text) for text in experiment.specs()]
    return [e for e, name in zip(entries, check_specs(entries), strict=True) if name in nominal]


def _yield(
    session: Session,
    specs: Sequence[Spec],
    nominal: Mapping[str, float],
    metrics: Mapping[str, Array],
) -> dict[str, Any]:
    passed = answers.passes(specs, metrics)
    count = int(passed.sum())
    for spec in specs:
        if not spec.met(np.array(nominal[spec.metric])):
            value = f"{spec.metric} = {nominal[spec.metric]:.4g}"
            session.notes.append(f"Even the nominal board misses {spec.text}, with {value}.")
    return {
        "passed": count,
        "yield": count / len(passed),
        "yield_ci95": list(answers.yield_interval(count, len(passed))),
        "specs": answers.spec_rows(specs, metrics),
        "nominal": dict(nominal),
        "has_circuit": session.plan.experiment.has_circuit(),
        "calibrations": {k: h.calibration for k, h in session.headlines.items() if h.calibration},
    }


def _worst(
    session: Session,
    drawn: _Draws,
    specs: Sequence[Spec],
    metrics: Mapping[str, Array],
    outcomes: Sequence[Outcome],
    repeats: int,
) -> dict[str, Any]:
    """The worst runs, and what ngspice says of them and of some others."""

    def board(run: int) -> Board:
        return Board(parts_of_run(drawn.parts, run), session.plan.engine, drawn.seeds[run])

    worst = answers.worst_first(specs, metrics)
    listed = [
        {"run": run, "misses": answers.missed(specs, outcomes[run])}
        | {"params": board(run).settings, "metrics": outcomes[run].metrics}
        for run in worst[:_WORST_LISTED]
    ]
    if not repeats:
        return {"worst": listed, "verification": None}
    chosen = verification.choose_runs(repeats, outcomes, worst, session.plan.seed)
    checked = verification.verify(session, chosen, board, outcomes, specs)
    return {"worst": listed, "verification": checked}


def _causes(
    session: Session, drawn: _Draws, specs: Sequence[Spec], metrics: Mapping[str, Array]
) -> dict[str, Any]:
    influences = influence.regress(drawn.factors, metrics)
    wanted = dict.fromkeys([*(spec.metric for spec in specs), *session.headline(metrics)])
    return {
        "sensitivities": {name: found.to_dict() for name, found in influences.items()},
        "upgrades": influence.upgrades(specs, drawn.factors, metrics, influences),
        "corners": influence.corners(session, drawn.tolerances, influences, wanted),
    }

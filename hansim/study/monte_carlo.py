"""Draw many boards from their parts' tolerances, and count those that meet the specs."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hansim.base.arguments import (
    one_or_more,
    require_count,
)
from hansim.base.errors import CircuitError, InputError
from hansim.base.wording import option
from hansim.model.experiment import CHECKED
from hansim.model.system import System
from hansim.signals.signal import Signal
from hansim.spice.parse import NetlistLike
from hansim.study import answers, corners, draws, fitted, influence, verification
from hansim.study.boards import Board
from hansim.study.conditions import At, in_each, is_condition
from hansim.study.lot import Limits, Lot
from hansim.study.plan import Plan, plan_of
from hansim.study.session import Session, parts_of_run, running
from hansim.study.specs import check_specs, resolve_specs
from hansim.study.study import Study, finished, replayed
from hansim.study.table import Table, build_table, metric_columns
from hansim.study.tolerance_file import Entry
from hansim.study.tolerances import Tolerance, Tolerances, resolve_tolerances

_USUAL_RUNS, _USUAL_RUNS_IN_SPICE = 1000, 100
_WORST_LISTED = 5
_RUNS_WORTH_A_WARM_UP = 20


def monte_carlo(
    system: System | NetlistLike,
    signal: Signal | Sequence[Signal] | None = None,
    tolerances: Tolerances = None,
    *,
    at: At = None,
    specs: str | Iterable[str] | None = None,
    standard: str | Path | None = None,
    runs: int | None = None,
    seed: int = 0,
    engine: str | None = None,
    sampler: str = "random",
    verify: int | None = None,
    spice_runs: int | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    timeout: float | None = None,
    out: str | Path | None = None,
) -> Study:
    """Run a Monte-Carlo study, to find the yield and the parts that limit it.

    It returns a `Study`. A board is one copy of the circuit, with each part drawn at random within
    its tolerance. The yield is the fraction of boards that meet every spec.

    Args:
        system: A built-in system, a `Chain`, a `System` of your own, or a plain netlist.
        signal: The input `Signal` of every run, or a list of signals to run each on. Leave it at
            the default, None, for a plain netlist.
        tolerances: Each part's tolerance by name or pattern, such as {"R*": "2%"}, or a TOML file
            of them. By default, the system's own.
        specs: The limits on metrics that a board must meet, such as "snr_db>=60". By default, the
            system's own.
        standard: "diagnostic", "ambulatory" or a TOML file of limits. Each board is then judged by
            the tests of `check`, and no signal is needed. None by default.
        runs: How many boards. By default 1,000, or 100 for transient runs in ngspice.
        at: Operating conditions, such as {"supply": [3, 3.6]}. Every run is repeated in each
            combination of them. None by default.
        seed: The random seed; 0 by default. The same seed gives the same result.
        engine: "spice", "fast" or "ideal", as for `System.run`; or "fitted", a model that is fitted
            to some runs in ngspice. By default "fast" if the system has it, or else "spice".
        sampler: How part values are drawn: "random" (the default) for independent draws, or more
            evenly with "sobol" or "lhs" (Latin hypercube).
        verify: How many boards to run again in ngspice, as a check on the engine. By default 4, if
            the "fast" engine runs 1,000 boards or more.
        spice_runs: The most boards that the fitted engine runs in ngspice; 300 by default.
        jobs: How many cores to use. By default, all.
        scheduler: A Dask address, client or cluster to run on. By default, this machine is used.
        timeout: The time limit of one run, in seconds. By default, 300 plus 30 times as long as the
            nominal design took.
        out: A folder in which to save each run as it ends, and then the report. If the study is
            interrupted, the same call resumes it. None by default.

    Example:
        >>> ecg = hansim.example_ecg().window(0, 1)
        >>> spread, spec = {"full_scale": "1%"}, "gain=nominal±2%"
        >>> hansim.monte_carlo(hansim.Pcm(), ecg, spread, specs=spec, runs=20).summary["yield"]
        1.0
    """
    how = (seed, jobs, scheduler, timeout, out)
    plan = plan_of(system, signal, engine, *how, at=at, standard=standard)
    resolved, in_files = resolve_tolerances(plan.experiment, plan.engine, tolerances, plan.held)
    given = [Entry("", str(s)) for s in one_or_more(specs)] or in_files
    return run_boards(plan, resolved, given, runs, sampler, verify, spice_runs)


def run_boards(
    plan: Plan,
    tolerances: dict[str, Tolerance],
    specs: Sequence[Entry] | Limits,
    runs: int | None = None,
    sampler: str = "random",
    verify: int | None = None,
    spice_runs: int | None = None,
) -> Study:
    """The study itself. Its `specs` are as they were written, or already resolved."""
    if runs is None:
        is_quick = plan.is_fitted or plan.experiment.is_quick(plan.engine)
        runs = _USUAL_RUNS if is_quick else _USUAL_RUNS_IN_SPICE
    check_specs(entry for entry in specs if isinstance(entry, Entry))
    drawn = draws.draw(tolerances, runs, plan.seed, sampler)
    repeats, budget = _repeats(plan, verify, runs), fitted.budget_of(plan, spice_runs)
    if runs * len(plan.conditions) > draws.MOST_RUNS:
        raise InputError(
            f"Boards times conditions may be {draws.MOST_RUNS:,}. Take fewer of either."
        )
    design = {"sampler": sampler, "tolerances": {n: t.to_dict() for n, t in tolerances.items()}}
    with running(plan, "mc", design) as session:
        nominal = session.run_nominal()
        session.notes += plan.experiment.left_fixed(tolerances)
        limits = limits_of(session, specs)
        if runs >= _RUNS_WORTH_A_WARM_UP:
            corners.warm_up_at_limits(session, tolerances)
        fit = fitted.fit_boards(session, drawn, limits, budget) if plan.is_fitted else None
        drawn = drawn.first(fit.runs) if fit else drawn
        parts, seeds = in_each(plan.axes, drawn.parts, drawn.seeds)
        parts, each = plan.following(tolerances).in_table(parts), len(plan.conditions)
        outcomes = fit.outcomes if fit else session.run_table(parts, seeds, each)
        metrics = metric_columns(outcomes, [*nominal, *(spec.metric for spec in limits[0])])
        lot = Lot(plan.conditions, limits, outcomes, metrics)
        found = _yield(session, lot, nominal)
        found |= _worst(session, lot, parts, seeds, repeats) | _causes(session, lot, drawn)
        table = build_table(range(len(seeds)), parts, outcomes, metrics, lot.passes.ravel(), each)
        if fit:
            found, table = found | fit.answers(lot.passed), table | {"engine": fit.engines}
        return finished(session, table, outcomes, metrics, design | found, seeds)


def replay_draw(plan: Plan, tolerances: Tolerances, sampler: str, run: int) -> Any:
    """One run of a Monte-Carlo study in ngspice, without the others."""
    require_count("The run to replay", run, 0, draws.MOST_RUNS - 1)
    if len(plan.conditions) > 1:
        raise InputError(
            f"A replay is of one condition. Give each {option('at')} one value, and one input."
        )
    resolved, _ = resolve_tolerances(plan.experiment, plan.engine, tolerances, plan.held)
    drawn = draws.draw(resolved, run + 1, plan.seed, sampler)
    settings = plan.following(resolved)(parts_of_run(drawn.parts, run) | plan.conditions[0])
    board = Board(settings, "spice", drawn.seeds[run])
    return replayed(plan.experiments, board, plan.seed, plan.redesigning)


def _repeats(plan: Plan, verify: int | None, runs: int) -> int:
    """How many runs to repeat in ngspice, known to be possible before the study starts."""
    experiment, reference = plan.experiment, plan.experiment.checking_engine(plan.engine)
    if verify is None:
        large = plan.engine == "fast" and runs >= verification.LARGE_STUDY
        is_due = reference == CHECKED or (large and experiment.repeats_in_spice())
        return min(verification.USUAL_REPEATS, runs) if is_due and not plan.is_fitted else 0
    require_count("verify", verify, 0, draws.MOST_RUNS)
    if verify == 0 or reference is None or plan.is_fitted:
        return 0
    experiment.require("spice", plan.seed)
    return min(int(verify), runs)


def limits_of(session: Session, specs: Sequence[Entry] | Limits) -> Limits:
    """The specs in each condition: those given, or the experiment's own where it has the metric."""
    given = [entry for entry in specs if isinstance(entry, Entry)]
    if specs and not given:
        return specs  # type: ignore[return-value]
    plan, nominal = session.plan, session.nominal_in({})
    if not given or plan.experiment.keeps_specs:
        own = [Entry("", text) for text in plan.experiment.specs()]
        given += [e for e, name in zip(own, check_specs(own), strict=True) if name in nominal]
    lost = {}
    for entry, name in zip(given, check_specs(given), strict=True):
        if said := [note for note in session.notes if f"Could not measure {name}:" in note]:
            if "nominal" in entry.text.lower():
                raise CircuitError(
                    f"The nominal board gives {entry.text} nothing to go by. {said[0]}"
                )
            lost[name] = math.nan
            session.notes.append(f"Each board that has no {name} either misses {entry.text}.")
    try:
        return [resolve_specs(given, {**session.nominal_in(at), **lost}) for at in plan.conditions]
    except InputError as error:
        if dropped := [note for note in session.notes if "never runs" in note and "meas" in note]:
            raise InputError(f"{error} {dropped[0]} Write each meas as a .meas line.") from None
        raise


def _yield(session: Session, lot: Lot, nominal: Mapping[str, float]) -> dict[str, Any]:
    runs = len(lot.passes)
    for spec in lot.specs[0]:
        if spec.metric in nominal and not spec.met(np.array(nominal[spec.metric])):
            value = f"{spec.metric} = {nominal[spec.metric]:.4g}"
            session.notes.append(f"Even the nominal board misses {spec.text}, with {value}.")
    return {
        "passed": lot.passed,
        "yield": lot.passed / runs,
        "yield_ci95": list(answers.yield_interval(lot.passed, runs)),
        "specs": lot.spec_rows(),
        **({"conditions": lot.condition_rows()} if session.plan.axes else {}),
        **({"untested": left} if (left := session.plan.experiment.untested()) else {}),
        "nominal": dict(nominal),
        "has_circuit": session.plan.experiment.has_circuit(),
        "calibrations": {k: h.calibration for k, h in session.headlines.items() if h.calibration},
    }


def _worst(
    session: Session, lot: Lot, parts: Table, seeds: Sequence[int], repeats: int
) -> dict[str, Any]:
    """The worst runs, and what ngspice says of them and of some others."""

    def board(row: int) -> Board:
        return Board(parts_of_run(parts, row), session.plan.engine, seeds[row])

    worst = lot.worst_first()
    listed = [
        {"run": row // lot.each, "misses": answers.missed(lot.specs_of(row), lot.outcomes[row])}
        | {"params": board(row).settings, "metrics": lot.outcomes[row].metrics}
        | ({"condition": row % lot.each} if lot.each > 1 else {})
        for row in worst[:_WORST_LISTED]
    ]
    if not repeats:
        return {"worst": listed, "verification": None}
    chosen = verification.choose_runs(repeats, lot.outcomes, worst, session.plan.seed)
    return {"worst": listed, "verification": verification.verify(session, chosen, board, lot)}


def _causes(session: Session, lot: Lot, drawn: draws.Draws) -> dict[str, Any]:
    plan = session.plan
    lines = [influence.regress(drawn.factors, lot.metrics_in(k)) for k in range(lot.each)]
    wanted = dict.fromkeys([*(s.metric for s in lot.specs[0]), *session.headline(lot.metrics)])
    bought = {n: x for n, x in drawn.factors.items() if not is_condition(plan.experiment, n)}
    return {
        "sensitivities": {
            name: lines[k][name].to_dict() | ({"condition": k} if lot.each > 1 else {})
            for name, k in influence.strongest(lines).items()
        },
        "upgrades": influence.upgrades(lot, bought, lines),
        "corners": corners.corners(
            session, drawn.tolerances, lines, () if plan.is_fitted else wanted, lot.metrics
        ),
    }

"""Run every combination of some parameters' values. Each is a design of its own."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from hansim.base.errors import InputError, SimulatorError
from hansim.base.wording import option
from hansim.model.system import System
from hansim.signals.signal import Signal
from hansim.spice.parse import NetlistLike
from hansim.study.conditions import At
from hansim.study.grid import axis, grid
from hansim.study.plan import plan_of
from hansim.study.session import running
from hansim.study.study import Study, finished
from hansim.study.table import build_table, metric_columns


def sweep(
    system: System | NetlistLike,
    signal: Signal | Sequence[Signal] | None = None,
    vary: Mapping[str, str | Iterable[object]] | None = None,
    *,
    at: At = None,
    seed: int = 0,
    engine: str | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    timeout: float | None = None,
    out: str | Path | None = None,
) -> Study:
    """Run a system at every combination of some parameters' values, and return a `Study`.

    Args:
        system: A built-in system, a `Chain`, a `System` of your own, or a plain netlist.
        signal: The input `Signal` of every run, or a list of signals to run each on. Leave it at
            the default, None, for a plain netlist.
        vary: The values of each parameter, by name: a list in SI units, or text such as "22k,33k",
            "22k..33k:5" (5 evenly spaced values) or "1k..100k:5log" (5 on a log scale). The last
            name changes fastest. It has no default.
        at: Operating conditions, such as {"supply": [3, 3.6]}, which are swept like `vary`. None by
            default.
        seed: The random seed; 0 by default. The same seed gives the same result.
        engine: "spice", "fast" or "ideal", as for `System.run`. By default "fast" if the system has
            it, or else "spice".
        jobs: How many cores to use. By default, all.
        scheduler: A Dask address, client or cluster to run on. By default, this machine is used.
        timeout: The time limit of one run, in seconds. By default, 300 plus 30 times as long as the
            nominal design took.
        out: A folder in which to save each run as it ends, and then the report. If the study is
            interrupted, the same call resumes it. None by default.

    Example:
        >>> ecg = hansim.example_ecg().window(0, 1)
        >>> study = hansim.sweep(hansim.Pcm(), ecg, {"bits": [6, 8]})
        >>> study.table["bit_rate"]
        array([1200., 1600.])
    """
    plan = plan_of(system, signal, engine, seed, jobs, scheduler, timeout, out, at=at)
    plan.require_unfitted("sweep")
    if not (isinstance(vary, Mapping) and vary):
        raise InputError(
            "A sweep needs values to try, such as 22k,28k,33k for Rint. Give them with "
            f"{option('vary')}."
        )
    axes = [axis(plan.experiment, name, values) for name, values in vary.items()] + plan.axes
    parts = grid(axes)
    seeds = [plan.seed] * len(next(iter(parts.values())))
    design = {"vary": [{"names": names, "values": values} for names, values in axes]}
    with running(plan, "sweep", design) as session:
        outcomes = session.run_table(parts, seeds)
        if all(outcome.reason for outcome in outcomes):
            kind = InputError if outcomes[0].final else SimulatorError
            raise kind(f"Every run of the sweep failed. The first: {outcomes[0].reason}")
        metrics = metric_columns(outcomes)
        table = build_table(range(len(seeds)), parts, outcomes, metrics)
        rows = [
            {"run": run, "params": {name: values.item(run) for name, values in parts.items()}}
            | {"metrics": outcome.metrics, "reason": outcome.reason or None}
            for run, outcome in enumerate(outcomes)
        ]
        return finished(session, table, outcomes, metrics, design | {"rows": rows}, seeds)

"""Move one part at a time to each of its limits, and rank the parts by what that does."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import CircuitError
from hansim.model.system import System
from hansim.signals.signal import Signal
from hansim.spice.parse import NetlistLike
from hansim.study import corners, draws, influence
from hansim.study.conditions import At, in_each
from hansim.study.plan import plan_of
from hansim.study.session import running
from hansim.study.study import Study, finished
from hansim.study.table import build_table, metric_columns
from hansim.study.tolerances import Tolerances, resolve_tolerances


def sensitivity(
    system: System | NetlistLike,
    signal: Signal | Sequence[Signal] | None = None,
    tolerances: Tolerances = None,
    *,
    at: At = None,
    seed: int = 0,
    engine: str | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    timeout: float | None = None,
    out: str | Path | None = None,
) -> Study:
    """Find how much each part affects each metric, and return a `Study`.

    Run 0 has every part in the middle of its range. Each part is then run at both ends of its
    tolerance. That gives the corners: the combinations of limits that push a metric up or down.

    Args:
        system: A built-in system, a `Chain`, a `System` of your own, or a plain netlist.
        signal: The input `Signal` of every run, or a list of signals to run each on. Leave it at
            the default, None, for a plain netlist.
        tolerances: Each part's tolerance by name or pattern, such as {"R*": "2%"}, or a TOML file
            of them. By default, the system's own.
        at: Operating conditions, such as {"supply": [3, 3.6]}. Every run is repeated in each
            combination of them. None by default.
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
        >>> found = hansim.sensitivity(hansim.Pcm(), ecg).summary["sensitivities"]
        >>> found["gain"]["parts"][0]["part"]
        'full_scale'
    """
    plan = plan_of(system, signal, engine, seed, jobs, scheduler, timeout, out, at=at)
    plan.require_unfitted("sensitivity study")
    resolved, _ = resolve_tolerances(plan.experiment, plan.engine, tolerances, plan.held)
    shapes, each = draws.factors(resolved), len(plan.conditions)
    # Runs 2k + 1 and 2k + 2 have factor k at its lower and its upper limit.
    places = np.pad(np.kron(np.eye(len(shapes)), [-1.0, 1.0]), ((0, 0), (1, 0)))
    parts = draws.part_values(resolved, dict(zip(shapes, places, strict=True)))
    parts, seeds = in_each(plan.axes, parts, [plan.seed] * places.shape[1])
    parts = plan.following(resolved).in_table(parts)
    design = {"tolerances": {name: t.to_dict() for name, t in resolved.items()}}
    with running(plan, "sensitivity", design) as session:
        nominal = session.run_nominal()
        corners.warm_up_at_limits(session, resolved)
        outcomes = session.run_table(parts, seeds, each)
        if failed := [outcome.reason for outcome in outcomes[:each] if outcome.reason]:
            raise CircuitError(f"The board with every part mid-range fails. {failed[0]}")
        metrics = metric_columns(outcomes, list(nominal))
        session.notes += [
            f"The board fails with {list(shapes)[(run - 1) // 2]} at its "
            f"{'lower' if run % 2 else 'upper'} limit (run {run}), so its rank is too low."
            for run in (row // each for row, outcome in enumerate(outcomes) if outcome.reason)
        ]
        lines = [
            _influences(shapes, {n: c[k::each] for n, c in metrics.items()}) for k in range(each)
        ]
        found = {
            "nominal": dict(nominal),
            "sensitivities": {
                name: _ranked(lines[k][name], list(shapes), metrics[name][k::each])
                | ({"condition": k} if each > 1 else {})
                for name, k in influence.strongest(lines).items()
            },
            "corners": corners.corners(
                session, resolved, lines, session.headline(metrics), metrics
            ),
        }
        if plan.axes:
            found["conditions"] = [{"settings": settings} for settings in plan.conditions]
        table = build_table(range(len(seeds)), parts, outcomes, metrics, each=each)
        return finished(session, table, outcomes, metrics, design | found, seeds)


def _influences(
    shapes: Mapping[str, str], metrics: Mapping[str, Array]
) -> dict[str, influence.Influence]:
    return {n: _influence(shapes, c) for n, c in metrics.items() if np.nansum(np.abs(c - c[0])) > 0}


def _influence(shapes: Mapping[str, str], column: Array) -> influence.Influence:
    """Where a part fails at one limit, it is taken to move the metric as it does at the other."""
    down, up = column[1::2] - column[0], column[2::2] - column[0]
    down, up = np.nan_to_num(
        [np.where(np.isnan(down), -up, down), np.where(np.isnan(up), -down, up)]
    )
    weights = np.array([draws.VARIANCES[shape] for shape in shapes.values()])
    effects, variances = (up - down) / 2, weights * (up**2 + down**2) / 2
    return influence.Influence(
        dict(zip(shapes, effects.tolist(), strict=True)),
        dict(zip(shapes, (variances / variances.sum()).tolist(), strict=True)),
        float(weights @ effects**2 / variances.sum()),
    )


def _ranked(found: influence.Influence, factors: list[str], column: Array) -> dict[str, Any]:
    """With the metric's own value at each of a part's limits."""
    ranked = found.to_dict()
    for row in ranked["parts"]:
        first = 1 + 2 * factors.index(row["part"])
        low, high = (None if np.isnan(v) else v for v in column[first : first + 2].tolist())
        row |= {"low": low, "high": high}
    return ranked

"""Run every combination of some parameters' values. Each is a design of its own."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hansim.base.errors import InputError, SimulatorError
from hansim.base.parameter import Parameter, read_value
from hansim.base.parameters import Parameters, matching
from hansim.base.wording import option
from hansim.model.system import System
from hansim.signals.signal import Signal
from hansim.study import limits
from hansim.study.session import plan_of, running
from hansim.study.study import Study, finished
from hansim.study.table import Table, build_table, metric_columns, texts

_MOST_POINTS = 100_000
_STEPS = re.compile(r"(.+):\s*(\d{1,9})\s*:?\s*(log)?", re.IGNORECASE)


def sweep(
    system: System,
    signal: Signal,
    vary: Mapping[str, str | Iterable[object]],
    *,
    seed: int = 0,
    engine: str | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    timeout: float | None = None,
    out: str | Path | None = None,
) -> Study:
    """One run for each combination of some parameters' values.

    Args:
        system: A built-in system, a `Chain`, or a `System` of your own.
        signal: What every run is fed.
        vary: The values by name: a list in SI units, or text such as "22k,33k", "22k..33k:5" or
            "1k..100k:5log". The last name changes fastest.
        seed: For all that is random; 0 by default.
        engine: "spice", "fast" or "ideal". By default, "fast" where the system has it.
        jobs: How many cores to use. By default, all.
        scheduler: A Dask address, client or cluster to run on instead; none by default.
        timeout: The seconds allowed to one run. By default, ample.
        out: A folder that gets each run as it ends, and then the report. The same call resumes from
            there. None by default.

    Example:
        >>> ecg = hansim.example_ecg().window(0, 1)
        >>> study = hansim.sweep(hansim.Pcm(), ecg, {"bits": [6, 8]})
        >>> study.table["bit_rate"]
        array([1200., 1600.])
    """
    plan = plan_of(system, signal, engine, seed, jobs, scheduler, timeout, out)
    if not (isinstance(vary, Mapping) and vary):
        raise InputError(
            "A sweep needs values to try, such as 22k,28k,33k for Rint. Give them with "
            f"{option('vary')}."
        )
    axes = [axis(plan.experiment, name, values) for name, values in vary.items()]
    parts = _grid(axes)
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


def axis(design: Parameters, pattern: str, given: object) -> tuple[list[str], list[Any]]:
    """The parameters that a pattern moves together, and their values."""
    described = design.describe()
    names = matching(pattern, described)
    if isinstance(given, str):
        pieces = [piece.strip() for piece in re.split("[,;]", given) if piece.strip()]
        given = [v for piece in pieces for v in _spelled_out(names[0], described[names[0]], piece)]
    values = list(given) if isinstance(given, Iterable) else [given]
    if not values:
        raise InputError(f"{pattern} has no values to try. List them, as in {pattern}=1,2,5.")
    read = [[read_value(described[name], name, value) for value in values] for name in names]
    return names, list(dict.fromkeys(read[0]))


def _spelled_out(name: str, parameter: Parameter, text: str) -> list[Any]:
    """One value, or those of a range such as 1k..5k:9. Whole numbers need no count."""
    steps = _STEPS.fullmatch(text := limits.tidy(text))
    ends = limits.ends(steps[1] if steps else text)
    if len(ends) == 1 or parameter.kind not in (int, float):
        return [text]
    first, last = (read_value(parameter, name, end) for end in ends)
    if first is None or last is None or not (steps or parameter.kind is int):
        raise InputError(f"Give two numbers and a count of values, as in {name}=1k..5k:9.")
    count = int(steps[2]) if steps else abs(last - first) + 1
    if not 1 <= count <= _MOST_POINTS:
        raise InputError(f"{name}={text}: a range takes from 1 to {_MOST_POINTS:,} values.")
    logarithmic = bool(steps and steps[3])
    if logarithmic and not first * last > 0:
        raise InputError(f"{name}={text}: a logarithmic range cannot reach or cross zero.")
    values = (np.geomspace if logarithmic else np.linspace)(first, last, count)
    return [round(v) if parameter.kind is int else float(f"{v:.12g}") for v in values]


def _grid(axes: list[tuple[list[str], list[Any]]]) -> Table:
    names = [name for together, _ in axes for name in together]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{twice[0]} is varied twice. List all its values in one place.")
    if (size := math.prod(len(values) for _, values in axes)) > _MOST_POINTS:
        raise InputError(f"That is {size:,} combinations, and a sweep takes {_MOST_POINTS:,}.")
    columns = zip(*itertools.product(*(values for _, values in axes)), strict=True)
    return {
        name: texts(column) if isinstance(column[0], str) or None in column else np.array(column)
        for (together, _), column in zip(axes, columns, strict=True)
        for name in together
    }

"""What a block, a solver or a score has found, and how several such findings become one."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hansim.base.chart import Chart
from hansim.base.compiled import Array
from hansim.base.errors import CircuitError
from hansim.base.frozen import altered
from hansim.base.units import added_db


class Trace(NamedTuple):
    """A node's voltage at the solver's own steps, on the input's clock."""

    times: Array
    values: Array


@dataclass(frozen=True)
class SolverCheck:
    """How much of the error is the solver's. The first two are None if that was not checked."""

    floor_db: float | None
    converged: bool | None
    settings: str


@dataclass(frozen=True, eq=False)
class Output:
    """What a `Block` returns: its output, and what it found on the way.

    Args:
        value: What the next block takes: a `Waveform`, a `Signal` in volts, or `Events`.
            None by default.
        metrics: Numbers by name; none by default. A name ends in its unit, as in `peak_v`,
            `delay_s`, `rate_hz`, `supply_power_w` or `loss_db`. Studies and specs can use each.
        warnings: Sentences for the user; none by default.
        charts: Figures for the report, which only hansim's own blocks make; none by default.
        traces: Inner signals to save and plot, each as (times in s, values) by its name; none by
            default.
        files: Bytes by file name, for the result's folder; none by default.
        solver: How much of the error is ngspice's own, if a circuit ran there; None by default.
        details: Anything more to put in result.json, as JSON data by key; none by default.

    Example:
        >>> hansim.Output(hansim.Signal([0, 1], 360), metrics={"peak_v": 1.0}).metrics
        {'peak_v': 1.0}
    """

    value: Any = None
    metrics: Mapping[str, float] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    _: KW_ONLY
    charts: Sequence[Chart] = ()
    traces: Mapping[str, Trace] = field(default_factory=dict)
    files: Mapping[str, bytes] = field(default_factory=dict)
    solver: SolverCheck | None = None
    details: Mapping[str, Any] = field(default_factory=dict)


class Headline(NamedTuple):
    """Marks a metric that a study shows first.

    A quicker engine aims to come `within` an amount, or a `share`, of what ngspice gives. An error
    that stands for one way to calibrate a board names that way in `calibration`.
    """

    within: float = 0.0
    share: float = 0.0
    calibration: str = ""


class Metric(NamedTuple):
    """A number to report. Its name ends in its unit, as in error_db, delay_s or offset_v."""

    name: str
    value: Any
    label: str
    headline: Headline | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings(Output):
    """An output with what reports and studies also need of hansim's own blocks.

    `params` holds the values that were chosen for parameters left on auto, and `netlists` the text
    of each circuit that ran, by the name of its schematic.
    """

    labels: Mapping[str, str] = field(default_factory=dict)
    headlines: Mapping[str, Headline] = field(default_factory=dict)
    params: Mapping[str, Any] = field(default_factory=dict)
    netlists: Mapping[str, str] = field(default_factory=dict)


def measured(*metrics: Metric, **rest: Any) -> Findings:
    """Findings with these metrics. `rest` gives their other fields."""
    values: dict[str, float] = {}
    labels, headlines = {}, {}
    for name, value, label, headline in metrics:
        if not math.isfinite(value):
            raise CircuitError(f"{label} came out as {value}, so this run has no result.")
        values[name] = int(value) if isinstance(value, _WHOLE) else float(value)
        labels[name] = label
        if headline:
            headlines[name] = headline
    return altered(NOTHING, metrics=values, labels=labels, headlines=headlines, **rest)


def merged(parts: Iterable[Findings], value: Any = None) -> Findings:
    """All of them as one, with a `value`. Where two use a name, the later one has it."""
    warnings: list[str] = []
    charts: list[Chart] = []
    solver = None
    named: dict[str, Any] = {name: {} for name in _BY_NAME}
    for part in parts:
        if part is NOTHING:
            continue
        warnings += part.warnings
        charts += part.charts
        solver, fields = part.solver or solver, vars(part)
        for name in _BY_NAME:
            if fields[name]:
                named[name].update(fields[name])
    named.update(warnings=tuple(dict.fromkeys(warnings)), charts=tuple(charts))
    return altered(NOTHING, value=value, solver=solver, **named)


# A study makes dozens of findings a board, and altering this is quicker than making one afresh.
NOTHING = Findings()
_WHOLE = (int, np.integer)
_BY_NAME = ("metrics", "traces", "files", "details", "labels", "headlines", "params", "netlists")


def combined(checks: Mapping[str, SolverCheck]) -> SolverCheck:
    """The check of several circuits, by their names. Their solver errors are independent."""
    settings = "; ".join(f"{name}: {check.settings}" for name, check in checks.items())
    floors = [check.floor_db for check in checks.values() if check.floor_db is not None]
    if len(floors) < len(checks):
        return SolverCheck(None, None, settings)
    return SolverCheck(added_db(floors), all(c.converged for c in checks.values()), settings)

"""One run in the making: what was asked for, and what has been found so far."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hansim._version import __version__
from hansim.base.chart import Chart
from hansim.base.compiled import Array
from hansim.base.errors import CircuitError
from hansim.model.result import Result, SolverCheck, Trace, Traces
from hansim.signals.events import Events
from hansim.signals.signal import Signal
from hansim.signals.waveform import Waveform


@dataclass
class Job:
    """`nominal` is the same signal through the board as designed, when this one's parts are off.

    A `brief` job wants only its metrics, so work on charts can be skipped. `leads` are more
    channels of the record, for a system that carries several.
    `near` is a run of a like design, whose calibration the fast engine may start from.
    """

    system: str
    engine: str
    params: Mapping[str, Any]
    seed: int = 0
    save: tuple[str, ...] = ()
    nominal: Result | None = None
    brief: bool = False
    leads: tuple[Signal, ...] = ()
    near: Result | None = None

    metrics: dict[str, float] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    solver: SolverCheck | None = None
    charts: list[Chart] = field(default_factory=list)
    traces: dict[str, Trace] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=lambda: {"versions": {"hansim": __version__}})

    def measure(self, name: str, value: float, label: str) -> None:
        """Record a metric. Its name ends in its unit, as in error_db, delay_s or offset_v."""
        if not math.isfinite(value):
            raise CircuitError(f"{label} came out as {value}, so this run has no result.")
        self.metrics[name] = int(value) if isinstance(value, int | np.integer) else float(value)
        self.labels[name] = label

    def result(
        self, input: Waveform | None, output: Waveform, times: Array, events: Events
    ) -> Result:
        return Result(
            system=self.system,
            engine=self.engine,
            seed=self.seed,
            params=self.params,
            metrics=self.metrics,
            solver=self.solver,
            warnings=tuple(dict.fromkeys(self.warnings)),
            input=input,
            output=output,
            times=times,
            events=events,
            traces=Traces(self.traces),
            _details=self.details,
            _labels=self.labels,
            _charts=tuple(self.charts),
            _files=self.files,
        )

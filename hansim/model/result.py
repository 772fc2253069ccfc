"""What one run gives."""

import copy
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hansim.base.arguments import user_path
from hansim.base.chart import Chart
from hansim.base.compiled import Array
from hansim.signals.events import Events
from hansim.signals.signal import Signal
from hansim.signals.waveform import Waveform

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1


class Trace(NamedTuple):
    """A node's voltage at the solver's own steps, on the input's clock."""

    times: Array
    values: Array


class Traces(dict[str, Trace]):
    """Saved nodes by their vectors' names, such as v(y). The node's own name finds one too."""

    def __missing__(self, node: str) -> Trace:
        name = str(node).strip().lower()
        for vector in (name, f"v({name})", f"v(/{name})"):
            if vector in self:
                return self[vector]
        saved = ", ".join(self) or "none"
        raise KeyError(f"Node {node} was not saved. Name it in run(save=...). Saved: {saved}.")


@dataclass(frozen=True)
class SolverCheck:
    """How much of the error is the solver's. The first two are None if that was not checked."""

    floor_db: float | None
    converged: bool | None
    settings: str


@dataclass(frozen=True, eq=False)
class Result:
    """One signal through one system: its waveforms, its events and its scores.

    `input` and `output` are in volts at the circuit's input, and `times` is the grid on which
    they were scored. Without a reference there is no `input`. `traces` holds the saved nodes.
    """

    system: str
    engine: str
    seed: int
    params: Mapping[str, Any] = field(repr=False)
    metrics: Mapping[str, float]
    solver: SolverCheck | None
    warnings: tuple[str, ...]
    input: Waveform | None = field(repr=False)
    output: Waveform = field(repr=False)
    times: Array = field(repr=False)
    events: Events = field(repr=False)
    traces: Mapping[str, Trace] = field(repr=False)
    # More blocks of result.json, such as "input" and "versions".
    _details: Mapping[str, Any] = field(repr=False)
    _labels: Mapping[str, str] = field(repr=False)
    _charts: tuple[Chart, ...] = field(repr=False)
    # The deck and its data, by file name.
    _files: Mapping[str, bytes] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The contents of result.json."""
        return {
            "format": FORMAT,
            "system": self.system,
            "engine": self.engine,
            "seed": self.seed,
            "params": dict(self.params),
            "metrics": dict(self.metrics),
            "solver": asdict(self.solver) if self.solver else None,
            "warnings": list(self.warnings),
            **copy.deepcopy(dict(self._details)),
        }

    def to_signal(self) -> Signal:
        """The output over the scored span, as samples in the input record's own unit and rate.

        Without an input they are in volts. They are never denser than `times`.
        """
        grid = self._grid()
        grid_rate = (len(grid) - 1) / float(grid[-1] - grid[0])
        source = f"the output of {self.system}"
        if (given := self._details.get("input")) is None:
            rate, start = float(f"{grid_rate:.9g}"), float(self.times[0])
            return Signal(self.output(grid), rate, start, unit="V", name="decoded", source=source)
        rate = given["rate_hz"] / max(1, round(given["rate_hz"] / grid_rate))
        first, last = (self.times[[0, -1]] - given["start_s"]) * rate
        times = given["start_s"] + np.arange(math.ceil(first - 1e-6), last + 1e-6) / rate
        values = self.output(times) / given["gain"] + given["centre"]
        name = given["channel"] or "decoded"
        return Signal(values, rate, times[0], unit=given["unit"], name=name, source=source)

    def _grid(self) -> Array:
        """`times` with its gaps filled, so that it is evenly spaced. There the output is NaN."""
        steps = np.diff(self.times)
        count = round(float(steps.sum() / np.median(steps))) + 1
        filled = np.linspace(self.times[0], self.times[-1], count)
        return self.times if count == len(self.times) else filled

    def plot(self, name: str | None = None) -> "Figure":
        """A figure by the name of its PNG file. By default, the input against the output."""
        from hansim.report.result import plot_result

        return plot_result(self, name or "signal")

    def _repr_html_(self) -> str:
        from hansim.report.result import result_inline

        return result_inline(self)

    def save(self, folder: str | Path) -> None:
        """Write the result, its figures and its report into a folder, for `load_result`."""
        from hansim.model.storage import save_result
        from hansim.report.result import report_files

        save_result(self, user_path(folder), report_files(self))

"""What one run gives."""

import copy
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hansim._version import __version__
from hansim.base.arguments import user_path
from hansim.base.compiled import Array
from hansim.base.errors import InputError
from hansim.base.findings import Findings, SolverCheck, Trace, merged
from hansim.base.frozen import altered
from hansim.signals.events import Events
from hansim.signals.signal import Signal
from hansim.signals.waveform import Waveform

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
# That of the `stream` block, which a run in pieces adds.
STREAM_FORMAT = 1
# Among the labels: a sentence that a report puts above its schematics.
SCHEMATICS_NOTE = "of the schematics"


class Traces(dict[str, Trace]):
    """Saved nodes by their vectors' names, such as v(y). The node's own name finds one too."""

    def __missing__(self, node: str) -> Trace:
        name = str(node).strip().lower()
        block, _, inner = name.partition(".")
        for vector in (name, f"v({name})", f"v(/{name})", f"{block}.v({inner})"):
            if vector in self:
                return self[vector]
        saved = ", ".join(self) or "none"
        raise KeyError(f"Node {node} was not saved. Name it in run(save=...). Saved: {saved}.")


@dataclass(frozen=True, eq=False)
class Result:
    """The output and scores of one run, as `System.run` or `System.stream` returns them.

    After `stream`, its `input`, `output`, `times` and `events` hold only 10 s around the largest
    error. Its metrics are those of the whole record.

    Attributes:
        system: The system's name.
        engine: "spice", "fast", "ideal", or "recorded" for a file that was decoded or scored.
        seed: The random seed of the run.
        params: Each parameter's value, in SI units.
        metrics: The scores by name. A name ends in its unit, as in `snr_db`.
        solver: The check of ngspice's own numerical error, or None. `floor_db` is that error in dB
            re 1 V, and `converged` says whether it is small enough to trust the scores.
        warnings: Messages about anything that may make the result misleading.
        input: The clean signal that entered the circuit, in volts. None for a file that was decoded
            without a reference.
        output: The system's output, in volts, with its gain, offset and delay corrected to match
            the input.
        times: The times at which the input and the output were compared, in seconds.
        events: The converter's output before decoding, as `Events`.
        traces: The saved nodes by name, each with its `times` and `values`.

    Example:
        >>> result = hansim.Pcm().run(hansim.example_ecg().window(0, 1), "ideal")
        >>> result.engine, result.metrics["bit_rate"]
        ('ideal', 1600.0)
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
    # The rest of what was found, such as the figures and the deck.
    _findings: Findings = field(repr=False)
    # The parameters that did not have their defaults.
    _settings: Mapping[str, Any] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the dict that `save` writes as result.json.

        Example:
            >>> result = hansim.Pcm().run(hansim.example_ecg().window(0, 1), "ideal")
            >>> result.to_dict()["input"]["rate_hz"]
            360.0
        """
        return {
            "format": FORMAT,
            "system": self.system,
            "engine": self.engine,
            "seed": self.seed,
            "params": dict(self.params),
            "metrics": dict(self.metrics),
            "solver": asdict(self.solver) if self.solver else None,
            "warnings": list(self.warnings),
            **copy.deepcopy(dict(self._findings.details)),
        }

    def to_signal(self) -> Signal:
        """Return the scored part of the output as a `Signal`, in the input's unit and rate.

        If there is no input, the samples are in volts. They are never closer together than `times`.

        Example:
            >>> result = hansim.Pcm().run(hansim.example_ecg().window(0, 1), "ideal")
            >>> result.to_signal().unit
            'mV'
        """
        if stream_of(self):
            raise InputError(
                "A run in pieces keeps only a few seconds of its output. To have all of it as a "
                "record, give write= to stream."
            )
        grid = even_times(self)
        grid_rate = (len(grid) - 1) / float(grid[-1] - grid[0])
        source = f"the output of {self.system}"
        if (given := self._findings.details.get("input")) is None:
            rate, start = float(f"{grid_rate:.9g}"), float(self.times[0])
            return Signal(self.output(grid), rate, start, unit="V", name="decoded", source=source)
        rate = given["rate_hz"] / max(1, round(given["rate_hz"] / grid_rate))
        first, last = (self.times[[0, -1]] - given["start_s"]) * rate
        times = given["start_s"] + np.arange(math.ceil(first - 1e-6), last + 1e-6) / rate
        values = self.output(times) / given["gain"] + given["centre"]
        name = given["channel"] or "decoded"
        return Signal(values, rate, times[0], unit=given["unit"], name=name, source=source)

    def plot(self, name: str | None = None) -> "Figure":
        """Draw one of the report's figures, and return it as a matplotlib figure.

        Args:
            name: The figure's name, which is that of the PNG file that `save` writes. By default
                "signal", which shows the input and the output.

        Example:
            >>> result = hansim.Pcm().run(hansim.example_ecg().window(0, 1), "ideal")
            >>> figure = result.plot("spectrum")
        """
        from hansim.report.result import plot_result

        return plot_result(self, name or "signal")

    def _repr_html_(self) -> str:
        from hansim.report.result import result_inline

        return result_inline(self)

    def save(self, folder: str | Path) -> None:
        """Write the result, its figures and its report into a folder, for `load_result`.

        Args:
            folder: The folder to write into. It is created if missing, and only files that hansim
                wrote there are replaced.

        Example:
            >>> result = hansim.Pcm().run(hansim.example_ecg().window(0, 1), "ideal")
            >>> result.save("out")
        """
        from hansim.report.result import save_with_report

        save_with_report(self, user_path(folder))


def result_of(
    findings: Findings,
    settings: Mapping[str, Any],
    *,
    system: str,
    engine: str,
    seed: int,
    params: Mapping[str, Any],
    input: Waveform | None,
    output: Waveform,
    times: Array,
    events: Events,
) -> Result:
    """The result with these findings, of a system that was given these `settings`."""
    versions = {"hansim": __version__, **findings.details.get("versions", {})}
    return Result(
        system=system,
        engine=engine,
        seed=seed,
        params={**params, **findings.params},
        metrics=findings.metrics,
        solver=findings.solver,
        warnings=tuple(findings.warnings),
        input=input,
        output=output,
        times=times,
        events=Events(events.times, events.levels),
        traces=Traces(findings.traces),
        _findings=altered(findings, value=None, details={**findings.details, "versions": versions}),
        _settings=settings,
    )


def with_findings(result: Result, more: Findings) -> Result:
    """With more figures and details after its own, and more warnings before them."""
    findings = merged([result._findings, more])
    return replace(result, warnings=(*more.warnings, *result.warnings), _findings=findings)


def findings_of(result: Result) -> Findings:
    return result._findings


def stream_of(result: Result) -> Mapping[str, Any]:
    """The `stream` block, if it was run in pieces."""
    return result._findings.details.get("stream", {})


def settings_of(result: Result) -> Mapping[str, Any]:
    return result._settings


def even_times(result: Result) -> Array:
    """`times` with its gaps filled, so that it is evenly spaced. There the output is NaN."""
    steps = np.diff(result.times)
    count = round(float(steps.sum() / np.median(steps))) + 1
    filled = np.linspace(result.times[0], result.times[-1], count)
    return result.times if count == len(result.times) else filled

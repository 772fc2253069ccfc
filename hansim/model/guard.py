"""Apply a user's block, and check what it returns, so that a mistake there is named at once."""

import json
import numbers
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hansim.base.arguments import one_or_more
from hansim.base.chart import Chart
from hansim.base.errors import CircuitError, InputError
from hansim.base.findings import Findings, Headline, Metric, Output, Trace, measured
from hansim.base.folder import is_plain_name
from hansim.base.units import volts_per
from hansim.base.usercode import running_theirs
from hansim.model.block import Block, Context
from hansim.model.stages import given_type
from hansim.model.storage import OWN_KEYS, RESULT_FILES
from hansim.signals.events import Events
from hansim.signals.signal import Signal
from hansim.signals.stimulus import through_signal
from hansim.signals.waveform import Waveform

_METRIC_NAME = re.compile(r"[a-z][a-z0-9_]*")
# The other columns of a study's table.
_TAKEN = ("run", "status", "passed", "reason", "warnings")
# Details that reports read.
_REPORTED = ("blocks", "circuit", "events_file", "input", "versions")


def applied(block: Block, x: Any, context: Context) -> Findings:
    # Other runs share the input, so the block gets a copy that it can do no harm to.
    copy = replace(x, coefficients=x.coefficients.copy()) if isinstance(x, Waveform) else x
    with running_theirs(type(block).__name__):
        output = block.apply(copy, context)
    if not isinstance(output, Output):
        raise InputError(f"apply must return hansim.Output(value), not {type(output).__name__}.")
    for name in ("metrics", "traces", "files", "details"):
        if not isinstance(getattr(output, name), Mapping):
            raise InputError(f"Its {name} must be a dict, with a name for each.")
    if not all(isinstance(chart, Chart) for chart in output.charts):
        raise InputError("Only hansim's own blocks have charts. Give what to plot as traces.")
    unchanged = output.value is copy and isinstance(x, Waveform)
    if unchanged and np.array_equal(copy.coefficients, x.coefficients):
        output = replace(output, value=x)
    value = value_of(output.value, given_type(block))
    _require_same_clock(x, value)
    return measured(
        *_metrics(output.metrics),
        value=value,
        warnings=[str(warning) for warning in one_or_more(output.warnings)],
        charts=output.charts,
        traces=_traces(output.traces),
        files=_files(output.files),
        solver=output.solver,
        details=_details(output.details),
    )


def value_of(value: Any, promised: type) -> Any:
    """A block's value, as the next block takes it."""
    if isinstance(value, Signal):
        value = _waveform(value)
    if not isinstance(value, promised):
        raise InputError(
            f"It gave {type(value).__name__}, and should give {promised.__name__}. Return samples "
            "as hansim.Signal(values, rate, start), or for events set gives = hansim.Events."
        )
    return _events(value) if type(value) is Events else value


def _require_same_clock(x: Any, value: Any) -> None:
    spans = [
        (each.start, each.stop) if isinstance(each, Waveform) else (each.times[0], each.times[-1])
        for each in (x, value)
        if isinstance(each, Waveform) or (isinstance(each, Events) and len(each))
    ]
    if len(spans) == 2 and max(start for start, _ in spans) > min(stop for _, stop in spans):
        (start, stop), (first, last) = spans
        raise InputError(
            f"Its input runs from {start:.6g} s to {stop:.6g} s, and its output from {first:.6g} s "
            f"to {last:.6g} s. They must be on the same clock: give a Signal its start."
        )


def _waveform(signal: Signal) -> Waveform:
    """A block that reads its input beyond either end gets NaN there, so that is cut off."""
    known = np.flatnonzero(~np.isnan(signal.values))
    if len(known) < 2 or len(known) <= known[-1] - known[0]:
        raise CircuitError(
            f"{len(signal.values) - len(known):,} of the {len(signal.values):,} samples that it "
            "gave are not finite. Only those at the two ends can be left out."
        )
    values = (volts_per(signal.unit) or 1.0) * signal.values[known[0] : known[-1] + 1]
    return through_signal(Signal(values, signal.rate, signal.start + known[0] / signal.rate))


def _events(events: Events) -> Events:
    times, levels = _columns(events.times, events.levels, "Its events")
    if not (np.isfinite(times).all() and (np.diff(times) >= 0).all()):
        raise InputError("The times of its events must be finite, and in order.")
    return Events(times, levels)


def _columns(first: Any, second: Any, what: str) -> tuple[np.ndarray, np.ndarray]:
    try:
        one, other = (np.array(column, dtype=np.float64) for column in (first, second))
        if one.ndim == 1 and one.shape == other.shape:
            return one, other
    except (TypeError, ValueError):
        pass
    raise InputError(f"{what} must be two flat arrays of numbers, of one length.")


def _metrics(metrics: Mapping[str, Any]) -> list[Metric]:
    for name, value in metrics.items():
        if not (isinstance(name, str) and _METRIC_NAME.fullmatch(name)) or name in _TAKEN:
            raise InputError(
                f"{name!r} cannot name a metric. Use small letters, digits and underscores, as in "
                f"peak_v, and none of {', '.join(_TAKEN)}."
            )
        if not isinstance(value, numbers.Real | np.bool_):
            raise InputError(f"Its metric {name} must be a number, not {type(value).__name__}.")
    found = [Metric(name, value, name, Headline()) for name, value in metrics.items()]
    if "bit_rate" in metrics and "coded_bit_rate" not in metrics:
        found.append(Metric("coded_bit_rate", metrics["bit_rate"], "Bit rate, with no coder"))
    return found


def _traces(traces: Mapping[str, Any]) -> dict[str, Trace]:
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in traces.values()):
        raise InputError("Each of its traces must be a pair: (times, values).")
    return {str(k): Trace(*_columns(x, y, f"Its trace {k}")) for k, (x, y) in traces.items()}


def _files(files: Mapping[str, Any]) -> Mapping[str, bytes]:
    for name, data in files.items():
        if not (isinstance(name, str) and is_plain_name(name) and isinstance(data, bytes)):
            raise InputError(f"Its file {name!r} must be bytes, under a name with no folder.")
        if name in RESULT_FILES or name.endswith(".png") or name.startswith(("node-", ".hansim")):
            raise InputError(f"A result has files of its own like {name}. Choose another name.")
    return files


def _details(details: Mapping[str, Any]) -> dict[str, Any]:
    if taken := [key for key in details if key in (*OWN_KEYS, *_REPORTED)]:
        raise InputError(f"result.json has a key '{taken[0]}' of its own. Choose another.")
    try:
        return json.loads(json.dumps(dict(details), allow_nan=False)) if details else {}
    except (TypeError, ValueError) as error:
        raise InputError(f"Its details must be plain JSON data: {error}.") from None

"""Run every system on one record, each over its own knobs, and find the best trade-offs."""

import functools
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hansim._version import __version__
from hansim.base.arguments import (
    one_or_more,
    require_jobs,
    require_seed,
)
from hansim.base.errors import InputError
from hansim.base.parallel import as_one_task
from hansim.model.job import Job
from hansim.model.system import System, run_job
from hansim.signals.signal import Signal, require_signal
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform
from hansim.study import yardstick
from hansim.study.entrants import Entrant, entrants
from hansim.study.ranking import COSTS, Ranking, Row, cheapest, unbeaten
from hansim.study.specs import Spec, check_specs, resolve_specs
from hansim.study.tolerance_file import Entry

# The band of a diagnostic ECG.
USUAL_BANDWIDTH = 150.0
LONGEST = 300.0
# What only a system itself can say. Every other metric is measured again, alike for all.
_OWN_METRICS = (*COSTS.values(), "events_per_s", "supply_power_w")


class _Run(NamedTuple):
    """An output and its metrics, or else the `reason` that there is none."""

    entrant: Entrant
    output: Waveform | None = None
    metrics: Mapping[str, float] = {}
    warnings: tuple[str, ...] = ()
    reason: str = ""


def compare(
    signal: Signal,
    systems: Iterable[System | str] | None = None,
    *,
    specs: Iterable[str] = (),
    vary: Mapping[str, object] | None = None,
    bandwidth: float | None = None,
    engine: str | None = None,
    seed: int = 0,
    jobs: int | None = None,
) -> Ranking:
    """Score `systems`, by default all, against one reference in one band and span.

    `specs`, such as ["prdn_percent<=2"], ask for each system's cheapest setting that meets them.
    `vary`, such as {"pcm.bits": [8, 10]}, replaces or adds to the values that a system tries.
    """
    bandwidth = _checked_band(signal, bandwidth)
    require_jobs(jobs)
    require_seed(seed)
    field = entrants(systems, vary or {}, engine, bandwidth)
    reference = yardstick.common_input(signal, bandwidth)
    wanted = _requirements(specs, reference)
    calls = [functools.partial(_run, entrant, reference, seed) for entrant in field]
    runs = as_one_task(f"Comparing {len(field)} settings", calls, jobs)
    outputs = [run.output for run in runs if run.output]
    if not outputs:
        raise InputError(f"No system gave a result. {field[0].system.name}: {runs[0].reason}")
    times = yardstick.common_times(reference, outputs)
    rows, failed = _scored(runs, reference, times)
    for kind, cost in COSTS.items():
        best = unbeaten(rows, cost)
        for row in rows:
            row[f"best_{kind}"] = any(row is other for other in best)
    for row in rows:
        row["meets"] = _meets(row, wanted) if wanted else None
    names = list(dict.fromkeys(entrant.system.name for entrant in field))
    return Ranking(
        {
            "format": 1,
            "input": reference.describe(),
            "bandwidth_hz": bandwidth,
            "span_s": [float(times[0]), float(times[-1])],
            "seed": int(seed),
            "systems": names,
            "specs": [spec.text for spec in wanted],
            "rows": rows,
            "failed": failed,
            **{
                f"cheapest_{k}": cheapest(rows, names, c) if wanted else None
                for k, c in COSTS.items()
            },
            "warnings": [*reference.warnings, *_notes(rows, failed)],
            "versions": {"hansim": __version__},
        }
    )


def _checked_band(signal: Signal, bandwidth: float | None) -> float:
    require_signal(signal, "A comparison")
    if signal.duration > LONGEST * (1 + 1e-9):
        raise InputError(
            f"A comparison takes at most {LONGEST:g} s, and {signal.source} lasts "
            f"{signal.duration:g} s. Choose a part with --start and --duration."
        )
    if bandwidth is None:
        return min(USUAL_BANDWIDTH, signal.rate / 2)
    if not (isinstance(bandwidth, numbers.Real) and 10 <= bandwidth <= signal.rate / 2):
        raise InputError(
            f"The bandwidth must lie from 10 Hz to {signal.rate / 2:g} Hz, which is half the rate "
            f"of {signal.source}, and is {bandwidth}."
        )
    return float(bandwidth)


def _requirements(specs: Iterable[str], reference: Stimulus) -> list[Spec]:
    """The specs, checked before any run against the metrics that this record can give."""
    entries = [Entry("", str(text)) for text in one_or_more(specs)]
    if not entries:
        return []
    check_specs(entries)
    if any("nominal" in entry.text.lower() for entry in entries):
        raise InputError("A comparison has no nominal run. Give a limit, as in 'prdn_percent<=2'.")
    itself = reference.waveform.between(reference.start, reference.stop)
    known, _ = yardstick.scores(reference, itself, yardstick.common_times(reference, [itself]))
    return resolve_specs(entries, dict.fromkeys([*known, *_OWN_METRICS], math.nan))


def _meets(row: Row, specs: Sequence[Spec]) -> bool:
    return all(spec.met(np.array(row["metrics"].get(spec.metric, math.nan))) for spec in specs)


def _run(entrant: Entrant, reference: Stimulus, seed: int) -> _Run:
    system = entrant.system
    job = Job(system.name, entrant.engine, system.params, seed, brief=True)
    try:
        result = run_job(system, reference.signal, job)
        output = yardstick.in_band(result.output, reference.bandwidth)
    except InputError as error:
        return _Run(entrant, reason=str(error))
    own = {name: result.metrics[name] for name in _OWN_METRICS if name in result.metrics}
    return _Run(entrant, output, own, result.warnings)


def _scored(
    runs: list[_Run], reference: Stimulus, times: np.ndarray
) -> tuple[list[Row], list[Row]]:
    rows, failed = [], []
    for entrant, output, own, warnings, reason in runs:
        if output is None:
            failed.append(entrant.describe() | {"reason": reason})
            continue
        metrics, more = yardstick.scores(reference, output, times)
        said = list(dict.fromkeys([*warnings, *more]))
        rows.append(entrant.describe() | {"metrics": {**metrics, **own}, "warnings": said})
    return rows, failed


def _notes(rows: list[Row], failed: list[Row]) -> list[str]:
    """What holds for all the settings of a system, and how many of them failed."""
    said: dict[str, list[Any]] = {}
    for name in dict.fromkeys(row["system"] for row in [*rows, *failed]):
        own = [row["warnings"] for row in rows if row["system"] == name]
        for text in own[0] if own else ():
            if all(text in warnings for warnings in own):
                said.setdefault(text, []).append(name)
        if lost := [row for row in failed if row["system"] == name]:
            text = f"{len(lost)} of {len(lost) + len(own)} settings failed. {lost[0]['reason']}"
            said.setdefault(text, []).append(name)
    return [f"{', '.join(names)}: {text}" for text, names in said.items()]

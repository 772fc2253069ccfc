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
from hansim.base.parameter import read_value
from hansim.base.parameters import assigned, units_of
from hansim.base.wording import option
from hansim.model.block import USUAL_BANDWIDTH
from hansim.model.energy import LIFE, RADIO, TOTAL
from hansim.model.feed import Feed
from hansim.model.gather import POWER
from hansim.model.result import findings_of
from hansim.model.run import run_system
from hansim.signals.signal import Signal, require_signal
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform
from hansim.study import common_band
from hansim.study.candidates import Candidate, Systems, candidates, designs
from hansim.study.ranking import COSTS, POWER_COST, Ranking, Row, cheapest, unbeaten
from hansim.study.specs import Spec, check_specs, resolve_specs
from hansim.study.tolerance_file import Entry

LONGEST = 300.0
# What only a system itself can say. Every other metric is measured again, alike for all.
_OWN_METRICS = (*COSTS.values(), "events_per_s", POWER, RADIO, TOTAL, LIFE)
# A radio that draws 10 mW while it sends 1 Mbit/s.
USUAL_ENERGY_PER_BIT = 10e-9


class _Trial(NamedTuple):
    """An output and its metrics, or else the `reason` that there is none.

    Its power takes no account of the blocks and parts that are `left_out`.
    """

    candidate: Candidate
    output: Waveform | None = None
    metrics: Mapping[str, float] = {}
    warnings: tuple[str, ...] = ()
    reason: str = ""
    left_out: Sequence[str] = ()


def compare(
    signal: Signal,
    systems: Systems = None,
    *,
    specs: Iterable[str] = (),
    vary: Mapping[str, object] | None = None,
    bandwidth: float | None = None,
    energy_per_bit: float | str = USUAL_ENERGY_PER_BIT,
    engine: str | None = None,
    seed: int = 0,
    jobs: int | None = None,
) -> Ranking:
    """Compare systems on one signal, by fidelity, bit rate and power, and return a `Ranking`.

    All are scored over the same bandwidth and time. Each is run at several values of its main
    parameters, such as an ADC's bits. A parameter that you changed from its default stays fixed.

    Args:
        signal: The input `Signal` for every system.
        systems: A list of systems, their names or their TOML files; or a dict of those by the names
            to show. A repeated name gets a number, as in "pcm-2". By default, the built-in
            converters.
        specs: Limits on metrics, such as ["prdn_percent<=2"]. Each system's cheapest setting that
            meets them is then named. None by default.
        vary: Parameter values to try, such as {"pcm.bits": [8, 10]}. They replace the usual values
            of that parameter only. None by default.
        bandwidth: The bandwidth to score in, in Hz. By default 150, or half the signal's sample
            rate if that is lower.
        energy_per_bit: The energy that a radio spends on each uncompressed bit, in joules, for the
            systems that do not set their own. By default 10 nJ.
        seed: The random seed; 0 by default. The same seed gives the same result.
        engine: "spice", "fast" or "ideal", as for `System.run`. By default "fast" if the system has
            it, or else "spice".
        jobs: How many cores to use. By default, all.

    Example:
        >>> designs = {"hold": hansim.Pcm(bits=9, order=0), "cubic": hansim.Pcm(bits=9)}
        >>> hansim.compare(hansim.example_ecg().window(0, 1), designs)
        <Ranking of hold, cubic: 18 rows>
    """
    bandwidth = _checked_band(signal, bandwidth)
    require_jobs(jobs)
    require_seed(seed)
    joules = read_value(Feed().describe()["energy_per_bit"], "energy_per_bit", energy_per_bit) or 0
    chosen = designs(systems)
    tried = candidates(chosen, vary or {}, engine, bandwidth)
    reference = common_band.common_input(signal, bandwidth)
    wanted = _requirements(specs, reference)
    calls = [functools.partial(_run, candidate, reference, seed, joules) for candidate in tried]
    runs = as_one_task(f"Comparing {len(tried)} settings", calls, jobs)
    outputs = [run.output for run in runs if run.output]
    if not outputs:
        raise InputError(f"No system gave a result. {tried[0].name}: {runs[0].reason}")
    times = common_band.common_times(reference, outputs)
    rows, failed = _scored(runs, reference, times)
    for kind, cost in (COSTS | {"power": POWER_COST}).items():
        best = unbeaten(rows, cost)
        for row in rows:
            row[f"best_{kind}"] = any(row is other for other in best)
    for row in rows:
        row["meets"] = _meets(row, wanted) if wanted else None
    names, powered = list(chosen), [row for row in rows if POWER_COST in row["metrics"]]
    return Ranking(
        {
            "format": 1,
            "input": reference.describe(),
            "bandwidth_hz": bandwidth,
            "energy_per_bit_j": joules,
            "span_s": [float(times[0]), float(times[-1])],
            "seed": int(seed),
            "systems": names,
            "units": {name: units_of(system) for name, system in chosen.items()},
            "specs": [spec.text for spec in wanted],
            "rows": rows,
            "failed": failed,
            **{
                f"cheapest_{k}": cheapest(rows, names, c) if wanted else None
                for k, c in COSTS.items()
            },
            "cheapest_power": cheapest(powered, names, POWER_COST) if wanted else None,
            "warnings": [
                *reference.warnings,
                *_short_span(runs, times, signal),
                *_notes(rows, failed),
            ],
            "versions": {"hansim": __version__},
        }
    )


def _checked_band(signal: Signal, bandwidth: float | None) -> float:
    require_signal(signal, "A comparison")
    if signal.duration > LONGEST * (1 + 1e-9):
        raise InputError(
            f"A comparison takes at most {LONGEST:g} s, and {signal.source} lasts "
            f"{signal.duration:g} s. Choose a part with {option('start')} and {option('duration')}."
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
    known, _ = common_band.scores(reference, itself, common_band.common_times(reference, [itself]))
    return resolve_specs(entries, dict.fromkeys([*known, *_OWN_METRICS], math.nan))


def _meets(row: Row, specs: Sequence[Spec]) -> bool:
    return all(spec.met(np.array(row["metrics"].get(spec.metric, math.nan))) for spec in specs)


def _run(candidate: Candidate, reference: Stimulus, seed: int, joules: float) -> _Trial:
    system, engine = candidate.system, candidate.engine
    if system.energy_per_bit is None:
        system = assigned(system, {"energy_per_bit": joules})
    try:
        result = run_system(system, reference.signal, engine, seed, brief=True, by_part=True)
        output = common_band.in_band(result.output, reference.bandwidth)
    except InputError as error:
        return _Trial(candidate, reason=str(error))
    own = {name: result.metrics[name] for name in _OWN_METRICS if name in result.metrics}
    left_out = findings_of(result).details.get("power", {}).get("left_out", ())
    return _Trial(candidate, output, own, result.warnings, left_out=left_out)


def _scored(
    runs: list[_Trial], reference: Stimulus, times: np.ndarray
) -> tuple[list[Row], list[Row]]:
    rows, failed = [], []
    for candidate, output, own, warnings, reason, left_out in runs:
        if output is None:
            failed.append(candidate.describe() | {"reason": reason})
            continue
        metrics, more = common_band.scores(reference, output, times)
        said = list(dict.fromkeys([*warnings, *more]))
        found = {"metrics": {**metrics, **own}, "power_left_out": [*left_out], "warnings": said}
        rows.append(candidate.describe() | found)
    return rows, failed


def _short_span(runs: list[_Trial], times: np.ndarray, signal: Signal) -> list[str]:
    """All are scored where all have an output, so one short output shortens every score."""
    if (span := times[-1] - times[0]) > signal.duration / 2:
        return []
    lengths = [
        (run.output.stop - run.output.start, run.candidate.name) for run in runs if run.output
    ]
    return [
        f"Only {span:.3g} s of the {signal.duration:.3g} s were scored, since the output of "
        f"{min(lengths)[1]} is so short. Use a longer record, or leave that one out."
    ]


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

"""The spice engine: the channels shared among ngspice processes, solved until they converge."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from hansim.base import progress
from hansim.base.compiled import Array
from hansim.base.errors import InputError
from hansim.base.parallel import as_one_task
from hansim.blocks.adcs.rmpi.bank import Bank, Drive, Readout, joined
from hansim.blocks.adcs.rmpi.circuit import Run, run_channels
from hansim.blocks.adcs.rmpi.fast import acquire_fast
from hansim.blocks.adcs.rmpi.plan import Plan
from hansim.blocks.adcs.rmpi.response import CALIBRATION_WINDOWS, ideal
from hansim.model.job import Job
from hansim.model.result import Trace
from hansim.spice.convergence import solve
from hansim.spice.deck import SolverSettings

# Channels in one deck share the clocks' cost, and beyond this many there is nothing more to gain.
_CHANNELS_PER_DECK = 8
# chgtol keeps the solver from resolving the picosecond charge transfers, which Gear's method damps.
_OPTIONS = "method=gear chgtol=1"
_MOST_CHANNEL_STEPS = 3_000_000
_ALLOWED_SECONDS_PER_STEP = 0.1


def ladder(period: float, matched: bool = True) -> list[SolverSettings]:
    """With mismatch the common mode's settling reaches the output, so steps start shorter."""
    return [SolverSettings(period / n, _OPTIONS) for n in (4, 16, 64, 256)[0 if matched else 1 :]]


def run_bank(
    bank: Bank,
    drives: Sequence[Drive],
    settings: SolverSettings,
    timeout: float = 600.0,
    save: tuple[str, ...] = (),
) -> tuple[Readout, list[Run]]:
    """The readout of all channels, and for each drive the run that holds the first of them."""
    firsts = range(0, len(bank), _CHANNELS_PER_DECK)

    def run(drive: Drive, first: int) -> Run:
        part = slice(first, first + _CHANNELS_PER_DECK)
        nodes = () if first else save
        return run_channels(bank[part], drive.of_channels(part), settings, timeout, nodes)

    calls = [functools.partial(run, drive, first) for drive in drives for first in firsts]
    runs = as_one_task(f"ngspice, {len(bank)} channels", calls)
    rows = [runs[n : n + len(firsts)] for n in range(0, len(runs), len(firsts))]
    readout = joined(joined((run.readout for run in row), axis=1) for row in rows)
    return readout, [row[0] for row in rows]


def acquire_in_spice(
    plan: Plan,
    samples: Array,
    start: float,
    calibrate: bool,
    job: Job,
    error_db: Callable[[Readout], float],
) -> tuple[Readout, Array]:
    """The readout, and the first channel's output after each step of each window."""
    _require_affordable(plan, len(samples) + calibrate * CALIBRATION_WINDOWS)
    bank, drives = plan.bank(), list(plan.drives(samples, calibrate))
    longest = max(len(drive.inputs) for drive in drives) * plan.steps
    timeout = plan.board._timeout(_ALLOWED_SECONDS_PER_STEP, longest)

    def whole(settings: SolverSettings) -> tuple[tuple[Readout, list[Run]], float]:
        readout, runs = run_bank(bank, drives, settings, timeout, job.save)
        return (readout, runs), error_db(readout)

    def excerpt(settings: SolverSettings) -> Array:
        """A few channels' error in the largest window, as the white input error that gives it."""
        few, window = slice(_CHANNELS_PER_DECK), samples[np.linalg.norm(samples, axis=1).argmax()]
        drive, perfect = Drive(plan.chips[None, few], window[None, None]), ideal(plan.board)
        with progress.listening(None):
            volts = run_channels(bank[few], drive, settings, timeout).readout.volts
        error = volts - perfect.predict(plan.chips[few], window)
        # The decoder leaves out what saturates.
        error[acquire_fast(bank[few], drive).saturated] = 0
        return error / (perfect.gain * math.sqrt(plan.steps))

    readout, runs = solve(job, ladder(plan.period, not plan.board.mismatch), whole, excerpt)
    runs = runs[: len(runs) - calibrate]
    job.files.update(runs[0].deck.files())
    job.warnings += [warning for run in runs for warning in run.warnings]
    job.traces.update(_traces(runs, start, plan))
    return readout, np.concatenate([run.outputs[:, 0] for run in runs])


def _require_affordable(plan: Plan, windows: int) -> None:
    if windows * plan.chips.size > _MOST_CHANNEL_STEPS:
        raise InputError(
            f"The spice engine takes at most {_MOST_CHANNEL_STEPS:,} steps over all channels, and "
            f"this run has {windows * plan.chips.size:,}. Lower --duration, steps or "
            "measurements, or use the fast engine."
        )


def _traces(runs: list[Run], start: float, plan: Plan) -> dict[str, Trace]:
    """The saved nodes on the input's clock, where a sample is taken half-way through its period."""
    windows = np.cumsum([0] + [len(run.outputs) for run in runs[:-1]])
    zeros = start + (windows * plan.steps - 0.5) * plan.period
    return {
        vector: Trace(
            np.concatenate(
                [zero + run.traces[vector].times for zero, run in zip(zeros, runs, strict=True)]
            ),
            np.concatenate([run.traces[vector].values for run in runs]),
        )
        for vector in runs[0].traces
    }

"""The spice engine: the channels shared among ngspice processes, solved until they converge."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hansim.base import progress
from hansim.base.compiled import Array
from hansim.base.errors import InputError
from hansim.base.findings import Findings, Trace
from hansim.base.parallel import as_one_task
from hansim.base.wording import option
from hansim.blocks.adcs.rmpi.acquisition import Acquisition
from hansim.blocks.adcs.rmpi.bank import Bank, Drive, Readout, joined
from hansim.blocks.adcs.rmpi.circuit import ChannelRun, run_channels
from hansim.blocks.adcs.rmpi.fast import acquire_fast
from hansim.blocks.adcs.rmpi.plan import Plan
from hansim.blocks.adcs.rmpi.response import CALIBRATION_WINDOWS, ideal
from hansim.fidelity.comparison import Comparison
from hansim.signals.stimulus import Stimulus
from hansim.spice.deck import SolverSettings
from hansim.spice.solve import Solver, SpiceCase

# Channels in one deck share the clocks' cost, and beyond this many there is nothing more to gain.
_CHANNELS_PER_DECK = 8
# chgtol keeps the solver from resolving the picosecond charge transfers, which Gear's method damps.
_OPTIONS = "method=gear chgtol=1"
_MOST_CHANNEL_STEPS = 3_000_000


def ladder(period: float, matched: bool = True) -> list[SolverSettings]:
    """With mismatch the common mode's settling reaches the output, so steps start shorter."""
    steps_per_period = (4, 16, 64, 256) if matched else (16, 64, 256)
    return [SolverSettings(period / n, _OPTIONS) for n in steps_per_period]


def run_bank(bank: Bank, drives: Sequence[Drive], solver: Solver) -> tuple[Readout, list[Findings]]:
    """The readout of all channels, and for each drive the run that holds the first of them."""
    firsts = range(0, len(bank), _CHANNELS_PER_DECK)

    def run(drive: Drive, first: int) -> Findings:
        part = slice(first, first + _CHANNELS_PER_DECK)
        own = replace(solver, save=()) if first else solver
        return run_channels(bank[part], drive.of_channels(part), own)

    calls = [functools.partial(run, drive, first) for drive in drives for first in firsts]
    runs = as_one_task(f"ngspice, {len(bank)} channels", calls)
    rows = [runs[n : n + len(firsts)] for n in range(0, len(runs), len(firsts))]
    readout = joined(joined((run.value.readout for run in row), axis=1) for row in rows)
    return readout, [row[0] for row in rows]


@dataclass(frozen=True, eq=False)
class BankCase(SpiceCase):
    """A run's value is its acquisition, and the first channel's outputs in the first window."""

    plan: Plan
    samples: Array
    stimulus: Stimulus
    score: Callable[[Acquisition], Comparison]

    def ladder(self) -> Sequence[SolverSettings]:
        return ladder(self.plan.period, not self.plan.board.mismatch)

    def whole(self, solver: Solver) -> Findings:
        plan = self.plan
        readout, runs = run_bank(
            plan.bank(), list(plan.drives(self.samples, plan.calibrates)), solver
        )
        of_signal = [run.value for run in (runs[:-1] if plan.calibrates else runs)]
        return Findings(
            (Acquisition(plan, self.samples, readout, "spice"), of_signal[0].outputs[0, 0]),
            warnings=[warning for run in runs for warning in run.warnings],
            traces=_traces(of_signal, self.stimulus.start, plan),
            files=runs[0].files,
        )

    def error_db(self, value: tuple[Acquisition, Array]) -> tuple[float, float]:
        return self.score(value[0]).referred(self.stimulus)

    def excerpt(self, solver: Solver) -> Array:
        """A few channels' error in the largest window, as the white input error that gives it."""
        plan, few = self.plan, slice(_CHANNELS_PER_DECK)
        window, bank = self.samples[np.linalg.norm(self.samples, axis=1).argmax()], plan.bank()[few]
        drive, perfect = Drive(plan.chips[None, few], window[None, None]), ideal(plan.board)
        with progress.listening(None):
            volts = run_channels(bank, drive, solver).value.readout.volts
        error = volts - perfect.predict(plan.chips[few], window)
        # The decoder leaves out what saturates.
        error[acquire_fast(bank, drive).saturated] = 0
        return error / (perfect.gain * math.sqrt(plan.steps))


def require_affordable(plan: Plan, windows: int) -> None:
    if plan.calibrates:
        windows += CALIBRATION_WINDOWS
    if windows * plan.chips.size > _MOST_CHANNEL_STEPS:
        raise InputError(
            f"The spice engine takes at most {_MOST_CHANNEL_STEPS:,} steps over all channels, and "
            f"this run has {windows * plan.chips.size:,}. Lower {option('duration')}, steps or "
            "measurements, or use the fast engine."
        )


def _traces(runs: list[ChannelRun], start: float, plan: Plan) -> dict[str, Trace]:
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

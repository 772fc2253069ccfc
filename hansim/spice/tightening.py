"""Run a transient again at a tighter step, since a coarse one looks as plausible as a fine one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from hansim.base.errors import HansimError, SimulatorError
from hansim.base.parallel import in_parallel
from hansim.base.units import format_quantity
from hansim.spice.analysis_deck import Solved, solved
from hansim.spice.limiters import with_steady_limits
from hansim.spice.measurements import Measured
from hansim.spice.netlist import Netlist
from hansim.spice.netlist_result import Vectors
from hansim.spice.settings import option_value, with_options
from hansim.spice.solve import stalled
from hansim.spice.sweeps import Run
from hansim.spice.transient import Transient, tightening

# Shares of a vector's swing, or of a measurement. An open step is tightened until two runs agree.
_AGREED, _WORTH_SAYING = 0.003, 0.01
_JUMP = 0.1
_MOST_TIGHTENINGS = 4
# An open step is not tightened again once a run has so many points.
_ENOUGH_POINTS = 500_000
_LEAST_RELTOL = 1e-6
# Tried in turn where ngspice stalls.
_CURES = (
    "method=gear",
    "method=gear abstol=1e-9 vntol=1e-4 itl4=100",
    "method=gear cshunt=1e-15 rshunt=1e12",
)


@dataclass(frozen=True)
class Rung:
    """A transient run, with the netlist that holds its options."""

    netlist: Netlist
    transient: Transient

    @property
    def run(self) -> Run:
        times = self.transient
        return Run(self.netlist, times.line(), (times.stop - times.start) / times.step)

    def tighter(self, points: float) -> "Rung":
        step = self.transient.step / tightening(points)
        reltol = option_value(self.netlist, "reltol", 1e-3)
        options = f"reltol={min(reltol, max(reltol / 10, _LEAST_RELTOL)):.3g}"
        return Rung(with_options(self.netlist, options), replace(self.transient, step=step))

    def __str__(self) -> str:
        return format_quantity(self.transient.step, "s", 3)


@dataclass(frozen=True)
class Tightened:
    rung: Rung
    solved: Solved
    warnings: tuple[str, ...] = ()
    check: str = ""


def tightened(
    first: Rung,
    plotted: tuple[str, ...],
    measure: Callable[[Vectors], Mapping[str, Measured]],
    timeout: float,
) -> Tightened:
    """With a step of the netlist's own, that run, and with an open one, the tightest."""

    def attempt(rung: Rung, cures: tuple[str, ...] = _CURES) -> Tightened:
        try:
            return Tightened(rung, solved([rung.run], plotted, timeout))
        except SimulatorError as error:
            for cure in cures if stalled(error) else ():
                netlist = with_options(with_steady_limits(rung.netlist), cure)
                try:
                    found = attempt(replace(rung, netlist=netlist), ())
                except SimulatorError:
                    continue
                return replace(found, warnings=(f"ngspice stalled, until it was given {cure}.",))
            raise

    def second_opinion(of: Rung, points: float) -> Tightened | str:
        """A tolerance that stalls ngspice is given up, and the step alone is tightened."""
        rung = of.tighter(points)
        try:
            try:
                return attempt(rung, ())
            except SimulatorError as error:
                if not stalled(error):
                    raise
                return attempt(replace(rung, netlist=of.netlist))
        except HansimError as error:
            return f"A run at a step of {rung} failed: {str(error).splitlines()[0]}"

    steps = first.transient.stop / first.transient.step
    calls: list[Callable] = [lambda: attempt(first), lambda: second_opinion(first, steps)]
    coarse, fine = in_parallel(calls)
    if isinstance(fine, str):
        return replace(coarse, warnings=(*coarse.warnings, f"The step is not checked. {fine}"))
    share, where = _disagreement(coarse.solved.vectors, fine.solved.vectors, measure)
    for _ in range(_MOST_TIGHTENINGS - 1 if first.transient.is_open else 0):
        points = max(
            len(fine.solved.vectors["time"]), fine.rung.transient.stop / fine.rung.transient.step
        )
        if share <= _AGREED or points > _ENOUGH_POINTS:
            break
        if isinstance(finer := second_opinion(fine.rung, points), str):
            break
        coarse, fine = fine, replace(finer, warnings=(*fine.warnings, *finer.warnings))
        share, where = _disagreement(coarse.solved.vectors, fine.solved.vectors, measure)
    kept = fine if first.transient.is_open else coarse
    runs = f"Runs at steps of {coarse.rung} and {fine.rung}"
    given = "second" if kept is fine else "first"
    if share <= _WORTH_SAYING:
        check = f"{runs} agree within {100 * max(share, 1e-5):.2g}%, and this is the {given}."
        return replace(kept, check=check)
    cure = "Give .tran a smaller largest step."
    if _same_levels(coarse.solved.vectors, fine.solved.vectors):
        cure += " Their highs and lows agree, so if it oscillates, only its phase may differ."
    said = f"{runs} disagree: {where}. The result is that of the {given} run. {cure}"
    return replace(kept, warnings=(*kept.warnings, said))


def _disagreement(
    coarse: Vectors, fine: Vectors, measure: Callable[[Vectors], Mapping[str, Measured]]
) -> tuple[float, str]:
    """The largest share by which two runs differ, and where, in words."""
    time, found = fine["time"], [(0.0, "")]
    # Currents have spikes that no step settles, so they count where there is nothing else.
    names = [name for name in fine if name[:2] == "v("] or list(fine)[1:]
    largest = max(np.abs(fine[name]).max() for name in names)
    for name in names:
        swing = max(np.ptp(fine[name]), 1e-3 * np.abs(fine[name]).max(), 1e-6 * largest, 1e-12)
        error = _error(coarse["time"], coarse[name], time, fine[name], swing)
        share = float(np.sqrt(np.trapezoid(error**2, time) / np.ptp(time)) / swing)
        found.append((share, f"{name} differs by {100 * share:.2g}% of its swing, in rms"))
    before, after = measure(coarse), measure(fine)
    for name in sorted(before.keys() | after.keys()):
        if name not in before or name not in after:
            found.append((1.0, f"only one of them gives {name}"))
            continue
        a, b = before[name].value, after[name].value
        share = abs(a - b) / max(abs(a), abs(b), 0.01 * after[name].scale, 1e-30)
        found.append((share, f"{name} is {a:.4g}, and then {b:.4g}"))
    share, where = max(found)
    moved = [
        text for size, text in found[1 + len(names) :] if size > _WORTH_SAYING and text != where
    ]
    return share, "; ".join([*moved[:3], where])


def _same_levels(coarse: Vectors, fine: Vectors) -> bool:
    return all(
        abs(end(coarse[name]) - end(values)) <= 2 * _WORTH_SAYING * np.ptp(values) + 1e-9
        for name, values in fine.items()
        for end in (np.min, np.max)
        if name[:2] == "v("
    )


def _error(
    times: np.ndarray, values: np.ndarray, fine_times: np.ndarray, fine: np.ndarray, swing: float
) -> np.ndarray:
    """At each fine point. No step settles the shape of a jump, so any value on its way will do."""
    after = np.clip(np.searchsorted(times, fine_times), 1, len(times) - 1)
    near = np.pad(values, 1, "edge")[after + np.arange(-1, 3)[:, None]]
    is_jump = np.abs(np.diff(near, axis=0)).max(axis=0) > _JUMP * swing
    outside = fine - np.clip(fine, near.min(axis=0), near.max(axis=0))
    return np.where(is_jump, outside, np.interp(fine_times, times, values) - fine)

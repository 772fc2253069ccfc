"""An amplifier's transient run, and the case that the checked solve makes of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from hansim.base.compiled import Array
from hansim.base.findings import Findings
from hansim.blocks.analog.drive import Drive
from hansim.blocks.analog.rig import MAINS, Rig
from hansim.fidelity.comparison import Comparison
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform, through_samples
from hansim.spice.deck import SolverSettings
from hansim.spice.limiters import with_steady_limits
from hansim.spice.netlist import ADDED, number
from hansim.spice.power import supply_power
from hansim.spice.rawfile import RawPlot
from hansim.spice.settings import without_options
from hansim.spice.solve import Solver, SpiceCase
from hansim.spice.sources import with_table, with_waveform

# Steps to a cycle of the bandwidth, and reltol.
_RUNGS = ((97, 1e-5), (251, 1e-6), (631, 3e-7), (1583, 1e-7))
_EXCERPT_CYCLES = 45
_ALLOWED_SECONDS_PER_STEP = 5e-3


@dataclass(frozen=True, eq=False)
class Solved:
    """The probe's voltage, each stage's lowest and highest, and the supplies' mean power."""

    output: Waveform
    extremes: dict[str, tuple[float, float]]
    power: float


def ladder_for(bandwidth: float) -> list[SolverSettings]:
    return [
        SolverSettings(float(f"{1 / (steps * bandwidth):.3g}"), f"reltol={tolerance:g}")
        for steps, tolerance in _RUNGS
    ]


def transient(rig: Rig, drive: Drive, stages: Sequence[str], solver: Solver) -> Findings:
    """Its value is `Solved`. The run starts from the operating point, whatever the netlist says."""
    zero, stop, step = drive.signal.start, drive.signal.stop, solver.settings.max_step
    netlist = without_options(rig.giving(number(drive.level)), "reltol").without(".ic")
    netlist = with_waveform(with_steady_limits(netlist), rig.source, drive.signal, zero, stop, step)
    if drive.mains:
        times = np.minimum(zero + step * np.arange(int((stop - zero) / step) + 2), stop)
        volts = drive.mains(times) - step**2 / 12 * drive.mains.derivative().derivative()(times)
        port = f"%vd({ADDED}mains 0)"
        netlist = with_table(netlist.without(MAINS), f"{ADDED}hum", [port], step, volts[:, None])

    def read(plot: RawPlot) -> Solved:
        times, volts = plot.read("time", rig.circuit.probe)
        # The solver's first steps are tiny, and would make a spline through them swing.
        kept = np.diff(times, prepend=-np.inf) > 1e-3 * step
        even = step * np.arange(int(times[-1] / step) + 1)
        samples = CubicSpline(times[kept], volts[kept])(even)
        extremes = {}
        for vector in stages:
            (values,) = plot.read(vector)
            extremes[vector] = float(values.min()), float(values.max())
        power = supply_power(plot, rig.supplies)
        return Solved(through_samples(samples, zero, step), extremes, power)

    vectors, seconds = [rig.circuit.probe, *stages, *rig.supplies], round(stop - zero, 12)
    allowed = _ALLOWED_SECONDS_PER_STEP * seconds / step
    return solver.run(netlist, seconds, vectors, read, allowed, zero, (drive.start, stop))


@dataclass(frozen=True, eq=False)
class AmplifierCase(SpiceCase):
    """`score` takes the probe's voltage. `gain` is the amplifier's own."""

    rig: Rig
    drive: Drive
    stages: Sequence[str]
    stimulus: Stimulus
    gain: float
    score: Callable[[Waveform], Comparison]

    def ladder(self) -> Sequence[SolverSettings]:
        return ladder_for(self.stimulus.bandwidth)

    def whole(self, solver: Solver) -> Findings:
        return transient(self.rig, self.drive, self.stages, solver)

    def error_db(self, value: Solved) -> tuple[float, float]:
        return self.score(value.output).error_db, self.gain

    def excerpt(self, solver: Solver) -> Array:
        length = _EXCERPT_CYCLES / self.stimulus.bandwidth
        short = self.drive.around(sum(self.stimulus.busiest(length / 10)) / 2, length)
        output = transient(self.rig, short, (), solver).value.output
        return output(np.linspace(short.start, short.signal.stop - length / 100, 500))

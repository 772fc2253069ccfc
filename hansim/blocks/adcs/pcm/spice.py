"""The spice engine: netlists/pcm.cir on an exact clock, solved until it converges."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import InputError
from hansim.base.findings import Findings
from hansim.base.wording import option
from hansim.blocks.adcs.pcm.sampling import LATCHES_FROM, LATCHES_UNTIL, TRACKS_FROM
from hansim.blocks.adcs.pcm.settings import SamplerSettings, code_place
from hansim.fidelity.comparison import Comparison
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform
from hansim.spice.builtin import builtin_netlist
from hansim.spice.clocks import rows_at_edges, with_clocks
from hansim.spice.deck import SolverSettings
from hansim.spice.netlist import number
from hansim.spice.rawfile import RawPlot
from hansim.spice.solve import Solver, SpiceCase
from hansim.spice.sources import as_steady, with_waveform

_VALUES = ("sample_rate", "bits", "full_scale", "Ron", "Chold", "Rleak")
# Each rung's share of the longest step, and its tolerance.
_RUNGS = ((1, 1e-4), (0.4, 1e-5), (0.15, 1e-6), (0.06, 1e-7))
_EDGE = 1e-5
_EXCERPT_SAMPLES = 60
_MOST_SAMPLES = 30_000
_ALLOWED_SECONDS_PER_STEP = 5e-4


@dataclass(frozen=True, eq=False)
class SamplerCase(SpiceCase):
    """A run's value is the volts held at `times`, and their codes, which `score` takes."""

    pcm: SamplerSettings
    stimulus: Stimulus
    times: Array
    score: Callable[[Array], Comparison]

    def ladder(self) -> Sequence[SolverSettings]:
        if len(self.times) > _MOST_SAMPLES:
            raise InputError(
                f"The spice engine takes at most {_MOST_SAMPLES:,} samples. Set "
                f"{option('duration')} under {_MOST_SAMPLES / self.pcm.sample_rate:.3g}, or use "
                "the fast engine."
            )
        period = 1 / self.pcm.sample_rate
        # An error in a steep droop changes only the gain, which the solver check hardly sees.
        over_droop = max(self.pcm.Rleak * self.pcm.Chold / 40, period / 1000)
        step = min(0.05 * period, 0.01 / self.pcm.bandwidth, over_droop)
        return [
            SolverSettings(float(f"{share * step:.2g}"), f"method=gear reltol={tolerance:g}")
            for share, tolerance in _RUNGS
        ]

    def whole(self, solver: Solver) -> Findings:
        return _run(self.pcm, self.stimulus.waveform, self.times, solver)

    def error_db(self, value: tuple[Array, Array]) -> tuple[float, float]:
        return self.score(value[1]).referred(self.stimulus)

    def excerpt(self, solver: Solver) -> Array:
        """The quantiser would turn the least change into a whole LSB, so its input is compared."""
        start, stop = self.stimulus.busiest(_EXCERPT_SAMPLES / self.pcm.sample_rate)
        u, some = self.stimulus.waveform, self.times[(self.times >= start) & (self.times <= stop)]
        held, _ = _run(self.pcm, u, some, solver).value
        return held - u(some)


def _run(pcm: SamplerSettings, u: Waveform, times: Array, solver: Solver) -> Findings:
    period = 1 / pcm.sample_rate
    zero, edge = times[0] + TRACKS_FROM * period, _EDGE * period
    seconds = round(times[-1] + 0.4 * period - zero, 12)
    # A switch acts half-way through its clock's edge.
    phases = np.array([TRACKS_FROM, 0, LATCHES_FROM, LATCHES_UNTIL])
    edges = np.maximum((times - zero)[:, None] + period * phases - edge / 2, 0)
    levels = np.tile([[1, 0], [0, 0], [0, 1], [0, 0]], (len(times), 1))

    values = {name: getattr(pcm, name) for name in _VALUES} | {"place": code_place(pcm)}
    netlist = builtin_netlist("pcm").with_params(values).without(".options", "Vtrack", "Vlatch")
    netlist = with_clocks(netlist, "clock", ("track", "latch"), edges.ravel(), levels, edge)
    netlist = netlist.plus(f".ic v(held)={number(u(zero))} v(kept)=0")
    step = solver.settings.max_step
    netlist = with_waveform(as_steady(netlist, "Vin"), "Vin", u, zero, zero + seconds, step)

    def read(plot: RawPlot) -> tuple[Array, Array]:
        solved, held, kept = plot.read("time", "v(held)", "v(kept)")
        latched = rows_at_edges(solved, edges[:, 1:].ravel(), edge)[2::3]
        return held[latched], np.rint(kept[latched])

    allowed = _ALLOWED_SECONDS_PER_STEP * seconds / step
    return solver.run(
        netlist, seconds, ["v(held)", "v(kept)"], read, allowed, zero, (zero, zero + seconds)
    )

"""The spice engine: netlists/pcm.cir on an exact clock, solved until it converges."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import InputError
from hansim.blocks.adcs.pcm.sampling import LATCHES_FROM, LATCHES_UNTIL, TRACKS_FROM
from hansim.model.job import Job
from hansim.model.result import Trace
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform
from hansim.spice.builtin import builtin_netlist
from hansim.spice.clocks import rows_at_edges, with_clocks
from hansim.spice.convergence import solve
from hansim.spice.deck import SolverSettings, transient_deck
from hansim.spice.netlist import number
from hansim.spice.runner import simulate
from hansim.spice.sources import as_steady, with_waveform
from hansim.spice.vectors import node_vector, read_trace

if TYPE_CHECKING:
    from hansim.systems.pcm import Pcm

_VALUES = ("sample_rate", "bits", "full_scale", "Ron", "Chold", "Rleak")
# Each rung's share of the longest step, and its tolerance.
_RUNGS = ((1, 1e-4), (0.4, 1e-5), (0.15, 1e-6), (0.06, 1e-7))
_EDGE = 1e-5
_EXCERPT_SAMPLES = 60
_MOST_SAMPLES = 30_000
_ALLOWED_SECONDS_PER_STEP = 5e-4


@dataclass(frozen=True, eq=False)
class _Run:
    held: Array
    codes: Array
    traces: Mapping[str, Trace]
    files: Mapping[str, bytes]
    warnings: tuple[str, ...]


def convert_in_spice(
    pcm: "Pcm", stimulus: Stimulus, times: Array, job: Job, error_db: Callable[[Array], float]
) -> tuple[Array, Array]:
    """The volts that were held at `times`, and their codes. `error_db` scores the codes."""
    if len(times) > _MOST_SAMPLES:
        raise InputError(
            f"The spice engine takes at most {_MOST_SAMPLES:,} samples. Set --duration under "
            f"{_MOST_SAMPLES / pcm.sample_rate:.3g}, or use the fast engine."
        )

    def whole(settings: SolverSettings) -> tuple[_Run, float]:
        run = _run(pcm, stimulus.waveform, times, settings, job.save, "ngspice")
        return run, error_db(run.codes)

    # The quantiser would turn the least change into a whole LSB, so its input is compared.
    def excerpt(settings: SolverSettings) -> Array:
        start, stop = stimulus.busiest(_EXCERPT_SAMPLES / pcm.sample_rate)
        some = times[(times >= start) & (times <= stop)]
        run = _run(pcm, stimulus.waveform, some, settings, (), "ngspice, checking the solver")
        return run.held - stimulus.waveform(some)

    step = min(0.05 / pcm.sample_rate, 0.01 / pcm.bandwidth)
    ladder = [
        SolverSettings(float(f"{share * step:.2g}"), f"method=gear reltol={tolerance:g}")
        for share, tolerance in _RUNGS
    ]
    run = solve(job, ladder, whole, excerpt)
    job.traces.update(run.traces)
    job.files.update(run.files)
    job.warnings += run.warnings
    return run.held, run.codes


def _run(
    pcm: "Pcm",
    u: Waveform,
    times: Array,
    settings: SolverSettings,
    save: tuple[str, ...],
    label: str,
) -> _Run:
    period = 1 / pcm.sample_rate
    zero, edge = times[0] + TRACKS_FROM * period, _EDGE * period
    seconds = round(times[-1] + 0.4 * period - zero, 12)
    # A switch acts half-way through its clock's edge.
    phases = np.array([TRACKS_FROM, 0, LATCHES_FROM, LATCHES_UNTIL])
    edges = np.maximum((times - zero)[:, None] + period * phases - edge / 2, 0)
    levels = np.tile([[1, 0], [0, 0], [0, 1], [0, 0]], (len(times), 1))

    values = {name: getattr(pcm, name) for name in _VALUES} | {"place": pcm._place()}
    netlist = builtin_netlist("pcm").with_params(values).without(".options", "Vtrack", "Vlatch")
    saved = [node_vector(netlist, node) for node in save]
    netlist = with_clocks(netlist, "clock", ("track", "latch"), edges.ravel(), levels, edge)
    netlist = netlist.plus(f".ic v(held)={number(u(zero))} v(kept)=0")
    netlist = with_waveform(
        as_steady(netlist, "Vin"), "Vin", u, zero, zero + seconds, settings.max_step
    )
    deck = transient_deck(netlist, seconds, settings, ["v(held)", "v(kept)", *saved])
    timeout = pcm._timeout(_ALLOWED_SECONDS_PER_STEP / settings.max_step, seconds)
    with simulate(deck, timeout, label) as run:
        solved, held, kept = run.plot.read("time", "v(held)", "v(kept)")
        latched = rows_at_edges(solved, edges[:, 1:].ravel(), edge)[2::3]
        span = (zero, zero + seconds)
        traces = {vector: read_trace(run.plot, vector, zero, span) for vector in saved}
        return _Run(held[latched], np.rint(kept[latched]), traces, deck.files(), run.warnings)

"""Run a few channels of netlists/rmpi.cir in one ngspice process.

In the deck each window takes one period more than on the record's clock: its reset comes first.
"""

from dataclasses import dataclass, replace

import numpy as np

from hansim.base.compiled import Array
from hansim.base.findings import Findings, Trace
from hansim.blocks.adcs.rmpi.bank import Bank, Drive, Readout
from hansim.spice.builtin import builtin_netlist
from hansim.spice.clocks import rows_at_edges, with_clocks
from hansim.spice.deck import SolverSettings
from hansim.spice.netlist import Netlist, number
from hansim.spice.solve import Solver
from hansim.spice.sources import with_table
from hansim.spice.vectors import node_vector

_DEMONSTRATION = ("Vxp", "Vxn", "Vreset", "Vrun", "Vsample", "Vevaluate", "Vplus1", "Vminus1")
# As the channel subcircuit names the bank's HALF_PARTS.
_HALF_NAMES = ("Cs", "Cf", "Roff", "Ileak", "q")
# A clock edge as a share of the largest time step, so that a tighter solver sharpens it too.
_EDGE = 1e-3
# The reset's release starts the leakage, so its time matters far more.
_RESET_EDGE = 1e-5
# Periods by which the clocks lag the input's table, so that samples are taken where it is level.
_LAG = 0.25
_ALLOWED_SECONDS_PER_STEP = 0.1


@dataclass(frozen=True, eq=False)
class ChannelRun:
    """`outputs` is indexed [window, channel, step]. The traces' time 0 ends the first reset."""

    outputs: Array
    saturated: np.ndarray
    traces: dict[str, Trace]

    @property
    def readout(self) -> Readout:
        return Readout(self.outputs[:, :, -1], self.saturated)


def run_channels(bank: Bank, drive: Drive, solver: Solver) -> Findings:
    """Findings whose value is a `ChannelRun`."""
    windows, channels, steps = drive.spread().chips.shape
    netlist = _channels(bank, own_inputs=drive.inputs.shape[1] > 1)
    saved = [node_vector(netlist, node) for node in solver.save]
    settings = solver.settings
    # Indexed [window, period, phase]. Period 0 is the reset, and the last time is the readout.
    periods = np.arange(windows * (steps + 1)).reshape(windows, steps + 1, 1)
    starts = (periods + _LAG + np.array([0, 0.5])) * bank.period
    ends = (periods[:, 1:, 0] + 1 + _LAG) * bank.period
    netlist = _with_clocks(_with_inputs(netlist, drive, bank.period), drive, starts, settings)
    outputs = [f"v(y{channel + 1})" for channel in range(channels)]
    vectors, allowed = [*outputs, *saved], _ALLOWED_SECONDS_PER_STEP * windows * steps
    found = replace(solver, save=()).run(
        netlist, float(ends[-1, -1]), vectors, lambda plot: plot.read("time", *vectors), allowed
    )
    times, *values = found.value
    edge = _EDGE * settings.max_step
    rows_at_edges(times, starts.ravel()[1:], edge)
    rows = rows_at_edges(times, ends.ravel(), edge).reshape(ends.shape)
    firsts = rows_at_edges(times, starts[:, 1, 0], edge)
    inside = [slice(first, last + 1) for first, last in zip(firsts, rows[:, -1], strict=True)]
    y = np.array(values[:channels])
    clock = np.concatenate(
        [times[span] - (n + 1 + _LAG) * bank.period for n, span in enumerate(inside)]
    )
    run = ChannelRun(
        y[:, rows].transpose(1, 0, 2),
        np.array([np.abs(y[:, span]).max(axis=1) >= bank.swing for span in inside]),
        {
            vector: Trace(clock, np.concatenate([trace[span] for span in inside]))
            for vector, trace in zip(saved, values[channels:], strict=True)
        },
    )
    return replace(found, value=run)


def _channels(bank: Bank, own_inputs: bool) -> Netlist:
    netlist = builtin_netlist("rmpi").without(".options", "X1", *_DEMONSTRATION)
    cards = []
    for n, (halves, (gain, offset)) in enumerate(zip(bank.halves, bank.opamps, strict=True), 1):
        values = {
            f"{name}{side}": value
            for side, parts in zip("pn", halves, strict=True)
            for name, value in zip(_HALF_NAMES, parts, strict=True)
        } | {"gain": gain, "offset": offset}
        source = n if own_inputs else 1
        cards.append(
            f"X{n} xp{source} xn{source} y{n} plus{n} minus{n} sample evaluate reset run gate "
            f"channel {' '.join(f'{name}={number(value)}' for name, value in values.items())}"
        )
    return netlist.with_params({"Ron": bank.Ron, "swing": bank.swing}).plus(*cards)


def _with_inputs(netlist: Netlist, drive: Drive, period: float) -> Netlist:
    """Each sample is held level for half a period around the edge that takes it."""
    _, sources, steps = drive.inputs.shape
    inputs = np.broadcast_to(drive.inputs, (len(drive.spread().chips), sources, steps))
    samples = np.pad(inputs, ((0, 0), (0, 0), (1, 0))).transpose(0, 2, 1).reshape(-1, sources)
    held = np.pad(np.repeat(samples / 2, 2, axis=0), ((1, 0), (0, 0)))
    ports = [f"%vd(x{side}{n + 1} 0)" for side in "pn" for n in range(sources)]
    return with_table(netlist, "input", ports, period / 2, np.hstack([held, -held]), digits=15)


def _with_clocks(
    netlist: Netlist, drive: Drive, starts: Array, settings: SolverSettings
) -> Netlist:
    chips = np.pad(drive.spread().chips, ((0, 0), (0, 0), (1, 0)), "edge").transpose(0, 2, 1)
    channels = chips.shape[2]
    sampling = np.zeros((*starts.shape, 1), bool)
    sampling[:, :, 0] = True
    plus, minus = (sampling & (side * chips[:, :, None] > 0) for side in (1, -1))
    levels = np.concatenate([sampling, ~sampling, plus, minus], axis=3)
    nodes = [f"{name}{n + 1}" for name in ("plus", "minus") for n in range(channels)]
    netlist = with_clocks(
        netlist,
        "phases",
        ["sample", "evaluate", *nodes],
        np.append(0, starts.ravel()[1:]),
        levels.reshape(starts.size, -1),
        _EDGE * settings.max_step,
    )
    # The reset takes the second half of its period, and so ends as an evaluation does.
    times = np.column_stack([starts[:, 0, 1], starts[:, 1, 0]]).ravel()
    resetting = np.arange(len(times))[:, None] % 2 == np.array([0, 1])
    edge = _RESET_EDGE * settings.max_step
    return with_clocks(
        netlist, "resets", ["reset", "run"], np.append(0, times[1:]), resetting, edge
    )

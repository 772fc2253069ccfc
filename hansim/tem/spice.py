"""The spice engine: netlists/asdm.cir with a system's values, solved until it converges."""

import functools
from dataclasses import replace
from typing import TYPE_CHECKING

from hansim.core.compiled import Array
from hansim.core.errors import InputError
from hansim.core.job import Job
from hansim.core.stimulus import Stimulus
from hansim.fidelity.score import compare
from hansim.spice.builtin import builtin_netlist
from hansim.spice.convergence import solve
from hansim.spice.deck import SolverSettings
from hansim.spice.diode import with_diode
from hansim.spice.netlist import number
from hansim.spice.noise import with_noise
from hansim.spice.opamp import OpAmp, with_opamp
from hansim.tem.checks import require_nyquist
from hansim.tem.circuit import Circuit
from hansim.tem.decoding import edge_loss
from hansim.tem.encoding import Encoding, close_up_span, lead_in, require_headroom

if TYPE_CHECKING:
    from hansim.tem.system import Tem

# On the first rung, chgtol keeps the solver from resolving picocoulombs that do not move an edge.
LADDER = (
    SolverSettings(20e-6, "reltol=1e-6 chgtol=3e-9"),
    SolverSettings(10e-6, "reltol=3e-7 chgtol=1e-9"),
    SolverSettings(5e-6, "reltol=1e-7 chgtol=1e-10"),
    SolverSettings(2e-6, "reltol=1e-8 chgtol=1e-10"),
)
_NOISE_STEP = 10e-6
_EXCERPT_SCORED_CYCLES = 36
_MOST_EDGES = 400_000
_ALLOWED_SECONDS_PER_SECOND = 400


def build_circuit(tem: "Tem") -> Circuit:
    """The built-in netlist with this system's parts."""
    netlist = builtin_netlist("asdm").without(".options")
    parts = {name: value for name, value in tem.params.items() if name.lower() in netlist.params()}
    netlist = netlist.with_params(parts).plus(f".temp {number(tem.temperature)}")
    for instance, opamp in _opamps(tem).items():
        netlist = with_opamp(netlist, instance, opamp, tem.supply)
    netlist = with_diode(with_diode(netlist, "D1", tem.D1), "D2", tem.D2)
    timeout = functools.partial(tem._timeout, _ALLOWED_SECONDS_PER_SECOND)
    return Circuit(netlist, tem.supply, tem.bandwidth, timeout)


def encode_in_spice(tem: "Tem", stimulus: Stimulus, job: Job) -> Encoding:
    circuit = build_circuit(tem)
    idle = circuit.idle(LADDER[1])
    require_headroom(stimulus, idle.level * tem.Ra1 / tem.Ra2)
    if 2 * idle.frequency * stimulus.signal.duration > _MOST_EDGES:
        raise InputError(
            f"The circuit idles at {idle.frequency:.4g} Hz, and the spice engine takes at most "
            f"{_MOST_EDGES:,} edges. Set --duration under {_MOST_EDGES / 2 / idle.frequency:.3g}."
        )

    def run(span: tuple[float, float], settings: SolverSettings, label: str) -> Encoding:
        whole = span == (stimulus.start, stimulus.stop)
        encoding = (_noisy(circuit, tem, span, job.seed) if tem.noise else circuit).encode(
            stimulus.waveform,
            span,
            settings,
            idle,
            label,
            close_up_span(stimulus, idle.frequency) if whole and not job.brief else None,
            job.save if whole else (),
        )
        require_nyquist(encoding.events.times, tem.bandwidth, span)
        return encoding

    # The spline adds no error of its own, so the check is of the solver whatever the decoder.
    def whole(settings: SolverSettings) -> tuple[Encoding, float]:
        encoding = run((stimulus.start, stimulus.stop), settings, "ngspice")
        decoded = tem._decode(encoding.events, idle.frequency, "spline")
        return encoding, compare(stimulus, decoded).error_db

    def excerpt(settings: SolverSettings) -> Array:
        edge = edge_loss(tem.bandwidth)
        start, stop = stimulus.busiest(2 * edge + _EXCERPT_SCORED_CYCLES / tem.bandwidth)
        events = run((start, stop), settings, "ngspice, checking the solver").events
        decoded = tem._decode(events, idle.frequency, "spline")
        return compare(stimulus, decoded, stimulus.grid(start + edge, stop - edge)).error

    return solve(job, _ladder(tem), whole, excerpt)


def _ladder(tem: "Tem") -> list[SolverSettings]:
    """Steps shrink for a wider band, and for noise, which the solver must not step over.

    With noise the first rung never converges: edges that drift by a microsecond meet other noise.
    """
    scale = min(1.0, 300 / tem.bandwidth, 0.25 if tem.noise else 1.0)
    return [replace(rung, max_step=scale * rung.max_step) for rung in LADDER[tem.noise :]]


def _opamps(tem: "Tem") -> dict[str, OpAmp]:
    return {"XU1": tem.U1, "XU2": tem.U2, "XU3": tem.U3}


def _noisy(circuit: Circuit, tem: "Tem", span: tuple[float, float], seed: int) -> Circuit:
    resistors = {
        k: v for k, v in tem.params.items() if tem.describe()[k].unit == "Ω" and "." not in k
    }
    duration = span[1] - span[0] + 2 * lead_in(tem.bandwidth)
    netlist = with_noise(
        circuit.netlist, resistors, _opamps(tem), tem.temperature, duration, _NOISE_STEP, seed
    )
    return replace(circuit, netlist=netlist)

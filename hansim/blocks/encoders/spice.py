"""The spice engine: netlists/asdm.cir with a system's values, solved until it converges."""

import functools
import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from hansim.base.compiled import Array
from hansim.blocks.decoders.checks import require_nyquist
from hansim.blocks.decoders.decoding import edge_loss
from hansim.blocks.encoders.circuit import Circuit
from hansim.blocks.encoders.encoding import (
    Encoding,
    close_up_span,
    require_few_edges,
    require_headroom,
)
from hansim.blocks.encoders.own import OwnEncoder
from hansim.blocks.encoders.own_circuit import OwnCircuit, require_range
from hansim.fidelity.score import Comparison, compare
from hansim.model.job import Job
from hansim.signals.stimulus import Stimulus
from hansim.spice.builtin import builtin_netlist
from hansim.spice.convergence import solve, with_looser_retries
from hansim.spice.deck import SolverSettings
from hansim.spice.diode import with_diode
from hansim.spice.noise import with_noise
from hansim.spice.opamp import OpAmp, with_opamp
from hansim.spice.parts import element_values
from hansim.spice.settings import at_temperature, without_options
from hansim.spice.vendor import with_vendor_model

if TYPE_CHECKING:
    from hansim.systems.tem import Tem

# On the first rung, chgtol keeps the solver from resolving picocoulombs that do not move an edge.
LADDER = (
    SolverSettings(20e-6, "reltol=1e-6 chgtol=3e-9"),
    SolverSettings(10e-6, "reltol=3e-7 chgtol=1e-9"),
    SolverSettings(5e-6, "reltol=1e-7 chgtol=1e-10"),
    SolverSettings(2e-6, "reltol=1e-8 chgtol=1e-10"),
)
_CHECKING = "ngspice, checking the solver"
_NOISE_STEP = 10e-6
_EXCERPT_SCORED_CYCLES = 36
_MOST_EDGES = 400_000
_ALLOWED_SECONDS_PER_SECOND = 400


def build_circuit(tem: "Tem") -> Circuit:
    """The user's netlist or the built-in one, with this system's parts."""
    if tem._own:
        return _own_circuit(tem, tem._own)
    netlist = builtin_netlist("asdm").without(".options")
    parts = {name: value for name, value in tem.params.items() if name.lower() in netlist.params()}
    netlist = at_temperature(netlist.with_params(parts), tem.temperature)
    if tem._vendor:
        netlist = with_vendor_model(netlist, tem._vendor)
    else:
        for instance, opamp in _opamps(tem).items():
            netlist = with_opamp(netlist, instance, opamp, tem.supply)
    netlist = with_diode(with_diode(netlist, "D1", tem.D1), "D2", tem.D2)
    timeout = functools.partial(tem._timeout, _ALLOWED_SECONDS_PER_SECOND)
    return Circuit(netlist, tem.bandwidth, timeout)


# The circuit remembers the runs that measured its rate.
@functools.lru_cache(maxsize=16)
def _own_circuit(tem: "Tem", own: OwnEncoder) -> OwnCircuit:
    netlist = without_options(own.edited, "reltol", "chgtol", "trtol")
    netlist = at_temperature(netlist, tem.temperature)
    timeout = functools.partial(tem._timeout, _ALLOWED_SECONDS_PER_SECOND)
    return OwnCircuit(netlist, tem.bandwidth, timeout, own.source, own.probe, None).started()


def encode_in_spice(tem: "Tem", stimulus: Stimulus, job: Job) -> Encoding:
    circuit = build_circuit(tem)
    ladder = ladder_for(tem)
    if not tem._own_circuit():
        return _solved(tem, circuit, ladder, stimulus, job)
    if tem._vendor and tem.noise:
        job.warnings.append(
            "A vendor's model makes no noise in a transient run. The op-amps' is set by U*.en and "
            "U*.corner, which are the LF256's unless you give your part's."
        )
    return with_looser_retries(job, ladder, lambda it: _solved(tem, circuit, it, stimulus, job))


def _solved(
    tem: "Tem", circuit: Circuit, ladder: list[SolverSettings], stimulus: Stimulus, job: Job
) -> Encoding:
    # The idle run is short, so an unknown circuit can have it at settings that any one needs.
    idle = circuit.idle(ladder[-2] if tem._own else ladder[1] if tem._vendor else LADDER[1])
    if not tem._own:
        require_headroom(stimulus, idle.level * tem.Ra1 / tem.Ra2)
    require_few_edges(stimulus, idle.frequency, "spice", _MOST_EDGES)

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
        if tem._own:
            require_range(stimulus, encoding.events, idle.frequency)
        require_nyquist(encoding.events.times, tem.bandwidth, span)
        return encoding

    # The spline adds no error of its own, so the check is of the solver whatever the decoder.
    def scored(encoding: Encoding, times: Array | None = None) -> Comparison:
        return compare(stimulus, tem._decode(encoding.events, idle.frequency, "spline"), times)

    def whole(settings: SolverSettings) -> tuple[Encoding, float]:
        encoding = run((stimulus.start, stimulus.stop), settings, "ngspice")
        return encoding, scored(encoding).error_db

    edge = edge_loss(tem.bandwidth)
    length = 2 * edge + _EXCERPT_SCORED_CYCLES / tem.bandwidth

    def excerpt(settings: SolverSettings) -> Array:
        start, stop = stimulus.busiest(length)
        encoding = run((start, stop), settings, _CHECKING)
        return scored(encoding, stimulus.grid(start + edge, stop - edge)).error

    def worst_part(encoding: Encoding, settings: SolverSettings) -> tuple[Array, Array]:
        found = scored(encoding)
        middle = found.times[np.abs(found.error).argmax()]
        start = max(min(middle - length / 2, stimulus.stop - length), stimulus.start)
        again = scored(run((start, min(start + length, stimulus.stop)), settings, _CHECKING))
        shared = (found.times >= again.times[0]) & (found.times <= again.times[-1])
        times = found.times[shared]
        error = found.fit.corrected(again.decoded)(times) - stimulus.waveform(times)
        return found.error[shared], error

    return solve(job, ladder, whole, excerpt, worst_part)


def ladder_for(tem: "Tem") -> list[SolverSettings]:
    """Steps shrink for a wider band, and for noise, which the solver must not step over.

    With noise the first rung never converges: edges that drift by a microsecond meet other noise.
    """
    ladder = _own_circuit(tem, tem._own).ladder() if tem._own else LADDER
    longest = LADDER[0].max_step * min(300 / tem.bandwidth, 0.25 if tem.noise else math.inf)
    scale = min(1.0, longest / ladder[0].max_step)
    return [replace(rung, max_step=scale * rung.max_step) for rung in ladder[tem.noise :]]


def _opamps(tem: "Tem") -> dict[str, OpAmp]:
    return {} if tem._own else {"XU1": tem.U1, "XU2": tem.U2, "XU3": tem.U3}


def _noisy(circuit: Circuit, tem: "Tem", span: tuple[float, float], seed: int) -> Circuit:
    resistors = {card.name: ohms for card, ohms in element_values(circuit.netlist, "r") if ohms > 0}
    duration = span[1] - span[0] + 2 * circuit.lead
    netlist = with_noise(
        circuit.netlist, resistors, _opamps(tem), tem.temperature, duration, _NOISE_STEP, seed
    )
    return circuit.with_netlist(netlist)

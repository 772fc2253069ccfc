"""The spice engine: a built-in netlist with an encoder's values, or a user's own netlist."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hansim.base.compiled import Array
from hansim.base.findings import Findings
from hansim.blocks.decoders.checks import require_nyquist
from hansim.blocks.decoders.decoding import decode_events, edge_loss
from hansim.blocks.encoders.circuit import Circuit, Idle, MicropowerCircuit
from hansim.blocks.encoders.encoding import Encoding, close_up_span, require_few_edges
from hansim.blocks.encoders.inner_noise import with_inner_noise
from hansim.blocks.encoders.micropower import (
    MICROPOWER,
    chip_tolerances,
    micropower_netlist,
    noisy_inputs,
)
from hansim.blocks.encoders.own import OwnEncoder
from hansim.blocks.encoders.own_circuit import OwnCircuit
from hansim.blocks.encoders.settings import (
    EncoderSettings,
    measured_opamp,
    micropower_parts,
    own_netlist,
    swapped_circuit,
)
from hansim.blocks.encoders.vendor_circuit import VendorCircuit
from hansim.fidelity.comparison import Comparison, compare
from hansim.signals.events import Events
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform
from hansim.spice.builtin import builtin_with
from hansim.spice.deck import SolverSettings
from hansim.spice.diode import with_diode
from hansim.spice.netlist import Netlist
from hansim.spice.noise import with_noise
from hansim.spice.opamp import OpAmp, opamp_tolerances, with_opamp
from hansim.spice.parts import element_values
from hansim.spice.settings import at_temperature, without_options
from hansim.spice.solve import Solver, SpiceCase
from hansim.spice.vendor import with_vendor_model

_NOISE_STEP = 10e-6
_EXCERPT_SCORED_CYCLES = 36
_MOST_EDGES = 400_000
_NOT_STARTED = Idle(0.0, 0.0)


def builtin_circuit(encoder: EncoderSettings) -> Netlist:
    """With its passives and its supply, which are what a schematic shows."""
    parts = micropower_parts(encoder)
    netlist = micropower_netlist(parts) if parts else builtin_with("asdm", encoder.params)
    return at_temperature(netlist.without(".options"), encoder.temperature)


def builtin_name(encoder: EncoderSettings) -> str:
    return MICROPOWER if micropower_parts(encoder) else "asdm"


def builtin_spreads(encoder: EncoderSettings) -> dict[str, str]:
    """The tolerances of a built-in circuit's active parts."""
    parts = micropower_parts(encoder)
    return chip_tolerances(parts) if parts else opamp_tolerances(encoder.params)


def build_circuit(encoder: EncoderSettings, timeout: float | None = None) -> Circuit:
    """The user's netlist or the built-in one, with this encoder's parts."""
    swapped = swapped_circuit(encoder)
    if isinstance(swapped, OwnEncoder):
        return _own_circuit(swapped, encoder.temperature, encoder.bandwidth, timeout)
    netlist, measured = builtin_circuit(encoder), measured_opamp(encoder)
    if parts := micropower_parts(encoder):
        ratio, middle = parts.Ru / parts.Rz, parts.supply / 2
        return MicropowerCircuit(
            netlist, encoder.bandwidth, timeout, input_ratio=ratio, middle=middle
        )
    kind: Callable[..., Circuit] = Circuit
    if swapped and not measured:
        netlist = with_vendor_model(netlist, swapped)
        kind = functools.partial(VendorCircuit, model=swapped, encoder=encoder)
    else:
        for instance, opamp in _opamps(encoder).items():
            figures = measured.macromodel() if measured else opamp
            netlist = with_opamp(netlist, instance, figures, encoder.supply)
    netlist = with_diode(with_diode(netlist, "D1", encoder.D1), "D2", encoder.D2)
    return kind(netlist, encoder.bandwidth, timeout, input_ratio=encoder.Ra1 / encoder.Ra2)


# The circuit remembers the runs that measured its rate.
@functools.lru_cache(maxsize=16)
def _own_circuit(
    own: OwnEncoder, temperature: float, bandwidth: float, timeout: float | None
) -> OwnCircuit:
    netlist = at_temperature(without_options(own.edited, "reltol", "chgtol", "trtol"), temperature)
    return OwnCircuit(netlist, bandwidth, timeout, own.source, own.probe, None).started()


def _opamps(encoder: EncoderSettings) -> dict[str, OpAmp]:
    if own_netlist(encoder):
        return {}
    if parts := micropower_parts(encoder):
        return noisy_inputs(parts)
    return {"XU1": encoder.U1, "XU2": encoder.U2, "XU3": encoder.U3}


@dataclass(frozen=True, eq=False)
class EncoderCase(SpiceCase):
    """It is scored through `decode`, or else the spline, which adds no error of its own."""

    encoder: EncoderSettings
    circuit: Circuit
    stimulus: Stimulus
    seed: int
    brief: bool
    idle: Idle = _NOT_STARTED
    decode: Callable[[Events], Waveform] | None = None

    def ladder(self) -> Sequence[SolverSettings]:
        return self.circuit.ladder(self.encoder.noise)

    def started(self, solver: Solver) -> Self:
        settings = self.circuit.idle_settings(self.ladder())
        idle = self.circuit.idle(replace(solver, settings=settings))
        self.circuit.require_headroom(self.stimulus, idle)
        require_few_edges(self.stimulus, idle.frequency, "spice", _MOST_EDGES)
        return replace(self, idle=idle)

    def whole(self, solver: Solver) -> Findings:
        close_up = None if self.brief else close_up_span(self.stimulus, self.idle.frequency)
        return self._run((self.stimulus.start, self.stimulus.stop), solver, close_up)

    def error_db(self, value: Encoding) -> tuple[float, float]:
        return self.stimulus.referred(self._scored(value).error_db)

    def excerpt(self, solver: Solver) -> Array:
        start, stop = self.stimulus.busiest(self._excerpt_length)
        edge = edge_loss(self.encoder.bandwidth)
        times = self.stimulus.grid(start + edge, stop - edge)
        return self._scored(self._run((start, stop), solver).value, times).error

    def worst_part(self, value: Encoding, solver: Solver) -> tuple[Array, Array]:
        stimulus, length, found = self.stimulus, self._excerpt_length, self._scored(value)
        middle = found.times[np.abs(found.error).argmax()]
        start = max(min(middle - length / 2, stimulus.stop - length), stimulus.start)
        again = self._scored(self._run((start, min(start + length, stimulus.stop)), solver).value)
        shared = (found.times >= again.times[0]) & (found.times <= again.times[-1])
        times = found.times[shared]
        error = found.fit.corrected(again.decoded)(times) - stimulus.waveform(times)
        return found.error[shared], error

    @property
    def _excerpt_length(self) -> float:
        bandwidth = self.encoder.bandwidth
        return 2 * edge_loss(bandwidth) + _EXCERPT_SCORED_CYCLES / bandwidth

    def _run(
        self, span: tuple[float, float], solver: Solver, close_up: tuple[float, float] | None = None
    ) -> Findings:
        circuit = self._noisy(span) if self.encoder.noise else self.circuit
        found = circuit.encode(self._input.value, span, solver, self.idle, close_up)
        circuit.require_range(self.stimulus, found.value)
        require_nyquist(found.value.events.times, self.encoder.bandwidth, span)
        return replace(found, warnings=(*found.warnings, *self._input.warnings))

    @functools.cached_property
    def _input(self) -> Findings:
        if self.encoder.noise and own_netlist(self.encoder):
            return with_inner_noise(self.circuit, self.idle, self.stimulus.waveform, self.seed)
        return Findings(self.stimulus.waveform)

    def _scored(self, encoding: Encoding, times: Array | None = None) -> Comparison:
        events, bandwidth = encoding.events, self.encoder.bandwidth
        decoded = self.decode(events) if self.decode else decode_events(events, bandwidth, "spline")
        return compare(self.stimulus, decoded, times)

    def _noisy(self, span: tuple[float, float]) -> Circuit:
        netlist, encoder = self.circuit.netlist, self.encoder
        resistors = {card.name: ohms for card, ohms in element_values(netlist, "r") if ohms > 0}
        duration = span[1] - span[0] + 2 * self.circuit.lead
        noisy = with_noise(
            netlist,
            resistors,
            _opamps(encoder),
            encoder.temperature,
            duration,
            _NOISE_STEP,
            self.seed,
        )
        return self.circuit.with_netlist(noisy)

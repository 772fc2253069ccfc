"""The time encoder as a system: its parameters, and one run from signal to scores."""

from collections.abc import Mapping
from typing import Any, ClassVar

from hansim.base.errors import InputError
from hansim.base.parameters import choice, flag, group, quantity
from hansim.blocks.decoders.checks import require_nyquist
from hansim.blocks.decoders.decoding import DECODERS, decode_events, shortest_span
from hansim.blocks.encoders import charts
from hansim.blocks.encoders.encoding import Encoding
from hansim.blocks.encoders.fast.engine import encode_fast
from hansim.blocks.encoders.ideal import encode_ideal
from hansim.blocks.encoders.metrics import measure_events, measure_sensitive
from hansim.blocks.encoders.spice import encode_in_spice
from hansim.blocks.encoders.swappable import Swappable
from hansim.fidelity.score import compare, measure, scored_result
from hansim.model.job import Job
from hansim.model.result import Result
from hansim.model.system import REAL_PARTS, SPICE_ONLY
from hansim.model.tradeoff import Tradeoff
from hansim.signals.events import Events
from hansim.signals.signal import too_short
from hansim.signals.stimulus import InputRange, Stimulus
from hansim.signals.waveform import Waveform
from hansim.spice.builtin import builtin_value, builtin_with
from hansim.spice.diode import Diode
from hansim.spice.netlist import Netlist
from hansim.spice.opamp import OpAmp, opamp_tolerances

_IDEAL_ONLY = ("ideal",)
# The paper's amplitude bound c.
_AMPLITUDE = 0.3


def _part(name: str, unit: str, meaning: str) -> Any:
    return quantity(builtin_value("asdm", name), unit, meaning, engines=REAL_PARTS)


class Tem(Swappable):
    """The LF256 asynchronous sigma-delta modulator, and a decoder of its trigger times.

    For an encoder of your own, give its `netlist`, the `source` in it that the signal drives, and
    the node that switches as `probe`. Its parts and parameters then take the place of ours.
    For a vendor's op-amp in our circuit, give its file as `opamp`, and if need be its `subcircuit`
    and `pins`.
    """

    name: ClassVar[str] = "tem"
    engines: ClassVar[Mapping[str, float]] = {"spice": 60.0, "fast": 3600.0, "ideal": 3600.0}

    Rint: float = _part("Rint", "Ω", "the integrator's resistor")
    Cint: float = _part("Cint", "F", "the integrator's capacitor")
    Rin: float = _part("Rin", "Ω", "the Schmitt trigger's input resistor")
    Rfb: float = _part("Rfb", "Ω", "the Schmitt trigger's feedback resistor")
    Rclamp: float = _part("Rclamp", "Ω", "the resistor that feeds the diode clamp")
    Ra1: float = _part("Ra1", "Ω", "the summer's resistor from the input")
    Ra2: float = _part("Ra2", "Ω", "the summer's resistor from z")
    Ra3: float = _part("Ra3", "Ω", "the summer's resistor to ground")
    Ra4: float = _part("Ra4", "Ω", "the summer's feedback resistor")
    supply: float = _part("supply", "V", "the size of each of the two supplies")
    temperature: float = quantity(
        27, "°C", "for the diodes and thermal noise", -55, 150, REAL_PARTS
    )
    U1: OpAmp = group(OpAmp(), "the summer", REAL_PARTS)
    U2: OpAmp = group(OpAmp(), "the integrator", REAL_PARTS)
    U3: OpAmp = group(OpAmp(), "the Schmitt trigger", REAL_PARTS)
    D1: Diode = group(Diode(), "the clamp for a high z", REAL_PARTS)
    D2: Diode = group(Diode(), "the clamp for a low z", REAL_PARTS)
    noise: bool = flag(False, "add thermal and op-amp noise, drawn from the seed", SPICE_ONLY)
    b: float = quantity(0.6, "V", "the level of z: the ideal encoder's, and every decoder's scale")
    delta: float = quantity(0.17, "V", "the ideal trigger's threshold δ", engines=_IDEAL_ONLY)
    kappa: float = quantity(1e-3, "s", "the ideal integrator's constant κ", engines=_IDEAL_ONLY)
    bandwidth: float = quantity(300, "Hz", "the band of the input and the decoder", 1, 1e5)
    decoder: str = choice(DECODERS, "how trigger times become a signal")
    invert: bool = flag(False, "negate the decoded signal, as the circuit of Fig. 6 needs")

    def _netlists(self) -> dict[str, Netlist]:
        return {} if self._own_circuit() else {"asdm": builtin_with("asdm", self.params)}

    def _input_range(self) -> InputRange:
        return InputRange(self.bandwidth, _AMPLITUDE)

    def _tolerances(self, engine: str) -> dict[str, str]:
        if self._own:
            return self._own.tolerances()
        if engine == "ideal":
            # Each stands for two 2% parts: κ for Rint·Cint, and δ for Rin/Rfb.
            return {"kappa": "4% normal", "delta": "4% normal"}
        return super()._tolerances(engine) | opamp_tolerances(self.params)

    def _tradeoff(self, bandwidth: float) -> Tradeoff:
        return Tradeoff(settings={"bandwidth": bandwidth} if bandwidth > self.bandwidth else {})

    def _specs(self) -> list[str]:
        offset = f"offset_v={'nominal' if self._own else 0}±10mV"
        return ["gain=nominal±3%", offset, "snr_db>=60", "nyquist_margin_percent>=10"]

    def _run(self, stimulus: Stimulus, job: Job) -> Result:
        encoding = self._encode(stimulus, job)
        events, idle = encoding.events, encoding.idle_frequency
        trusted = job.nominal.metrics["idle_frequency_hz"] if job.nominal else idle
        comparison = compare(stimulus, self._decode(events, trusted))
        measure(job, comparison)
        measure_sensitive(job, self, comparison, events, trusted)
        measure_events(job, events, idle, self.bandwidth)
        if encoding.supply_power is not None:
            job.measure("supply_power_w", encoding.supply_power, "Supply power")
        if not job.brief:
            job.charts.append(charts.close_up(stimulus.waveform, encoding))
            job.charts.append(charts.intervals(events, self.bandwidth))
        return scored_result(job, comparison, events)

    def _encode(self, stimulus: Stimulus, job: Job) -> Encoding:
        """The trigger times from the job's engine, known to be dense enough to decode."""
        if stimulus.stop - stimulus.start < shortest_span(self.bandwidth):
            raise too_short(
                stimulus.signal,
                f"At a bandwidth of {self.bandwidth:g} Hz the decoder needs more than "
                f"{shortest_span(self.bandwidth):.3g} s, since it leaves out both ends.",
            )
        self._record_circuit(job)
        if job.engine == "ideal":
            encoding = encode_ideal(stimulus, self.b, self.kappa, self.delta, job.brief)
        elif job.engine == "fast":
            encoding = encode_fast(self, stimulus, job)
        else:
            encoding = encode_in_spice(self, stimulus, job)
        require_nyquist(encoding.events.times, self.bandwidth, (stimulus.start, stimulus.stop))
        job.warnings += encoding.warnings
        job.traces.update(encoding.traces)
        job.files.update(encoding.files)
        return encoding

    def _decode(self, events: Events, idle_frequency: float, decoder: str = "") -> Waveform:
        mean_of_z = decode_events(events, self.bandwidth, decoder or self.decoder, idle_frequency)
        return mean_of_z.scaled(-self.b if self.invert else self.b)


def given_tem(system: object) -> Tem:
    """The `system` argument of a function that serves time encoders alone."""
    if not isinstance(system, Tem | None):
        raise InputError(f"system must be a time encoder, such as hansim.Tem(), not {system!r}.")
    return system or Tem()

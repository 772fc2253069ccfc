"""The time encoder as a block: a waveform in, trigger times out."""

from dataclasses import replace
from typing import ClassVar

from hansim.base.chart import Chart, Panel, Series
from hansim.base.errors import InputError
from hansim.base.findings import NOTHING, Findings, Metric, measured, merged
from hansim.base.wording import option
from hansim.blocks.decoders.checks import require_nyquist
from hansim.blocks.decoders.decoder import Triggers, idle_metric
from hansim.blocks.decoders.decoding import shortest_span
from hansim.blocks.encoders.encoding import Encoding
from hansim.blocks.encoders.fast.engine import encode_fast
from hansim.blocks.encoders.ideal import encode_ideal
from hansim.blocks.encoders.pairing import Pairing, require_readable
from hansim.blocks.encoders.power import idle_account
from hansim.blocks.encoders.settings import (
    EncoderSettings,
    circuit_arguments,
    measured_opamp,
    own_netlist,
    swapped_circuit,
)
from hansim.blocks.encoders.spice import (
    EncoderCase,
    build_circuit,
    builtin_circuit,
    builtin_name,
    builtin_spreads,
)
from hansim.blocks.encoders.vendor_circuit import figures_warnings
from hansim.model.builtin import Converter, RunContext, Tradeoff, passive_tolerances
from hansim.signals.signal import too_short
from hansim.signals.stimulus import InputRange, Stimulus
from hansim.signals.waveform import Waveform
from hansim.spice.editable import described
from hansim.spice.netlist import Netlist
from hansim.spice.power import Account

# The paper's amplitude bound c.
_AMPLITUDE = 0.3


class TimeEncoder(EncoderSettings, Converter):
    """An asynchronous sigma-delta modulator of ours, or a user's own."""

    gives: ClassVar[type] = Triggers

    def check(self, context: RunContext) -> list[str]:
        require_readable(self, context)
        if not (swapped := swapped_circuit(self)):
            return []
        if context.engine == "ideal":
            raise InputError(
                f"The ideal engine runs no netlist or model. Use {option('engine', 'spice')}."
            )
        warnings = [*figures_warnings(self, context.brief), *swapped.netlist.notes]
        if self.noise and context.engine == "spice" and not own_netlist(self):
            warnings.append(
                "A vendor's model makes no noise in a transient run. The op-amps' is set by U*.en "
                "and U*.corner, which are the LF256's unless you give your part's."
            )
        return warnings

    def convert(self, stimulus: Stimulus, context: RunContext) -> Findings:
        if stimulus.stop - stimulus.start < shortest_span(self.bandwidth):
            raise too_short(
                stimulus.signal,
                f"At a bandwidth of {self.bandwidth:g} Hz the decoder needs more than "
                f"{shortest_span(self.bandwidth):.3g} s, since it leaves out both ends.",
            )
        pairing = Pairing(self, stimulus, context)
        pairing.require_linkable()
        if context.engine == "ideal":
            found = Findings(encode_ideal(stimulus, self.b, self.kappa, self.delta, context.brief))
        elif context.engine == "fast":
            try:
                found = encode_fast(self, stimulus, context)
            except InputError:
                pairing.explain_refusal()
                raise
        else:
            circuit = build_circuit(self, context.feed.timeout)
            case = EncoderCase(self, circuit, stimulus, context.seed, context.brief)
            found = context.solve(replace(case, decode=pairing.decode))
        encoding: Encoding = found.value
        events, idle = encoding.events, encoding.idle_frequency
        require_nyquist(events.times, self.bandwidth, (stimulus.start, stimulus.stop))
        metrics = [idle_metric(idle), *pairing.metrics()]
        if encoding.supply_power is not None:
            metrics.append(
                Metric("supply_power_w", encoding.supply_power, "Encoder's supply power")
            )
        charts = [_close_up(stimulus.waveform, encoding)] if encoding.close_up else []
        designed = context.nominal_metrics.get("idle_frequency_hz", idle)
        known = (idle, designed, (*found.warnings,))
        sent = Triggers(events.times, events.levels, stimulus, self, *known, fitted=pairing.fitted)
        return merged([measured(*metrics, charts=charts), found, self._circuit()], sent)

    def _circuit(self) -> Findings:
        """The `circuit` block, which tells of a user's."""
        if not (swapped := swapped_circuit(self)):
            return NOTHING
        given, own = circuit_arguments(self), own_netlist(self)
        circuit = described(given, swapped.digest, swapped.netlist, own)
        if figures := measured_opamp(self):
            circuit["measured"] = dict(figures.figures)
        return Findings(details={"circuit": circuit})

    def power_by_part(self, x: Waveform, found: Findings, context: RunContext) -> Account:
        return idle_account(self, found.metrics["idle_frequency_hz"], context.feed.timeout)

    def input_range(self) -> InputRange:
        return InputRange(self.bandwidth, _AMPLITUDE)

    def netlists(self) -> dict[str, Netlist]:
        return {} if swapped_circuit(self) else {builtin_name(self): builtin_circuit(self)}

    def identity(self) -> str:
        if own := own_netlist(self):
            return f"{own.digest} {own.source} {own.probe}"
        if not (swapped := swapped_circuit(self)):
            return ""
        return f"{swapped.digest} figures" if self.use == "figures" else swapped.digest

    def tolerances(self, engine: str) -> dict[str, str]:
        if own := own_netlist(self):
            return own.tolerances()
        if engine == "ideal":
            # Each stands for two 2% parts: κ for Rint·Cint, and δ for Rin/Rfb.
            return {"kappa": "4% normal", "delta": "4% normal"}
        return passive_tolerances(self, engine) | builtin_spreads(self)

    def specs(self) -> list[str]:
        offset = f"offset_v={'nominal' if own_netlist(self) else 0}±10mV"
        return ["gain=nominal±3%", offset, "snr_db>=60", "nyquist_margin_percent>=10"]

    def tradeoff(self, bandwidth: float) -> Tradeoff:
        return Tradeoff(settings={"bandwidth": bandwidth} if bandwidth > self.bandwidth else {})


def _close_up(u: Waveform, encoding: Encoding) -> Chart:
    times = encoding.close_up["z"].times
    start = float(times[0])
    triggers = encoding.events.between(start, times[-1]).times
    series = [Series(f"{n}(t)", 1e3 * (t - start), v) for n, (t, v) in encoding.close_up.items()]
    series.append(Series("u(t)", 1e3 * (times - start), u(times)))
    series.append(Series("trigger times", 1e3 * (triggers - start), 0 * triggers, "dots"))
    caption = "Where the input u is steepest."
    if "y" in encoding.close_up:
        caption += (
            " The integrator's output y ramps between two thresholds, and z switches at each."
        )
    x_label = f"Time after {start:.6f} s (ms)"
    panels = (Panel("Volts", tuple(series)),)
    return Chart("close-up", "Inside the modulator", x_label, panels, caption)

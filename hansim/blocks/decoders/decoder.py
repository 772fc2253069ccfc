"""The time decoder as a block: trigger times in, the signal out."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hansim.base.chart import Chart, Panel, Series, thinned
from hansim.base.errors import CircuitError, InputError
from hansim.base.findings import Findings, Headline, Metric, measured, merged
from hansim.base.wording import option
from hansim.blocks.decoders.advice import advice, suggestion
from hansim.blocks.decoders.checks import checked_times, nyquist_margin
from hansim.blocks.decoders.decoding import apparent_idle_frequency, read_by
from hansim.blocks.decoders.fitted import Fitted, Reading
from hansim.blocks.decoders.gaps import Gap, bridged, decode_across
from hansim.blocks.decoders.response import equalised
from hansim.blocks.decoders.settings import DecoderSettings
from hansim.blocks.decoders.spline import decode_trusting
from hansim.fidelity.comparison import Comparison
from hansim.model.builtin import Converter, Decoder, RunContext, Sent
from hansim.signals.events import Events
from hansim.signals.pace import wrong_decoder
from hansim.signals.waveform import Waveform

_POOR_FIT = 0.02
_TRUSTING = Headline(calibration="calibrated, but the decoder\ntrusts the nominal κδ")


@dataclass(frozen=True, eq=False)
class Triggers(Sent):
    """The trigger times of an `encoder`, which had some `warnings` about them.

    A decoder is told only the idle frequency as designed, and what was `fitted` to the design of a
    user's circuit. Times that were counted at the end of a link have `gaps`, if only none.
    """

    encoder: Converter
    idle_frequency: float
    designed_frequency: float
    warnings: tuple[str, ...] = ()
    gaps: tuple[Gap, ...] | None = None
    fitted: Fitted | None = None


class TimeDecoder(DecoderSettings, Decoder):
    """From the edges of any time encoder's output, back to its input."""

    def check(self, context: RunContext) -> list[str]:
        return self.idle_settings()

    def idle_settings(self) -> list[str]:
        if self.dead_time is None or self.decoder == "rate":
            return []
        return ["dead_time has no effect without decoder=rate."]

    def run(self, x: Events, context: RunContext) -> Findings:
        if isinstance(x, Triggers):
            return Findings(self.decoded(x, x.designed_frequency, x.gaps or (), x.fitted))
        if self.decoder != "rate" and (
            (np.abs(x.levels) != 1).any() or not np.diff(x.levels).all()
        ):
            raise InputError(
                "It decodes the edges of a time encoder: levels of +1 and -1 in turn. For firings, "
                "each with the level +1, set decoder=rate."
            )
        return Findings(self.decoded(Events(checked_times(x.times), x.levels), None))

    def reading(self, fitted: Fitted | None) -> Reading:
        """With the constants that were set, or else those that were fitted."""
        if fitted is None:
            if self.equalise:
                raise InputError(nothing_to_equalise())
            return Reading(self.decoder, self.dead_time or 0.0)
        if not fitted.is_for(self.decoder):
            return Reading(self.decoder, self.dead_time or 0.0)
        if fitted.failure and (self.equalise or self._fits_dead_time):
            cure = "equalise=false" if self.equalise else "dead_time"
            raise CircuitError(
                f"The decoder cannot be fitted to this circuit, on test tones of ±{fitted.peak:g}. "
                f"{fitted.failure} To do without the fit, set {cure}."
            )
        dead_time = fitted.best.dead_time if self.dead_time is None else self.dead_time
        return Reading(self.decoder, dead_time, fitted.best.response if self.equalise else ())

    @property
    def _fits_dead_time(self) -> bool:
        return self.decoder == "rate" and self.dead_time is None

    def decoded(
        self,
        events: Events,
        idle_frequency: float | None,
        gaps: tuple[Gap, ...] = (),
        fitted: Fitted | None = None,
    ) -> Waveform:
        """In volts. It is NaN around each gap."""
        reading = self.reading(fitted)

        def decode(whole: Events) -> Waveform:
            mean_of_z = reading.of(whole, self.bandwidth, idle_frequency)
            return mean_of_z.scaled(-self.b if self.invert else self.b)

        return decode_across(events, gaps, decode, self.bandwidth)

    def misreads(self, events: Any) -> bool:
        fitted = getattr(events, "fitted", None)
        return fitted is not None and fitted.is_misread_by(self.decoder)

    def compare(self, events: Any, decoded: Waveform) -> Comparison:
        try:
            return super().compare(events, decoded)
        except CircuitError:
            if not self.misreads(events):
                raise
        raise InputError(suggestion(self, events.fitted))

    def review(self, x: Events, value: Waveform, scores: Findings, context: RunContext) -> Findings:
        charts = [] if context.brief else [intervals_chart(x, self.bandwidth, self.decoder)]
        if not isinstance(x, Triggers):
            idle = None if self.decoder == "rate" else apparent_idle_frequency(x)
            metrics = event_metrics(x, idle, self.bandwidth, decoder=self.decoder)
            return measured(*metrics, charts=charts, warnings=wrong_decoder(self.decoder, x))
        metrics = event_metrics(x, x.idle_frequency, self.bandwidth, x.gaps or (), self.decoder)
        if x.gaps is None and self.decoder != "rate" and not (x.fitted and x.fitted.is_rate):
            trusting = scores.value  # as the sinc decoder already does
            if self.decoder != "sinc":
                decoded = decode_trusting(x, self.bandwidth, x.designed_frequency)
                response = self.reading(x.fitted).response
                trusting = context.downstream(equalised(decoded, response, self.bandwidth))
            label = "E trusting the nominal κδ"
            metrics.insert(0, Metric("sensitive_error_db", trusting.error_db, label, _TRUSTING))
        found = measured(*metrics, charts=charts)
        if x.fitted is None:
            return found

        def error_with(changes: dict[str, object]) -> float:
            other = self.with_params(changes).run(x, context).value
            return context.downstream(other).counted.error_db

        # A study's boards need not repeat what was said of their design.
        design = context.nominal if context.nominal_metrics else None
        said = isinstance(design, TimeDecoder) and design.params == self.params
        error_db, snr_db = scores.metrics["error_db"], scores.metrics["snr_db"]
        warnings = [] if said else advice(self, x.fitted, error_db, snr_db, error_with)
        return merged([found, self.constants(x.fitted), Findings(warnings=warnings)])

    def constants(self, fitted: Fitted) -> Findings:
        """What it took from the fit to a user's circuit, labelled as such."""
        reading, metrics, warnings = self.reading(fitted), [], []
        if self._fits_dead_time and fitted.is_rate:
            label = "Dead time, fitted to the nominal circuit"
            metrics.append(Metric("dead_time_s", reading.dead_time, label))
        if self.equalise:
            label = "Lag taken out, fitted to the nominal circuit"
            metrics.append(Metric("loop_lag_s", (*reading.response, 0.0)[0], label))
            if not reading.response and fitted.is_for(self.decoder):
                warnings.append("equalise has no effect: the fit found no response to take out.")
            elif reading.response and fitted.share > _POOR_FIT:
                warnings.append(
                    f"equalise fits this circuit poorly: {fitted.share:.0%} of the test tones is "
                    "left as error. It cannot undo a notch, noise or distortion."
                )
        return measured(*metrics, warnings=warnings, details={"encoder": fitted.describe()})


def nothing_to_equalise() -> str:
    return (
        "equalise takes out a response that is fitted to your own encoder's circuit. Give that "
        f"with {option('netlist')}, or set equalise=false."
    )


def idle_metric(frequency: float) -> Metric:
    return Metric("idle_frequency_hz", frequency, "Idle frequency", Headline(share=5e-4))


def event_metrics(
    events: Events,
    idle_frequency: float | None,
    bandwidth: float,
    gaps: tuple[Gap, ...] = (),
    decoder: str = "spline",
) -> list[Metric]:
    margin = 100 * nyquist_margin(bridged(read_by(decoder, events), gaps).times, bandwidth)
    span = events.times[-1] - events.times[0]
    return [
        Metric("events", len(events), "Trigger times"),
        Metric("events_per_s", (len(events) - 1) / span, "Trigger rate"),
        *([idle_metric(idle_frequency)] if idle_frequency else []),
        Metric(
            "nyquist_margin_percent", margin, "Margin to the Nyquist-type condition", Headline()
        ),
    ]


def intervals_chart(events: Events, bandwidth: float, decoder: str = "spline") -> Chart:
    events = read_by(decoder, events)
    times, lengths, high = events.times[:-1], 1e3 * np.diff(events.times), events.levels[:-1] > 0
    limit = np.full(2, 1e3 / (2 * bandwidth))
    rows = {"period": high} if decoder == "rate" else {"z high": high, "z low": ~high}
    series = (
        *(Series(name, *thinned(times[k], lengths[k]), "dots") for name, k in rows.items()),
        Series("Nyquist-type limit", times[[0, -1]], limit, "dashed"),
    )
    return Chart(
        "intervals",
        "Intervals between trigger times",
        "Time (s)",
        (Panel("Interval (ms)", series),),
        "These carry the whole signal. It can be recovered while they stay under the limit.",
    )

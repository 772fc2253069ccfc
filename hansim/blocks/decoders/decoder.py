"""The time decoder as a block: trigger times in, the signal out."""

from dataclasses import dataclass

import numpy as np

from hansim.base.chart import Chart, Panel, Series, thinned
from hansim.base.errors import InputError
from hansim.base.findings import Findings, Headline, Metric, measured
from hansim.blocks.decoders.checks import checked_times, nyquist_margin
from hansim.blocks.decoders.decoding import apparent_idle_frequency, decode_events
from hansim.blocks.decoders.gaps import Gap, bridged, decode_across
from hansim.blocks.decoders.settings import DecoderSettings
from hansim.blocks.decoders.spline import decode_trusting
from hansim.model.builtin import Converter, Decoder, RunContext, Sent
from hansim.signals.events import Events
from hansim.signals.waveform import Waveform

_TRUSTING = Headline(calibration="calibrated, but the decoder\ntrusts the nominal κδ")


@dataclass(frozen=True, eq=False)
class Triggers(Sent):
    """The trigger times of an `encoder`, which had some `warnings` about them.

    A decoder is told only the idle frequency as designed. Times that were counted at the end of a
    link have `gaps`, if only none.
    """

    encoder: Converter
    idle_frequency: float
    designed_frequency: float
    warnings: tuple[str, ...] = ()
    gaps: tuple[Gap, ...] | None = None


class TimeDecoder(DecoderSettings, Decoder):
    """From the edges of any time encoder's output, back to its input."""

    def run(self, x: Events, context: RunContext) -> Findings:
        if isinstance(x, Triggers):
            return Findings(self.decoded(x, x.designed_frequency, x.gaps or ()))
        if not (np.abs(x.levels) == 1).all() or (np.diff(x.levels) == 0).any():
            raise InputError("It decodes the edges of a time encoder: levels of +1 and -1 in turn.")
        return Findings(self.decoded(Events(checked_times(x.times), x.levels), None))

    def decoded(
        self, events: Events, idle_frequency: float | None, gaps: tuple[Gap, ...] = ()
    ) -> Waveform:
        """In volts. It is NaN around each gap."""

        def decode(whole: Events) -> Waveform:
            mean_of_z = decode_events(whole, self.bandwidth, self.decoder, idle_frequency)
            return mean_of_z.scaled(-self.b if self.invert else self.b)

        return decode_across(events, gaps, decode, self.bandwidth)

    def review(self, x: Events, value: Waveform, scores: Findings, context: RunContext) -> Findings:
        charts = [] if context.brief else [intervals_chart(x, self.bandwidth)]
        if not isinstance(x, Triggers):
            metrics = event_metrics(x, apparent_idle_frequency(x), self.bandwidth)
            return measured(*metrics, charts=charts)
        metrics = event_metrics(x, x.idle_frequency, self.bandwidth, x.gaps or ())
        if x.gaps is None:
            trusting = scores.value  # as the sinc decoder already does
            if self.decoder != "sinc":
                decoded = decode_trusting(x, self.bandwidth, x.designed_frequency)
                trusting = context.downstream(decoded)
            label = "E trusting the nominal κδ"
            metrics.insert(0, Metric("sensitive_error_db", trusting.error_db, label, _TRUSTING))
        return measured(*metrics, charts=charts)


def idle_metric(frequency: float) -> Metric:
    return Metric("idle_frequency_hz", frequency, "Idle frequency", Headline(share=5e-4))


def event_metrics(
    events: Events, idle_frequency: float, bandwidth: float, gaps: tuple[Gap, ...] = ()
) -> list[Metric]:
    margin = 100 * nyquist_margin(bridged(events, gaps).times, bandwidth)
    return [
        Metric("events", len(events), "Trigger times"),
        Metric("events_per_s", (len(events) - 1) / np.ptp(events.times), "Trigger rate"),
        idle_metric(idle_frequency),
        Metric(
            "nyquist_margin_percent", margin, "Margin to the Nyquist-type condition", Headline()
        ),
    ]


def intervals_chart(events: Events, bandwidth: float) -> Chart:
    times, lengths, high = events.times[:-1], 1e3 * np.diff(events.times), events.levels[:-1] > 0
    limit = np.full(2, 1e3 / (2 * bandwidth))
    series = (
        Series("z high", *thinned(times[high], lengths[high]), "dots"),
        Series("z low", *thinned(times[~high], lengths[~high]), "dots"),
        Series("Nyquist-type limit", times[[0, -1]], limit, "dashed"),
    )
    return Chart(
        "intervals",
        "Intervals between trigger times",
        "Time (s)",
        (Panel("Interval (ms)", series),),
        "These carry the whole signal. It can be recovered while they stay under the limit.",
    )

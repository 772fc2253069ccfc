"""The compressed-sensing decoder as a block: measurements in, a waveform out."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hansim.base.findings import Findings, Metric, measured, merged
from hansim.base.units import decibels
from hansim.blocks.adcs.rmpi import charts
from hansim.blocks.adcs.rmpi.acquisition import Acquisition
from hansim.blocks.adcs.rmpi.checks import explain_poor_result
from hansim.blocks.adcs.rmpi.decoding import choose_recovery
from hansim.blocks.adcs.rmpi.response import snr_db
from hansim.blocks.adcs.rmpi.settings import RecoverySettings
from hansim.fidelity.comparison import Comparison, compare
from hansim.model.builtin import Decoder, RunContext, Sent
from hansim.signals.signal import Signal
from hansim.signals.stimulus import Stimulus, through_signal
from hansim.signals.waveform import Waveform

_IN_PIECES = (
    "In pieces, the decoder does not learn from the rest of the record, as it does in a whole run, "
    "which may therefore score better. With prior=builtin the two are alike."
)


@dataclass(frozen=True, eq=False)
class Measurements(Sent):
    """As events, a window's measurements lie evenly over it, in order."""

    acquisition: Acquisition


def as_events(acquisition: Acquisition, source: Stimulus) -> Measurements:
    volts, seconds = acquisition.received.volts, acquisition.samples.size * acquisition.plan.period
    times = acquisition.plan.start(source) + np.arange(volts.size) * seconds / volts.size
    return Measurements(times, volts.ravel(), source, acquisition)


class Recovery(RecoverySettings, Decoder):
    takes: ClassVar[type] = Measurements

    @property
    def _learns_from_the_record(self) -> bool:
        return self.prior == "auto" and self.decoder in ("auto", "learned")

    def run(self, x: Measurements, context: RunContext) -> Findings:
        acquisition, plan = x.acquisition, x.acquisition.plan
        # The record around a piece is scored too, so it is nothing to learn from.
        scored = context.piece.opening if context.piece else x.source.signal
        chosen = choose_recovery(self, plan, scored)
        samples = acquisition.decode(chosen.value, acquisition.compensation).ravel()
        decoded = Signal(samples, plan.rate, plan.start(x.source))
        found = measured(
            Metric(
                "sample_snr_db", snr_db(acquisition.samples.ravel(), samples), "SNR with no fit"
            ),
            charts=[] if context.brief else [charts.compression(acquisition, chosen.value)],
            warnings=[_IN_PIECES] if context.piece and self._learns_from_the_record else [],
        )
        return merged([chosen, found], through_signal(decoded))

    def compare(self, events: Measurements, decoded: Waveform) -> Comparison:
        plan, source = events.acquisition.plan, events.source
        if not plan.sparse:
            return compare(source, decoded)
        # A window or two of tones up to the band's edge say little of what lies between samples.
        return compare(source, decoded, plan.times(source).ravel(), max_delay=0)

    def review(
        self, x: Measurements, value: Waveform, scores: Findings, context: RunContext
    ) -> Findings:
        own = scores.value if context.alone else self.compare(x, value)
        return Findings(warnings=explain_poor_result(x.acquisition, -decibels(own.share)))

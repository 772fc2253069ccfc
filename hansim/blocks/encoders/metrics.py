"""The time encoder's own metrics."""

from typing import TYPE_CHECKING

import numpy as np

from hansim.blocks.decoders.checks import nyquist_margin
from hansim.blocks.decoders.spline import decode_trusting
from hansim.fidelity.score import Comparison, compare
from hansim.model.job import Job
from hansim.signals.events import Events

if TYPE_CHECKING:
    from hansim.systems.tem import Tem


def measure_sensitive(
    job: Job, tem: "Tem", comparison: Comparison, events: Events, idle_frequency: float
) -> None:
    """E from a decoder that trusts `idle_frequency`, as the sinc decoder already does."""
    if tem.decoder != "sinc":
        trusting = decode_trusting(events, tem.bandwidth, idle_frequency)
        comparison = compare(comparison.stimulus, trusting)
    job.measure("sensitive_error_db", comparison.error_db, "E trusting the nominal κδ")


def measure_events(job: Job, events: Events, idle_frequency: float, bandwidth: float) -> None:
    job.measure("events", len(events), "Trigger times")
    job.measure("events_per_s", (len(events) - 1) / np.ptp(events.times), "Trigger rate")
    job.measure("idle_frequency_hz", idle_frequency, "Idle frequency")
    margin = 100 * nyquist_margin(events.times, bandwidth)
    job.measure("nyquist_margin_percent", margin, "Margin to the Nyquist-type condition")

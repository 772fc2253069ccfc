"""The time-to-digital converter: what it does to the events' times, and what it sends."""

from dataclasses import replace

import numpy as np

from hansim.base.compiled import Array
from hansim.base.findings import Findings, Metric, measured
from hansim.blocks.adcs.lcadc.loop import Crossings
from hansim.fidelity.bits import bit_rates

MOST_BITS = 32


def stamped(crossings: Crossings, period: float) -> Crossings:
    """Each event at the tick before it. The timer runs freely, so its errors do not add up."""
    times = crossings.start + period * _ticks(crossings, period)
    return replace(crossings, times=times)


def measure_words(crossings: Crossings, period: float, bits: int | None, adapts: bool) -> Findings:
    """The rates. A word holds the interval, the direction and, if it adapts, the step."""
    intervals = np.diff(_ticks(crossings, period), prepend=0)
    silences = np.append(intervals, (crossings.stop - crossings.start) // period - intervals.sum())
    flags, seconds = 2 if adapts else 1, crossings.stop - crossings.start

    def overflows(width: int) -> int:
        # The highest count is a word of its own, which says that the timer has run round.
        return int(np.floor(silences[silences >= 2**width - 1] / (2**width - 1)).sum())

    def sent(width: int) -> int:
        return (len(intervals) + overflows(width)) * (width + flags)

    needed = min(MOST_BITS, int(silences.max() + 1).bit_length())
    bits = bits or min(range(1, needed + 1), key=sent)
    streams = [intervals, crossings.rising()]
    if adapts:
        streams.append(crossings.widths[1:] > 1)
    return measured(
        Metric("events", len(intervals), "Events"),
        Metric("events_per_s", len(intervals) / seconds, "Event rate"),
        Metric("shared_ticks", np.sum(intervals[1:] == 0), "Events in the tick of the one before"),
        Metric("timer_bits", bits, "Bits of the timer"),
        Metric("timer_overflows", overflows(bits), "Timer overflows"),
        *bit_rates(sent(bits) / seconds, streams, seconds),
    )


def _ticks(crossings: Crossings, period: float) -> Array:
    return np.floor((crossings.times - crossings.start) / period)

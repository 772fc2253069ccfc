"""The time-to-digital converter: what it does to the events' times, and what it sends."""

from dataclasses import replace

import numpy as np

from hansim.base.compiled import Array
from hansim.blocks.adcs.lcadc.loop import Crossings
from hansim.fidelity.bits import measure_bits
from hansim.model.job import Job

MOST_BITS = 32


def stamped(crossings: Crossings, period: float) -> Crossings:
    """Each event at the tick before it. The timer runs freely, so its errors do not add up."""
    times = crossings.start + period * _ticks(crossings, period)
    return replace(crossings, times=times)


def measure_words(
    job: Job, crossings: Crossings, period: float, bits: int | None, adapts: bool
) -> None:
    """Record the rates. A word holds the interval, the direction and, if it adapts, the step."""
    intervals = np.diff(_ticks(crossings, period), prepend=0)
    silences = np.append(intervals, (crossings.stop - crossings.start) // period - intervals.sum())
    flags, seconds = 1 + adapts, crossings.stop - crossings.start

    def overflows(width: int) -> int:
        # The highest count is a word of its own, which says that the timer has run round.
        return int(np.floor(silences[silences >= 2**width - 1] / (2**width - 1)).sum())

    def sent(width: int) -> int:
        return (len(intervals) + overflows(width)) * (width + flags)

    needed = min(MOST_BITS, int(silences.max() + 1).bit_length())
    bits = bits or min(range(1, needed + 1), key=sent)
    job.measure("events", len(intervals), "Events")
    job.measure("events_per_s", len(intervals) / seconds, "Event rate")
    job.measure("shared_ticks", np.sum(intervals[1:] == 0), "Events in the tick of the one before")
    job.measure("timer_bits", bits, "Bits of the timer")
    job.measure("timer_overflows", overflows(bits), "Timer overflows")
    streams = [intervals, crossings.rising(), *[crossings.widths[1:] > 1] * adapts]
    measure_bits(job, sent(bits) / seconds, streams, seconds)


def _ticks(crossings: Crossings, period: float) -> Array:
    return np.floor((crossings.times - crossings.start) / period)

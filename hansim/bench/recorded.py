"""Decode trigger times that were recorded elsewhere, and score them if there is a reference."""

import math

import numpy as np

from hansim.base.errors import InputError
from hansim.base.units import decibels
from hansim.blocks.decoders.checks import checked_times
from hansim.blocks.decoders.decoding import apparent_idle_frequency
from hansim.blocks.decoders.gaps import decode_across, longest_stretch
from hansim.blocks.decoders.repair import Repaired, repair
from hansim.blocks.encoders import charts
from hansim.blocks.encoders.metrics import measure_events
from hansim.fidelity.align import Alignment, align, aligned_stimulus
from hansim.fidelity.score import Comparison, compare, measure, scored_result
from hansim.model.job import Job
from hansim.model.result import Result
from hansim.signals.events import Events
from hansim.signals.signal import Signal
from hansim.systems.tem import Tem

_USED = ("b", "delta", "kappa", "bandwidth", "decoder", "invert", "input_gain")
# A board's gain, by the level of its z against b, lies well within this factor of one.
_MOST_GAIN = 1.4


def decode_recorded(
    tem: Tem, events: Events, source: str, reference: Signal | None, own_clock: bool = False
) -> Result:
    """The result for events read from the file `source`, decoded with the settings of `tem`.

    Events with their `own_clock` are sought in the reference, and then put on its clock.
    """
    job = Job(tem.name, "recorded", {name: tem.params[name] for name in _USED})
    job.details["events_file"] = source
    if idle := [name for name in tem._changed() if name not in _USED]:
        raise InputError(f"Decoding does not use {', '.join(idle)}. It takes {', '.join(_USED)}.")
    stated_idle = tem.b / (4 * tem.kappa * tem.delta)
    try:
        repaired = _as_edges(events)
        events, gaps = repaired.events, repaired.gaps
        decoded = decode_across(
            events, gaps, lambda whole: tem._decode(whole, stated_idle), tem.bandwidth
        )
    except InputError as error:
        raise type(error)(f"{source}: {error}") from None

    apparent_idle = apparent_idle_frequency(events)
    if tem.decoder == "sinc" and not math.isclose(apparent_idle, stated_idle, rel_tol=1e-3):
        job.warnings.append(
            f"The sinc decoder trusts b, kappa and delta, which say that the encoder idles at "
            f"{stated_idle:.5g} Hz, but the times say {apparent_idle:.5g} Hz. Set "
            f"delta={tem.delta * stated_idle / apparent_idle:.5g}, or use decoder=spline."
        )
    if reference is None:
        job.charts.append(charts.intervals(events, tem.bandwidth))
        measure_events(job, events, apparent_idle, tem.bandwidth)
        repaired.report(job, tem.bandwidth)
        rate = 4 * tem.bandwidth
        times = (
            np.arange(math.ceil(decoded.start * rate), math.floor(decoded.stop * rate) + 1) / rate
        )
        return job.result(None, decoded, times[np.isfinite(decoded(times))], events)

    alignment = None
    if own_clock:
        whole = tem._stimulus(reference, job)
        alignment = align(reference, longest_stretch(decoded, gaps, tem.bandwidth), tem.bandwidth)
        stimulus, decoded = aligned_stimulus(whole, alignment, decoded), alignment.retimed(decoded)
        events = Events(alignment.on_reference_clock(events.times), events.levels)
        if not alignment.periodic:
            events = events.between(whole.start, whole.stop)
    else:
        stimulus = tem._stimulus(_overlap(reference, events, source), job)
    job.charts.append(charts.intervals(events, tem.bandwidth))
    job.warnings += stimulus.warnings
    job.details["input"] = stimulus.describe()
    comparison = compare(stimulus, decoded)
    measure(job, comparison)
    if alignment:
        _measure_alignment(job, alignment, comparison)
    measure_events(job, events, apparent_idle, tem.bandwidth)
    repaired.report(job, tem.bandwidth)
    return scored_result(job, comparison, events)


def _measure_alignment(job: Job, alignment: Alignment, comparison: Comparison) -> None:
    first = float(comparison.times[0])
    captured = alignment.delay + alignment.stretch * (first + comparison.fit.delay)
    job.measure("delay_s", captured - first, "Delay, on the capture's clock")
    job.measure("clock_error_ppm", 1e6 * (alignment.stretch - 1), "Capture's clock runs fast by")
    job.details["input"]["periodic"] = alignment.periodic
    gain = abs(comparison.fit.gain)
    if not 1 / _MOST_GAIN < gain < _MOST_GAIN:
        job.warnings.append(
            f"The decoded signal is {gain:.3g} times the reference as scaled, so the board may "
            f"have had another input level, and E be {abs(decibels(gain)):.0f} dB too "
            f"{'low' if gain > 1 else 'high'}. Give the span that was played with --start and "
            "--duration, or the volts for each unit of the reference with --set input_gain."
        )


def _as_edges(events: Events) -> Repaired:
    """The events, mended and with levels of ±1, if they are the edges of a two-level signal."""
    times = checked_times(events.times)
    if len(times) < 2:
        raise InputError("one trigger time is too short a record to decode.")
    middle = (events.levels.max() + events.levels.min()) / 2
    levels = np.where(events.levels > middle, 1.0, -1.0)
    repaired = repair(Events(times, levels))
    for place in (np.flatnonzero(np.diff(levels) == 0) + 1).tolist():
        if not repaired.touches(times[max(0, place - 2)], times[min(place + 1, len(times) - 1)]):
            raise InputError(
                f"the levels must alternate, but event {place + 1}, at {times[place]:.9g} s, does "
                "not reverse the one before it, and the times show no lost or false event there."
            )
    return repaired


def _overlap(reference: Signal, events: Events, source: str) -> Signal:
    """The part of the reference that the events cover. It is that part which is scaled."""
    start = max(reference.start, events.times[0] - 1 / reference.rate)
    stop = min(reference.start + reference.duration, events.times[-1] + 2 / reference.rate)
    if stop - start < 2 / reference.rate:
        raise InputError(
            f"{source} runs from {events.times[0]:.6g} s to {events.times[-1]:.6g} s, and the "
            f"reference {reference.source} from {reference.start:.6g} s to "
            f"{reference.start + reference.duration:.6g} s. They must be on the same clock."
        )
    return reference.window(start, stop - start)

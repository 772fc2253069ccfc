"""Decode trigger times that were recorded elsewhere, and score them if there is a reference."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from hansim.base.errors import InputError, about
from hansim.base.findings import Findings, Metric, measured, merged
from hansim.base.parameters import changed, picked
from hansim.base.units import decibels
from hansim.base.wording import option
from hansim.blocks.decoders.advice import suggestion
from hansim.blocks.decoders.checks import checked_times
from hansim.blocks.decoders.decoder import TimeDecoder, event_metrics, intervals_chart
from hansim.blocks.decoders.decoding import apparent_idle_frequency, repaired_for
from hansim.blocks.decoders.fitted import Fitted
from hansim.blocks.decoders.gaps import longest_stretch
from hansim.blocks.decoders.repair import Repaired
from hansim.blocks.encoders.encoder import TimeEncoder
from hansim.blocks.encoders.identify import identified, tone_peak
from hansim.blocks.encoders.settings import own_netlist
from hansim.fidelity.align import Alignment, align, aligned_stimulus
from hansim.fidelity.comparison import Comparison, compare, freed
from hansim.fidelity.score import measure, scored_waveforms
from hansim.model.feed import fed
from hansim.model.result import Result, result_of
from hansim.model.stages import input_range
from hansim.signals.events import Events
from hansim.signals.pace import wrong_decoder
from hansim.signals.signal import Signal
from hansim.systems.tem import Tem, decoder_of

_USED = (
    "b",
    "delta",
    "kappa",
    "bandwidth",
    "decoder",
    "dead_time",
    "equalise",
    "invert",
    "input_gain",
)
# A board's gain, by the level of its z against b, lies well within this factor of one.
_MOST_GAIN = 1.4


def decode_recorded(
    tem: Tem, events: Events, source: str, reference: Signal | None, own_clock: bool = False
) -> Result:
    """The result for events read from the file `source`, decoded with the settings of `tem`.

    Events with their `own_clock` are sought in the reference, and then put on its clock.
    """
    own, decoder = own_netlist(tem), decoder_of(tem)
    of_the_circuit = (*own.parameters, "temperature", "timeout") if own else ()
    if idle := [name for name in changed(tem) if name not in (*_USED, *of_the_circuit)]:
        raise InputError(f"Decoding does not use {', '.join(idle)}. It takes {', '.join(_USED)}.")
    fitted, is_rate = _fitted(tem, reference), tem.decoder == "rate"
    decoder.reading(fitted)  # what it refuses is no fault of the file's
    if fitted:
        stated_idle = fitted.idle_frequency or None
    else:
        stated_idle = None if is_rate else tem.b / (4 * tem.kappa * tem.delta)
    try:
        given = _two_levels(events)
        repaired = _mended(given, tem.decoder)
        events, gaps = repaired.events, repaired.gaps
        decoded = decoder.decoded(events, stated_idle, gaps, fitted)
    except InputError as error:
        raise about(source, error) from None
    apparent_idle = None if is_rate else apparent_idle_frequency(events)
    misread = _misread(decoder, fitted, given)
    warnings = [*misread, *decoder.idle_settings(), *_unknowns(tem, stated_idle, apparent_idle)]
    parts = [Findings(warnings=warnings, details={"events_file": source})]

    if reference is None:
        rate = 4 * tem.bandwidth
        times = (
            np.arange(math.ceil(decoded.start * rate), math.floor(decoded.stop * rate) + 1) / rate
        )
        waveforms: dict[str, Any] = {
            "input": None,
            "output": decoded,
            "times": times[np.isfinite(decoded(times))],
        }
    else:
        alignment = None
        if own_clock:
            whole = fed(tem, reference, input_range(tem))
            with _explained(misread):
                stretch = longest_stretch(decoded, gaps, tem.bandwidth)
                alignment = align(reference, stretch, tem.bandwidth)
            stimulus, decoded = (
                aligned_stimulus(whole, alignment, decoded),
                alignment.retimed(decoded),
            )
            events = Events(alignment.on_reference_clock(events.times), events.levels)
            if not alignment.periodic:
                events = events.between(whole.start, whole.stop)
        else:
            stimulus = fed(tem, _overlap(reference, events, source), input_range(tem))
        with _explained(misread):
            comparison = freed(compare(stimulus, decoded), 0.0 if alignment else None)
        parts += [Findings(warnings=stimulus.warnings, details={"input": stimulus.describe()})]
        parts.append(measure(comparison, explained=bool(misread)))
        if alignment:
            parts.append(_aligned(alignment, comparison, gain_is_known=not (is_rate or own)))
        waveforms = scored_waveforms(comparison)
    metrics = event_metrics(events, apparent_idle, tem.bandwidth, gaps, tem.decoder)
    parts += [
        *([decoder.constants(fitted)] if fitted else []),
        measured(*metrics, charts=[intervals_chart(events, tem.bandwidth, tem.decoder)]),
        repaired.findings(),
    ]
    params = {name: tem.params[name] for name in _USED if name in tem.params}
    return result_of(
        merged(parts),
        changed(tem),
        system=tem.name,
        engine="recorded",
        seed=0,
        params=params,
        events=events,
        **waveforms,
    )


def _fitted(tem: Tem, reference: Signal | None) -> Fitted | None:
    """What a calibration of the user's netlist tells, if they gave one."""
    if not own_netlist(tem):
        return None
    peak = tone_peak(fed(tem, reference, input_range(tem)).peak) if reference else tone_peak()
    return identified(picked(TimeEncoder, tem), peak, tem.equalise, tem.timeout)


def _misread(decoder: TimeDecoder, fitted: Fitted | None, events: Events) -> list[str]:
    if fitted is None or fitted.kind == "unknown":
        return wrong_decoder(decoder.decoder, events)
    suited = fitted.is_for(decoder.decoder) and (decoder.equalise or not fitted.wants_equalising)
    return [] if suited else [suggestion(decoder, fitted)]


@contextmanager
def _explained(causes: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(" ".join([str(error), *causes])) from None


def _unknowns(tem: Tem, stated: float | None, apparent: float | None) -> list[str]:
    """What the decoder had to take on trust."""
    if tem.decoder == "rate" and not own_netlist(tem):
        dead = "" if tem.dead_time is not None else " No dead time was left out: set dead_time."
        return [
            "With no circuit to calibrate on, the output is the rate's departure from its mean, "
            f"times b.{dead} Or give the encoder's circuit with {option('netlist')}."
        ]
    if tem.decoder != "sinc" or not (stated and apparent):
        return []
    if math.isclose(apparent, stated, rel_tol=1e-3):
        return []
    if own_netlist(tem):
        return [
            f"The sinc decoder trusts the netlist, which idles at {stated:.5g} Hz, but the times "
            f"say {apparent:.5g} Hz. Use decoder=spline."
        ]
    return [
        f"The sinc decoder trusts b, kappa and delta, which say that the encoder idles at "
        f"{stated:.5g} Hz, but the times say {apparent:.5g} Hz. Set "
        f"delta={tem.delta * stated / apparent:.5g}, or use decoder=spline."
    ]


def _aligned(alignment: Alignment, comparison: Comparison, gain_is_known: bool) -> Findings:
    first, gain, warnings = float(comparison.times[0]), abs(comparison.fit.gain), alignment.warnings
    captured = alignment.on_own_clock(first + comparison.fit.delay)
    if gain_is_known and not 1 / _MOST_GAIN < gain < _MOST_GAIN:
        warnings.append(
            f"The decoded signal is {gain:.3g} times the reference as scaled, so the board may "
            f"have had another input level, and E be {abs(decibels(gain)):.0f} dB too "
            f"{'low' if gain > 1 else 'high'}. Give the span that was played with "
            f"{option('start')} and {option('duration')}, or the volts for each unit of the "
            "reference with the setting input_gain."
        )
    return measured(
        Metric("delay_s", captured - first, "Delay, on the capture's clock"),
        Metric("clock_error_ppm", 1e6 * (alignment.stretch - 1), "Capture's clock runs fast by"),
        warnings=warnings,
        details={"input": comparison.stimulus.describe() | {"periodic": alignment.periodic}},
    )


def _two_levels(events: Events) -> Events:
    """With levels of ±1. Events that all have one level are firings."""
    times = checked_times(events.times)
    if len(times) < 2:
        raise InputError("one trigger time is too short a record to decode.")
    middle = (events.levels.max() + events.levels.min()) / 2
    return Events(times, np.where(events.levels >= middle, 1.0, -1.0))


def _mended(events: Events, decoder: str) -> Repaired:
    """A modulator's edges must alternate, but for those that were lost or false."""
    if decoder == "rate":
        return repaired_for(decoder, events)
    times, levels = events.times, events.levels
    if np.ptp(levels) == 0:
        raise InputError(
            "the levels must alternate, but all are the same. If these are the firings of an "
            "integrate-and-fire or FM encoder, set decoder=rate."
        )
    repaired = repaired_for(decoder, events)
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

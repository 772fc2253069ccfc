"""Decode a file of any kind that holds a time encoder's output."""

import contextlib
import math
import os
import re
from dataclasses import replace
from typing import Any

import numpy as np

from hansim.base.arguments import user_path
from hansim.base.chart import Chart, Panel, Series, thinned
from hansim.base.errors import InputError
from hansim.base.findings import Findings
from hansim.bench.recorded import decode_recorded
from hansim.model.result import Result, with_findings
from hansim.signals.capture import capture_triggers, samples_between
from hansim.signals.events import Events
from hansim.signals.events_file import is_events_file, read_events
from hansim.signals.formats.headings import folded
from hansim.signals.formats.instruments import read_settings
from hansim.signals.formats.record import Channel, Record
from hansim.signals.formats.table import read_table
from hansim.signals.signal import Signal
from hansim.spice.raw_record import open_record_or_raw
from hansim.systems.tem import Tem, time_encoding

_DOUBTFUL_SNR_DB = 20.0


def decode_file(
    path: str | os.PathLike[str],
    reference: Signal | None = None,
    system: Tem | None = None,
    *,
    probe: str | None = None,
    waveform: str | None = None,
    rate: float | None = None,
    start: float | None = None,
    duration: float | None = None,
) -> Result:
    """Decode a time encoder's output from a file, and score it if there is a reference.

    Args:
        path: An events.csv, a scope's or a logic analyser's capture, or a SPICE raw file.
        reference: The signal that was encoded. By default there is none, and no score.
        system: A `Tem` with the decoder's settings; `Tem()` by default. If it has a netlist, the
            decoder is fitted to that circuit.
        probe: The file's channel or node to decode. By default, the one named z or d, or else the
            one that looks most like an encoder's output.
        waveform: What that channel holds: "z", the encoder's two-level output, or "d", the pulses
            from a link's receiver. By default it is judged from the data.
        rate: The sample rate of a capture with no times, in Hz; none by default.
        start: The time to begin at, in seconds on the file's time axis. By default, its start.
        duration: How many seconds to take. By default, all.

    Example:
        >>> ecg = hansim.example_ecg().window(0, 1)
        >>> hansim.Tem().run(ecg, "ideal").save("out")
        >>> hansim.decode_file("out/events.csv", ecg).metrics["snr_db"] > 100
        True
    """
    if not isinstance(reference, Signal | None):
        raise InputError("The reference must be a Signal. Make one with hansim.load(path).")
    tem = time_encoding(system)
    if not is_events_file(path) or _is_from_a_logic_analyser(path):
        record = open_record_or_raw(path, rate=rate)
        return decode_capture(tem, record, reference, probe, waveform, start, duration)
    if probe or waveform or rate:
        raise InputError(
            f"{path} holds trigger times, so it has no channel, waveform or rate to choose."
        )
    events = _span(read_events(path), start, duration)
    return _decode_events(tem, events, os.fspath(path), reference)


def _span(events: Events, start: float | None, duration: float | None) -> Events:
    begin = float(events.times[0]) if start is None else start
    return events.between(begin, math.inf if duration is None else begin + duration)


def _events_in(record: Record) -> Events | None:
    """The table of an events.csv, if that was saved as a workbook or from MATLAB."""
    for channel in record.channels:
        if folded(channel.short_name or channel.name) == "level":
            times, levels = channel.clock.stamps, channel.read()
            toggles = len(np.unique(levels)) == 2 and np.mean(np.diff(levels) != 0) > 0.8
            if times is not None and (toggles or (levels == 1).all()) and np.isfinite(levels).all():
                return Events(times, levels)
    return None


def _is_from_a_logic_analyser(path: str | os.PathLike[str]) -> bool:
    """Its list of one channel looks like events, but its first and last rows are no edges."""
    table = read_table(user_path(path), os.fspath(path), whole=False)
    named = folded(table.layout.headings[-1].name)
    return named != "level" and (
        read_settings(table).kind in ("Saleae CSV", "sigrok CSV")
        or bool(re.fullmatch(r"(channel|ch|d|dio)\d+", named))
    )


def _decode_events(tem: Tem, events: Events, source: str, reference: Signal | None) -> Result:
    """Events are on their reference's clock, unless they fit it far better on another."""
    try:
        as_timed: Result | InputError = decode_recorded(tem, events, source, reference)
    except InputError as fault:
        as_timed = fault
    snr = as_timed.metrics.get("snr_db", math.inf) if isinstance(as_timed, Result) else -math.inf
    if reference is not None and snr < _DOUBTFUL_SNR_DB:
        with contextlib.suppress(InputError):
            aligned = decode_recorded(tem, events, source, reference, own_clock=True)
            if aligned.metrics["snr_db"] > snr + 6:
                note = (
                    f"{source} is not on the clock of {reference.source}. It was found "
                    f"{aligned.metrics['delay_s']:.6g} s later, and is scored there."
                )
                return replace(aligned, warnings=(note, *aligned.warnings))
    if isinstance(as_timed, InputError):
        raise as_timed
    return as_timed


def decode_capture(
    tem: Tem,
    record: Record,
    reference: Signal | None,
    probe: str | None,
    waveform: str | None,
    start: float | None,
    duration: float | None,
) -> Result:
    """The same for a capture that is already open."""
    if not (probe or waveform) and (events := _events_in(record)) is not None:
        return _decode_events(tem, _span(events, start, duration), record.source, reference)
    firings = tem.decoder == "rate"
    channel, triggers = capture_triggers(record, probe, waveform, start, duration, firings)
    _require_a_modulators_pace(triggers.events, tem.bandwidth, record.source)
    result = decode_recorded(tem, triggers.events, record.source, reference, own_clock=True)
    warnings = triggers.warnings
    if triggers.waveform == "d" and reference is None and not firings:
        warnings.append(
            "Pulses do not tell which way z went, so the signal may be upside down. "
            "Setting invert=true turns it over."
        )
    capture: dict[str, Any] = {
        "kind": record.kind,
        "channel": channel.name,
        "waveform": triggers.waveform,
        "rate_hz": None if channel.clock.stamps is not None else channel.clock.rate,
    }
    chart = _capture_chart(channel, triggers.events)
    return with_findings(
        result, Findings(warnings=warnings, charts=[chart], details={"capture": capture})
    )


def _require_a_modulators_pace(events: Events, bandwidth: float, source: str) -> None:
    """An ECG's own beats pass for pulses, but come far too seldom."""
    rate = 1 / float(np.median(np.diff(events.times)))
    if rate < bandwidth / 10:
        raise InputError(
            f"{source} has {rate:.3g} triggers a second, and a bandwidth of {bandwidth:g} Hz needs "
            f"over {2 * bandwidth:g}. If it is a signal to encode, simulate it "
            "instead. If it is a capture, check its sample rate, or set a lower bandwidth."
        )


def _capture_chart(channel: Channel, triggers: Events) -> Chart:
    middle = len(triggers) // 2
    shown = triggers.times[middle - 3 : middle + 4]
    start, stop = (shown[0] + shown[1]) / 2, (shown[-2] + shown[-1]) / 2
    times, values = samples_between(channel, start, stop)
    found = shown[1:-1]
    series = (
        Series("captured", *thinned(1e3 * (times - start), values)),
        Series("trigger times", 1e3 * (found - start), np.interp(found, times, values), "dots"),
    )
    return Chart(
        "capture",
        "The capture, close up",
        f"Time after {start:.6g} s on the capture's clock (ms)",
        (Panel(channel.unit or "Value", series),),
        "There should be one trigger time on each edge of z, or on each pulse of d.",
    )

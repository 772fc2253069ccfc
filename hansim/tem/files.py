"""Decode a file of any kind that holds a time encoder's output."""

import os
from dataclasses import replace
from typing import Any

from hansim.core.errors import InputError
from hansim.core.result import Result
from hansim.signals.capture import capture_triggers
from hansim.signals.events_file import is_events_file, read_events
from hansim.signals.formats.record import Record
from hansim.signals.signal import Signal
from hansim.spice.raw_record import open_record_or_raw
from hansim.tem.recorded import decode_recorded
from hansim.tem.system import Tem


def decode_file(
    path: str | os.PathLike[str],
    reference: Signal | None = None,
    tem: Tem | None = None,
    *,
    probe: str | None = None,
    waveform: str | None = None,
    rate: float | None = None,
    start: float | None = None,
    duration: float | None = None,
) -> Result:
    """Decode an events.csv, a scope's capture or a SPICE raw file, and score it on `reference`.

    `tem` gives the decoder's settings. `probe` names the channel or node, and `waveform` says
    whether it holds "z" or the pulses "d"; by default both are worked out. `rate` is for a capture
    with no times, and `start` and `duration` choose a span on the file's own clock.
    """
    if not isinstance(reference, Signal | None):
        raise InputError("The reference must be a Signal. Make one with hansim.load(path).")
    tem = Tem() if tem is None else tem
    if not is_events_file(path):
        record = open_record_or_raw(path, rate=rate)
        return decode_capture(tem, record, reference, probe, waveform, start, duration)
    if probe or waveform or rate:
        raise InputError(
            f"{path} holds trigger times, so it has no channel, waveform or rate to choose."
        )
    events = read_events(path)
    begin = float(events.times[0]) if start is None else start
    events = events.between(begin, float("inf") if duration is None else begin + duration)
    return decode_recorded(tem, events, os.fspath(path), reference)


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
    channel, triggers = capture_triggers(record, probe, waveform, start, duration)
    result = decode_recorded(tem, triggers.events, record.source, reference, own_clock=True)
    warnings = triggers.warnings
    if triggers.waveform == "d" and reference is None:
        warnings.append(
            "Pulses do not tell which way z went, so the signal may be upside down. "
            "--set invert=true turns it over."
        )
    capture: dict[str, Any] = {
        "kind": record.kind,
        "channel": channel.name,
        "waveform": triggers.waveform,
        "rate_hz": None if channel.clock.stamps is not None else channel.clock.rate,
    }
    return replace(
        result,
        warnings=(*warnings, *result.warnings),
        _details={**result._details, "capture": capture},
    )

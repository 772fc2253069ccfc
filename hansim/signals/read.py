"""Open a signal file of any kind, and take one of its channels as a Signal."""

import os
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from hansim.base.arguments import user_path
from hansim.base.errors import InputError
from hansim.base.textfile import reading
from hansim.base.units import format_quantity, parse_quantity, volts_per
from hansim.base.wording import option
from hansim.signals.channels import as_signal, choose_channel
from hansim.signals.formats.arrays import array_record, read_numpy_file
from hansim.signals.formats.clock import Clock
from hansim.signals.formats.edf_record import read_edf
from hansim.signals.formats.headings import known_unit
from hansim.signals.formats.matlab import read_matlab
from hansim.signals.formats.record import (
    FASTEST_RATE,
    SLOWEST_RATE,
    Channel,
    Record,
    as_text,
    is_sound_rate,
    quoting_as_text,
)
from hansim.signals.formats.table import read_table
from hansim.signals.formats.text import table_record
from hansim.signals.formats.vcd import is_vcd, read_vcd
from hansim.signals.formats.wfdb_header import MAX_HEADER_BYTES
from hansim.signals.formats.wfdb_record import read_wfdb
from hansim.signals.formats.workbook import read_workbook
from hansim.signals.recording import Recording, held, recording_of
from hansim.signals.signal import Signal

_SOUND_RATES = f"above 0 Hz, from {SLOWEST_RATE:g} to {FASTEST_RATE:g}"
_MATLAB_MARKS = (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")
_WFDB_PARTS = (".dat", ".atr", ".qrs", ".xyz", ".mat")
# Files that users bring and hansim does not read, by their first bytes.
_OTHER_KINDS = {
    b"# Created by Octave": "in Octave's text format. Save it with save -v7",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"\x89HDF": "an HDF5 file. Export the signal as CSV",
    b"%PDF": "a PDF, which holds a picture of the signal. Export its samples as CSV",
    b"RIFF": "a WAV file. Export its samples as CSV",
    b"\x0f\x0f:WFM": "in Tektronix's binary format. Save the waveform as CSV",
    b":WFMP": "in Tektronix's binary format. Save the waveform as CSV",
    b"AG10": "in Keysight's binary format. Save the waveform as CSV",
    b"RG01": "in Rigol's binary format. Save the waveform as CSV",
}


def load(
    path: str | os.PathLike[str] | ArrayLike,
    channel: str | int | None = None,
    *,
    rate: float | str | None = None,
    unit: str | None = None,
    start: float | None = None,
    duration: float | None = None,
) -> Signal:
    """Read one channel of a recording, and return it as a `Signal`.

    It reads text, WFDB, EDF, BDF, MATLAB, Excel and NumPy files, and arrays.

    Missing samples are NaN, and the result's `warnings` tell what was assumed.

    Args:
        path: The file, or the array.
        channel: The channel's name, or its position from 0. By default, the ECG channel.
        rate: The sample rate, in Hz. By default, the rate that the file gives.
        unit: The unit of the samples, such as "mV". By default, the unit that the file gives.
        start: The time to begin at, in seconds on the file's time axis. By default, its start.
        duration: How many seconds to take; by default, all the rest. Of a long WFDB, EDF or BDF
            record, little more than that is read.

    Example:
        >>> _ = hansim.example_ecg().window(0, 5).save("five.csv")
        >>> hansim.load("five.csv").rate
        360.0
    """
    record = open_record(path, rate=rate, unit=unit)
    chosen, said = choose_channel(record, channel)
    if start is None and duration is None:
        return as_signal(record, chosen, said)
    return recording_of(record, chosen, said).window(start, duration)


def open_recording(given: Signal | str | os.PathLike[str], channel: str | int | None) -> Recording:
    """One channel of a file, to be read a span at a time."""
    if isinstance(given, Signal):
        if channel is not None:
            raise InputError("channel chooses from a file, and a Signal is one channel already.")
        return held(given)
    record = open_record(given)
    return recording_of(record, *choose_channel(record, channel))


def open_record(
    path: str | os.PathLike[str] | ArrayLike,
    *,
    rate: float | str | None = None,
    unit: str | None = None,
) -> Record:
    """All of a file's channels, each with a name of its own."""
    rate = parse_quantity(rate, "Hz") if isinstance(rate, str) else rate
    if rate is not None and not is_sound_rate(rate):
        raise InputError(f"{option('rate')} must be {_SOUND_RATES}, not {rate:g}.")
    if unit is not None and volts_per(unit) is None:
        raise InputError(f"{option('unit')} must be V, mV, uV or nV, not '{unit}'.")
    # A wild number gets a message, and needs no warning too.
    with quoting_as_text(), np.errstate(all="ignore"):
        if isinstance(path, str | os.PathLike):
            record = _read_file(os.fspath(path), rate)
        else:
            record = array_record(path)
    return overruled(tidied(record), rate, unit)


def tidied(record: Record) -> Record:
    """The record with a name of its own for each channel, and all its words as plain text."""
    seen: Counter[str] = Counter()
    channels = []
    for channel in record.channels:
        name, clock = as_text(channel.name[:400]), channel.clock
        seen[name] += 1
        if clock.rate is not None and not clock.held and not is_sound_rate(clock.rate):
            said = (
                f"{record.source} gives a rate of {clock.rate:g} Hz, which is not {_SOUND_RATES}."
            )
            clock = Clock(None, warnings=(said,))
        channels.append(
            replace(
                channel,
                name=f"{name} ({seen[name]})" if seen[name] > 1 else name,
                unit=channel.unit and as_text(channel.unit[:400]),
                clock=replace(clock, warnings=tuple(map(as_text, clock.warnings))),
            )
        )
    warnings, notes = list(map(as_text, record.warnings)), list(map(as_text, record.notes))
    return replace(record, channels=channels, warnings=warnings, notes=notes)


def overruled(record: Record, rate: float | None, unit: str | None = None) -> Record:
    """The record with the user's word in place of the file's."""
    channels = [_overruled(channel, rate, unit, record.source) for channel in record.channels]
    return replace(record, channels=channels)


def is_spice_raw(path: Path) -> bool:
    """Whether a file begins as the raw files of ngspice and LTspice do."""
    if not path.is_file():
        return False
    with reading(path), path.open("rb") as file:
        start = file.read(8192).replace(b"\0", b"").removeprefix(b"\xff\xfe")
    return start.startswith(b"Title:") and b"\nPlotname:" in start


def _read_file(source: str, rate: float | None) -> Record:
    path = user_path(source)
    with reading(path):
        if header := _wfdb_header(path):
            return read_wfdb(header, source)
        if path.is_dir():
            raise InputError(f"{source} is a folder. Name a file in it, such as signal.csv.")
        if path.exists() and not path.is_file():
            raise InputError(f"{source} is a pipe or a device. Save the signal to a file first.")
        with path.open("rb") as file:
            start = file.read(256)
    suffix = path.suffix.lower()
    if start.startswith(b"\x93NUMPY") or suffix in (".npy", ".npz"):
        return read_numpy_file(path, source)
    is_edf = start.startswith((b"0       ", b"\xffBIOSEMI")) and b"\n" not in start
    if is_edf or suffix in (".edf", ".bdf"):
        return read_edf(path, source)
    # Version 4 has no mark, and `save -ascii` writes text.
    is_matlab = start[124:128] in _MATLAB_MARKS or start.startswith(b"MATLAB 5.0 ")
    if is_matlab or (suffix == ".mat" and b"\0" in start[:4]):
        return read_matlab(path, source, rate)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(path, source, rate)
    if is_vcd(start) or (suffix == ".vcd" and start):
        return read_vcd(path, source)
    if is_spice_raw(path):
        raise InputError(f"{source} is a SPICE raw file. Decode it with hansim.decode_file.")
    for mark, advice in _OTHER_KINDS.items():
        if start.startswith(mark):
            raise InputError(f"{source} is {advice}.")
    if (
        suffix in _WFDB_PARTS
        and b"\0" in start
        and not start.startswith((b"\xff\xfe", b"\xfe\xff"))
    ):
        raise InputError(
            f"{source} looks like part of a WFDB record, but {path.stem}.hea is not beside it."
        )
    return table_record(read_table(path, source), rate)


def _wfdb_header(path: Path) -> Path | None:
    """The header of the record that `path` names, with any of its suffixes or none."""
    if path.suffix.lower() == ".hea":
        path.stat()
        return path
    stem = path.with_suffix("") if path.suffix.lower() in _WFDB_PARTS else path
    if stem == path and path.is_file():
        return None
    header = next((h for end in (".hea", ".HEA") if (h := Path(f"{stem}{end}")).is_file()), None)
    if header and path.suffix.lower() == ".mat":  # it may be the user's own, beside a record
        with header.open("rb") as file:
            named = os.fsencode(path.name).lower() in file.read(MAX_HEADER_BYTES).lower()
        return header if named else None
    return header


def _overruled(channel: Channel, rate: float | None, unit: str | None, source: str) -> Channel:
    clock, said = channel.clock, []
    if rate is not None and clock.held:
        raise InputError(f"{source} lists changes at their own times. Leave out {option('rate')}.")
    if rate is not None:
        agrees = clock.rate is None or abs(rate / clock.rate - 1) < 1e-3
        if clock.rate is not None and not agrees:
            said.append(
                f"{source} gives a rate of {format_quantity(clock.rate, 'Hz', 6)}, but is read "
                f"at {format_quantity(rate, 'Hz', 6)} as {option('rate')} asks."
            )
        if clock.stamps is not None:
            clock = Clock(rate, clock.start if agrees else 0.0)
        clock = replace(clock, rate=rate, start=clock.start if agrees else 0.0)
    if unit is not None and channel.unit and volts_per(channel.unit) != volts_per(unit):
        said.append(
            f"{source} gives its unit as {channel.unit}, but is read as {unit} as {option('unit')} "
            "asks."
        )
    clock = replace(clock, warnings=(*clock.warnings, *said))
    return replace(channel, clock=clock, unit=known_unit(unit) if unit else channel.unit)

"""PhysioNet's WFDB records, with their beat annotations."""

import functools
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import InputError
from hansim.base.textfile import reading
from hansim.base.units import volts_per
from hansim.base.wording import option
from hansim.signals.formats.clock import Clock
from hansim.signals.formats.record import (
    Channel,
    Record,
    as_text,
    noted_start,
    require_within_limit,
)
from hansim.signals.formats.wfdb_beats import read_beats
from hansim.signals.formats.wfdb_header import Header, SignalLine, not_beside, read_header

# Reference annotations first, then those of a detector.
_ANNOTATORS = (".atr", ".ecg", ".qrs")
# This format holds each sample's change, so it can be read only from its start.
_DIFFERENCES = 8


@contextmanager
def wfdb_library() -> Iterator[Any]:
    """The wfdb package, which is slow to import and sets off pandas' deprecation warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import wfdb

        yield wfdb


def read_wfdb(path: Path, source: str) -> Record:
    """The record that a `.hea` file describes."""
    header = read_header(path)
    named = {name: _segment(header, name) for name in dict(header.segments)}
    segments = [replace(named[name], frames=n) for name, n in header.segments] or [header]
    first = next((segment for segment in segments if segment.signals), None)
    if first is None:
        raise InputError(f"{source} describes no signals.")
    if not (frames := sum(segment.frames for segment in segments)):
        raise InputError(f"{source} has no samples, or is compressed and gives no length.")
    start, channels = noted_start(header.comments), []
    # A layout segment has no frames. After one, each segment has the channels it likes.
    by_name = len(segments) > 1 and not first.frames
    for n, line in enumerate(first.signals):
        require_within_limit(frames * line.per_frame, source)
        find = functools.partial(_line_in, line.name if by_name else None, n)
        unit = next((own.unit for s in segments if s.frames and (own := find(s))), line.unit)
        unknown = f"{source}: channel {line.name} is uncalibrated, so its unit is unknown."
        clock = Clock(header.rate * line.per_frame, start, warnings=() if unit else (unknown,))
        part = functools.partial(_read_channel, segments, find, line.per_frame, unit, source)
        read = functools.partial(part, 0, count := frames * line.per_frame)
        summed = any((own := find(s)) and own.form == _DIFFERENCES for s in segments)
        channels.append(
            Channel(line.name, unit, clock, read, count=count, part=None if summed else part)
        )
    record = Record(source, "WFDB", channels)
    if len(segments) > 1:
        record.notes.append(f"The record has {len(segments)} segments.")
    if not header.states_rate:
        record.warnings.append(
            f"{source} gives no rate, so it is read at WFDB's default of {header.rate:g} Hz. If "
            f"that is wrong, give {option('rate')}."
        )
    return _with_beats(record, header)


def _segment(record: Header, name: str) -> Header:
    """A stretch of a record. A pause has no signals."""
    if name == "~":
        return replace(record, segments=[])
    path = record.path.parent / f"{name}.hea"
    if not path.is_file():
        raise not_beside(record.path, path.name)
    return read_header(path)


def _line_in(name: str | None, position: int, segment: Header) -> SignalLine | None:
    """The segment's signal of that name or, with no name, at that position."""
    if name is None:
        return segment.signals[position] if position < len(segment.signals) else None
    return next((line for line in segment.signals if line.name == name), None)


def _read_channel(
    segments: list[Header],
    find: Callable[[Header], SignalLine | None],
    per_frame: int,
    unit: str | None,
    source: str,
    first: int,
    end: int,
) -> Array:
    """These samples of one channel, through whichever segments hold them, in one unit."""
    pieces, passed = [], 0
    for segment in segments:
        low = max(0, first // per_frame - passed)
        high = min(segment.frames, -(-end // per_frame) - passed)
        passed += segment.frames
        if low >= high:
            continue
        line = find(segment)
        if line is None or not line.form:
            pieces.append(np.full((high - low) * per_frame, np.nan))
            continue
        own, wanted = volts_per(line.unit), volts_per(unit)
        if (line.unit != unit and not (own and wanted)) or line.per_frame != per_frame:
            raise InputError(
                f"{source}: the channel's unit or rate changes in {segment.path.name}. Read the "
                "segments one by one."
            )
        values = _samples(segment, line, source, low, high)
        pieces.append(values * (own / wanted if own and wanted else 1))
    return np.concatenate(pieces)[first % per_frame :][: end - first]


def _samples(header: Header, line: SignalLine, source: str, low: int, high: int) -> Array:
    """Some frames of one signal, which wfdb reads under a plain header in a scratch folder."""
    beside = [other for other in header.signals if other.file == line.file]
    file, held = (header.path.parent / line.file).absolute(), header.frames_held(line.file)
    if not file.is_file():
        raise not_beside(header.path, line.file)
    if (held is not None and held < header.frames) or any(o.skew > header.frames for o in beside):
        only = f", but only {held:,}" if held is not None and held < header.frames else ""
        raise InputError(
            f"{source}: {as_text(line.file)} is cut short, or its header is damaged: it does not "
            f"hold {header.frames:,} samples of each signal{only}. Fetch both again."
        )
    # wfdb reads all the signals of a file at once, as integers.
    require_within_limit((high - low) * sum(other.per_frame for other in beside) // 4, source)
    lines = [f"r {len(beside)} 1 {header.frames}", *(other.plain("r.dat") for other in beside)]
    position = next(n for n, other in enumerate(beside) if other is line)
    with reading(file), tempfile.TemporaryDirectory(prefix="hansim-") as scratch:
        Path(scratch, "r.hea").write_text("\n".join(lines), "utf-8")
        try:
            Path(scratch, "r.dat").symlink_to(file)
        except OSError:  # Windows lets few users make links
            shutil.copyfile(file, Path(scratch, "r.dat"))
        try:
            with wfdb_library() as wfdb:
                read = wfdb.rdrecord(f"{scratch}/r", low, high, [position], smooth_frames=False)
        except Exception as error:  # wfdb meets a damaged file with whatever comes first
            raise InputError(
                f"{source}: {as_text(line.file)} is damaged or cut short "
                f"({as_text(str(error))}). Fetch it again."
            ) from None
    return read.e_p_signal[0]


def _with_beats(record: Record, header: Header) -> Record:
    for path in map(header.path.with_suffix, _ANNOTATORS):
        if not path.is_file():
            continue
        try:
            with reading(path):
                beats, count = read_beats(path, header.rate)
        except ValueError as fault:
            why = str(fault).rstrip(".")
            record.warnings.append(
                f"{record.source}: the beats in {path.name} are not used: {why}."
            )
            continue
        if len(beats):
            record.notes.append(f"{path.name} has {count} annotations, {len(beats)} of them beats.")
            return replace(record, beats=record.channels[0].clock.start + beats)
    return record

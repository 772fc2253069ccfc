"""PhysioNet's WFDB records, with their beat annotations."""

import functools
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import InputError
from hansim.base.textfile import read_text
from hansim.base.units import volts_per
from hansim.signals.formats.clock import Clock
from hansim.signals.formats.headings import known_unit
from hansim.signals.formats.record import Channel, Record, noted_start, require_within_limit

MAX_HEADER_BYTES = 4 << 20
# The annotation codes that mark a beat, as against a rhythm, noise or a comment.
_BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")
# Reference annotations first, then those of a detector.
_ANNOTATORS = ("atr", "ecg", "qrs")


@dataclass(frozen=True)
class _Segment:
    """A stretch of a record. A pause has no channels, and an uncalibrated channel no unit."""

    base: str
    frames: int
    names: list[str]
    units: list[str | None]


@contextmanager
def wfdb_library() -> Iterator[Any]:
    """The wfdb package, which is slow to import and sets off pandas' deprecation warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import wfdb

        yield wfdb


def read_wfdb(header: Path, source: str) -> Record:
    """The record that a `.hea` file describes."""
    base = str(header.absolute().with_suffix(""))
    _require_readable(header, source)
    with _translated(source, "header") as wfdb:
        described = wfdb.rdheader(base)
        if isinstance(described, wfdb.MultiRecord):
            bases = [str(Path(base).with_name(name)) for name in described.seg_name]
            segments = list(map(_segment, bases, described.seg_len))
            first = next(segment for segment in segments if segment.names)
            per_frame = wfdb.rdheader(first.base).samps_per_frame
        else:
            segments = [first := _segment(base, described.sig_len or 0)]
            per_frame = described.samps_per_frame
    if not first.names:
        raise InputError(f"{source} describes no signals.")
    start, channels = noted_start(described.comments or []), []
    for n, name in enumerate(first.names):
        require_within_limit(sum(s.frames for s in segments) * per_frame[n], source)
        # A layout segment has no frames. After one, each segment has the channels it likes.
        by_name = len(segments) > 1 and not first.frames
        held = [(s, _position(s, name, n, by_name)) for s in segments[by_name:]]
        unit = next((s.units[at] for s, at in held if at is not None), first.units[n])
        said = (
            [] if unit else [f"{source}: channel {name} is uncalibrated, so its unit is unknown."]
        )
        clock = Clock(float(described.fs) * per_frame[n], start, warnings=tuple(said))
        read = functools.partial(_read_channel, held, per_frame[n], unit, source)
        channels.append(Channel(name, unit, clock, read))
    notes = [f"The record has {len(segments)} segments."] if len(segments) > 1 else []
    return _with_beats(Record(source, "WFDB", channels, notes=notes), base, float(described.fs))


def _require_readable(header: Path, source: str) -> None:
    if header.stat().st_size > MAX_HEADER_BYTES:
        raise InputError(
            f"{source} is over {MAX_HEADER_BYTES >> 20} MB, too long for a WFDB header."
        )
    if not (data := header.read_bytes()).strip():
        raise InputError(f"{source} is empty.")
    if b"\0" in data:
        raise InputError(f"{source} is binary or in UTF-16. Save the header as UTF-8 or ASCII.")
    if not header.with_suffix(".hea").exists():
        raise InputError(f"{source}: rename the header to end in .hea, in lower case.")


@contextmanager
def _translated(source: str, part: str) -> Iterator[Any]:
    """wfdb meets a damaged file with whatever exception comes first."""
    try:
        with wfdb_library() as wfdb:
            yield wfdb
    except InputError:
        raise
    except FileNotFoundError as error:
        raise InputError(
            f"{source} needs {Path(error.filename or '').name}, which is not beside it. "
            "Keep all the files of a WFDB record in one folder."
        ) from None
    except Exception as error:
        raise InputError(
            f"{source}: the record's {part} is damaged or cut short ({error}). Fetch it again."
        ) from None


def _segment(base: str, frames: int) -> _Segment:
    """Names and units are read here, because wfdb drops all but ASCII and so makes µV into V."""
    if Path(base).name == "~":
        return _Segment(base, frames, [], [])
    lines = [line.strip() for line in read_text(Path(f"{base}.hea")).split("\n")]
    signals = [line.split(None, 8) for line in lines if line and not line.startswith("#")][1:]
    names = ["".join(fields[8:]) or f"signal {n}" for n, fields in enumerate(signals)]
    return _Segment(base, frames, names, [_unit("".join(fields[2:3])) for fields in signals])


def _unit(gain_field: str) -> str | None:
    """The unit in such as `200(0)/mV`. With none it is mV, and with no gain it is unknown."""
    gain, _, unit = gain_field.partition("/")
    if re.fullmatch(r"[0.]*(\(.*\))?", gain):
        return None
    return known_unit(unit) or unit or "mV"


def _position(segment: _Segment, name: str, position: int, by_name: bool) -> int | None:
    if by_name:
        return segment.names.index(name) if name in segment.names else None
    return position if segment.names else None


def _read_channel(
    held: list[tuple[_Segment, int | None]], per_frame: int, unit: str | None, source: str
) -> Array:
    """One channel through all its segments, in one unit."""
    pieces = []
    with _translated(source, "signal file") as wfdb:
        for segment, position in held:
            if position is None:
                pieces.append(np.full(segment.frames * per_frame, np.nan))
                continue
            read = wfdb.rdrecord(segment.base, channels=[position], smooth_frames=False)
            own, wanted = volts_per(segment.units[position]), volts_per(unit)
            if segment.units[position] != unit and not (own and wanted):
                raise InputError(
                    f"{source}: the channel's unit changes from {unit} to "
                    f"{segment.units[position]} in {Path(segment.base).name}.hea. Read the "
                    "segments one by one."
                )
            pieces.append(read.e_p_signal[0] * (own / wanted if own and wanted else 1))
    return np.concatenate(pieces)


def _with_beats(record: Record, base: str, frame_rate: float) -> Record:
    for annotator in _ANNOTATORS:
        path = Path(f"{base}.{annotator}")
        if not path.is_file():
            continue
        try:
            with _translated(record.source, f"annotation file, {path.name},") as wfdb:
                marks = wfdb.rdann(base, annotator)
        except InputError as error:
            record.warnings.append(f"{error} Its beats are not used.")
            continue
        is_beat = np.array([symbol in _BEAT_SYMBOLS for symbol in marks.symbol], dtype=bool)
        if is_beat.any():
            beats = np.sort(marks.sample[is_beat]) / float(marks.fs or frame_rate)
            record.notes.append(
                f"{path.name} has {len(is_beat)} annotations, {len(beats)} of them beats."
            )
            return replace(record, beats=record.channels[0].clock.start + beats)
    return record

"""PhysioNet's WFDB records, with their beat annotations."""

import functools
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hansim.core.compiled import Array
from hansim.core.errors import InputError
from hansim.signals.formats.clock import Clock
from hansim.signals.formats.record import Channel, Record, require_within_limit

# The annotation codes that mark a beat, as against a rhythm, noise or a comment.
_BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")
# Reference annotations first, then those of a detector.
_ANNOTATORS = ("atr", "ecg", "qrs")


def read_wfdb(header: Path, source: str) -> Record:
    """The record that a `.hea` file describes."""
    base = str(header.resolve().with_suffix(""))
    with _translated(source, "header") as wfdb:
        described = wfdb.rdheader(base, rd_segments=True)
        segments = [s for s in getattr(described, "segments", [described]) if s is not None]
    if not described.n_sig or not segments:
        raise InputError(f"{source} describes no signals.")
    first = segments[0]
    channels = []
    for n, name in enumerate(first.sig_name):
        per_frame = first.samps_per_frame[n] or 1
        require_within_limit((described.sig_len or 0) * per_frame, source)
        clock = Clock(float(described.fs) * per_frame)
        read = functools.partial(_read_channel, base, n, source)
        channels.append(Channel(name or f"signal {n}", _unit(segments, n), clock, read))
    record = Record(source, "WFDB", channels)
    if len(segments) > 1:
        record.notes.append(f"The record has {described.n_seg} segments.")
    return _with_beats(record, base, float(described.fs))


@contextmanager
def wfdb_library() -> Iterator[Any]:
    """The wfdb package, which is slow to import and sets off pandas' deprecation warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import wfdb

        yield wfdb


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


def _unit(segments: list[Any], channel: int) -> str | None:
    """The unit in the segments that hold samples, which a layout segment need not repeat."""
    name = segments[0].sig_name[channel]
    for segment in segments[1:]:
        if name in (segment.sig_name or []):
            return segment.units[segment.sig_name.index(name)]
    return segments[0].units[channel]


def _read_channel(base: str, channel: int, source: str) -> Array:
    with _translated(source, "signal file") as wfdb:
        return wfdb.rdrecord(base, channels=[channel], smooth_frames=False).e_p_signal[0]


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
            return Record(
                record.source, record.kind, record.channels, beats, record.warnings, record.notes
            )
    return record

"""Write a signal as a WFDB record, an EDF or BDF file, or CSV."""

import math
import os
import re
import unicodedata
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from hansim.base.arguments import user_path
from hansim.base.compiled import Array
from hansim.base.errors import InputError
from hansim.base.folder import csv_table
from hansim.signals.formats.record import START_NOTE
from hansim.signals.formats.wfdb_record import wfdb_library
from hansim.signals.signal import Signal

SUFFIXES = (".hea", ".edf", ".bdf", ".csv")


def save(signal: Signal, path: str | os.PathLike[str]) -> list[str]:
    """Write a signal in the format that the suffix names, and tell what it could not hold."""
    path = checked_destination(path)
    writer = {".hea": _write_wfdb, ".csv": _write_csv}.get(path.suffix.lower(), _write_edf)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        return writer(signal, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def checked_destination(path: str | os.PathLike[str]) -> Path:
    """The path, if a record can have that name. Long runs ask this before they begin."""
    path = user_path(path)
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path} names no format. End it in .hea (WFDB), .edf, .bdf or .csv.")
    if path.suffix.lower() == ".hea" and not re.fullmatch(r"[\w-]+\.hea", path.name, re.ASCII):
        raise InputError(
            f"{path.name} cannot name a WFDB record. Use only letters, digits, - and _, and "
            "end it in .hea."
        )
    return path


def files_of(path: Path) -> list[Path]:
    """Every file that writing this record may replace."""
    return [path, *(path.with_suffix(end) for end in (".dat", ".atr") if path.suffix == ".hea")]


def _ascii(text: str) -> str:
    """Text as a header can hold it: on one line, and in ASCII."""
    plain = unicodedata.normalize("NFKD", text).replace("μ", "u")
    return " ".join(re.sub(r"[^ -~\s]", "", plain).split())


def _beats_within(signal: Signal, duration: float) -> Array:
    """Seconds from the first sample to each beat that the signal covers."""
    beats = np.empty(0) if signal.beats is None else signal.beats - signal.start
    return beats[(beats >= 0) & (beats <= duration - 1 / signal.rate)]


def _write_csv(signal: Signal, path: Path) -> list[str]:
    name = " ".join(signal.name.split()) or "value"
    header = ["time_s", f"{name} ({signal.unit})" if signal.unit else name]
    with path.open("wb") as file:
        file.writelines(csv_table(header, [signal.times, signal.values]))
    return []


def _write_wfdb(signal: Signal, path: Path) -> list[str]:
    """Format 32, since a time encoder's error lies far below one step of 16 bits."""
    known = np.isfinite(signal.values)
    peak = float(abs(signal.values[known]).max(initial=0.0)) or 1.0
    gain = 10.0 ** math.floor(math.log10(2e9 / peak))
    counts = np.where(known, np.rint(signal.values * gain), -(2**31)).astype(np.int64)
    beats = np.rint(_beats_within(signal, signal.duration) * signal.rate).astype(np.int64)
    with wfdb_library() as wfdb:
        wfdb.wrsamp(
            path.stem,
            signal.rate,
            [_ascii(signal.unit or "").replace(" ", "") or "NU"],
            [_ascii(signal.name) or "signal"],
            d_signal=counts[:, None],
            fmt=["32"],
            adc_gain=[gain],
            baseline=[0],
            comments=[f"{START_NOTE}{signal.start!r}"] if signal.start else None,
            write_dir=str(path.parent),
        )
        if len(beats):
            wfdb.wrann(path.stem, "atr", beats, ["Q"] * len(beats), write_dir=str(path.parent))
    if not len(beats) and (stale := path.with_suffix(".atr")).exists():
        return [f"{stale} is left from an earlier record, and will pass for this one's beats."]
    return []


def _write_edf(signal: Signal, path: Path) -> list[str]:
    import edfio

    if np.isnan(signal.values).any():
        raise InputError(
            f"{signal.source} has missing samples, which {path.suffix} cannot mark. "
            "Write it as WFDB (.hea) or CSV."
        )
    count, per_record, seconds = _data_records(signal, path)
    values = signal.values[:count]
    is_bdf = path.suffix.lower() == ".bdf"
    kinds: Any = (edfio.Bdf, edfio.BdfSignal) if is_bdf else (edfio.Edf, edfio.EdfSignal)
    least, most = _header_range(values, path)
    channel = kinds[1](
        values,
        per_record / seconds,
        label=_ascii(signal.name)[:16] or "signal",
        physical_dimension=_ascii(signal.unit or "")[:8],
        physical_range=(least, most),
    )
    beats = _beats_within(signal, count / signal.rate)
    marks = [edfio.EdfAnnotation(round(float(t), 9), None, "beat") for t in beats]
    if signal.start:
        marks.insert(0, edfio.EdfAnnotation(0, None, f"{START_NOTE}{signal.start!r}"))
    kinds[0]([channel], data_record_duration=seconds, annotations=marks or None).write(path)
    if count == len(signal.values):
        return []
    return [
        f"{path} holds whole data records only, so the last {len(signal.values) - count} of "
        f"{len(signal.values)} samples were left out."
    ]


def _data_records(signal: Signal, path: Path) -> tuple[int, int, float]:
    """Samples to write, samples in a data record, and its length in seconds.

    That length must be exact in eight characters, or readers will work out another rate.
    """
    rate = Fraction(signal.rate).limit_denominator(100_000)
    least = (Fraction(1_000_000) / rate).denominator  # samples in a whole number of microseconds
    count = len(signal.values) // least * least
    if count == 0 or abs(rate / Fraction(signal.rate) - 1) > 1e-12 or least > 10 * rate:
        raise InputError(
            f"{path.suffix} cannot hold {len(signal.values)} samples at exactly "
            f"{signal.rate:.12g} Hz. Write them as WFDB (.hea) or CSV."
        )
    longest = max(least, min(int(rate), 30_000) // least * least)
    per_record = next(n for n in range(longest, 0, -least) if count % n == 0)
    return count, per_record, float(per_record / rate)


def _header_range(values: Array, path: Path) -> tuple[float, float]:
    """A range that holds the values, and whose ends are exact in eight characters."""
    least, most = float(values.min()), float(values.max())
    peak = max(-least, most)
    if peak >= 9_999_999:
        raise InputError(
            f"{path.suffix} cannot hold values as large as {peak:g}. Use a larger unit."
        )
    places = min(4, max(0, 6 - len(str(int(peak) + 1))))
    return (math.ceil(least * 10**places) - 1) / 10**places, (
        math.floor(most * 10**places) + 1
    ) / 10**places

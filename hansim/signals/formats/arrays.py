"""NumPy arrays, in memory or in .npy and .npz files."""

import functools
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from hansim.base.errors import InputError
from hansim.signals.formats.clock import Clock, fit_clock
from hansim.signals.formats.headings import SECONDS_PER, folded, heading
from hansim.signals.formats.record import MAX_CHANNELS, Channel, Record, require_within_limit
from hansim.signals.formats.text import is_time_heading

_RATE_NAMES = ("fs", "rate", "ratehz", "samplerate", "samplingrate", "sfreq")


def read_numpy_file(path: Path, source: str) -> Record:
    """The arrays in a file. Pickled objects are never loaded, as loading them can run code."""
    try:
        if zipfile.is_zipfile(path) or path.suffix.lower() == ".npz":
            with zipfile.ZipFile(path) as archive:
                require_within_limit(sum(m.file_size for m in archive.infolist()) // 8, source)
            with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                named = {name: np.asarray(arrays[name]) for name in arrays.files}
        else:
            named = {"": np.load(path, mmap_mode="r", allow_pickle=False)}
    except InputError:
        raise
    except Exception as error:  # a damaged header can fail in the tokenizer, zlib or NumPy
        raise InputError(
            f"{source} is not a plain array of numbers ({error}). Save it again with "
            "numpy.save(path, numpy.asarray(values, dtype=float))."
        ) from None
    return _record(named, source)


def array_record(values: Any) -> Record:
    """One channel, or a table with a channel in each column or each row."""
    try:
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(float), np.nan)
        array = np.asarray(values)
    except (TypeError, ValueError):
        raise InputError("the array must hold numbers, in rows of one length.") from None
    return _record({"": array}, "the array")


def _record(named: dict[str, np.ndarray], source: str) -> Record:
    rate = None
    columns: dict[str, np.ndarray] = {}
    for name, array in named.items():
        require_within_limit(array.size, source)
        if array.dtype.names:
            columns.update({field: array[field].ravel() for field in array.dtype.names})
        elif array.size == 1 and folded(name) in _RATE_NAMES and array.dtype.kind in "iuf":
            rate = float(array.item()) if array.item() > 0 else None
        elif array.size > 1 or len(named) == 1:
            columns.update(_columns(name, array, source))
    columns = {name: values for name, values in columns.items() if values.dtype.kind in "biuf"}
    if not columns:
        raise InputError(f"{source} holds no array of real numbers.")
    clock, notes, timed = Clock(rate), [], None
    if time := _time_name(columns):
        timed = len(columns[time])
        stamps = columns.pop(time).astype(float) * SECONDS_PER.get(heading(time).unit or "s", 1.0)
        clock = fit_clock(stamps, lambda row: f"{source}, row {row}")
        notes.append(f"Times are in {time}.")
    channels = [
        Channel(
            name,
            heading(name).unit,
            clock if timed in (None, len(values)) else Clock(None),
            functools.partial(np.array, values, dtype=np.float64),
        )
        for name, values in columns.items()
    ]
    return Record(source, "NumPy", channels, notes=notes)


def _columns(name: str, array: np.ndarray, source: str) -> dict[str, np.ndarray]:
    if not array.size:
        raise InputError(f"{source} is empty: it has no samples.")
    array = array.squeeze()
    if array.ndim == 1:
        return {name or "values": array}
    if array.ndim != 2 or min(array.shape) > MAX_CHANNELS:
        raise InputError(
            f"{source} has shape {array.shape}. Give one channel, or a 2-D array of up to "
            f"{MAX_CHANNELS} channels."
        )
    # A record has more samples than channels, whichever way it lies.
    word, channels = ("column", array.T) if len(array) >= array.shape[1] else ("row", array)
    return {f"{name} {word} {n + 1}".strip(): values for n, values in enumerate(channels)}


def _time_name(columns: dict[str, np.ndarray]) -> str | None:
    """The array of times: one so named, or a first column of fractions that rise throughout."""
    if len(columns) < 2:
        return None
    for name, values in columns.items():
        named = len(name) > 1 and is_time_heading(heading(name))
        if not np.all(np.isfinite(values)) or not (named or name in ("t", "column 1", "row 1")):
            continue
        if named or (np.all(values[1:] > values[:-1]) and np.any(values % 1)):
            return name
    return None

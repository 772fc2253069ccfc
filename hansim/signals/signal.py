"""One channel of a record: evenly spaced samples, and what is known about them."""

import math
import os
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import InputError
from hansim.base.units import format_quantity
from hansim.base.wording import option, plural

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Signal:
    """One channel of a recording, as evenly spaced samples.

    Args:
        values: The samples. NaN is a missing one.
        rate: The sample rate, in Hz.
        start: The time of the first sample, in seconds; 0 by default.
        unit: The unit of the samples, such as "mV". By default it is unknown.
        name: The channel's name; empty by default.
        source: The name that warnings and errors use for it; "the signal" by default.
        beats: The times of annotated heartbeats, in seconds; none by default.
        warnings: Any warnings from reading its file; none by default.

    Example:
        >>> hansim.Signal([0, 1, 0, -1], 4, unit="mV").duration
        1.0
    """

    values: Array = field(repr=False)
    rate: float
    start: float = 0.0
    _: KW_ONLY
    unit: str | None = None
    name: str = ""
    source: str = "the signal"
    beats: Array | None = field(default=None, repr=False)
    warnings: tuple[str, ...] = ()
    # The record that this is a window of: its neighbouring samples settle the window's edges.
    _record: "Signal | None" = field(default=None, repr=False)

    def __post_init__(self) -> None:
        try:
            values = np.array(self.values, dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError(f"{self.source}: the samples must be real numbers.") from None
        if values.ndim != 1:
            raise InputError(
                f"{self.source}: give one channel as a 1-D array, not shape {values.shape}."
            )
        if not len(values):
            raise InputError(f"{self.source} is empty: it has no samples.")
        if not (math.isfinite(self.rate) and self.rate > 0 and math.isfinite(self.start)):
            raise InputError(f"{self.source}: the rate must be above 0 Hz, and the start finite.")
        values[np.isinf(values)] = np.nan
        values.flags.writeable = False
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "rate", float(self.rate))
        object.__setattr__(self, "start", float(self.start))

    @property
    def duration(self) -> float:
        """The signal's length in seconds: the number of samples divided by the rate."""
        return len(self.values) / self.rate

    @property
    def times(self) -> Array:
        """The time of each sample, in seconds."""
        return self.start + np.arange(len(self.values)) / self.rate

    def window(self, start: float | None = None, duration: float | None = None) -> "Signal":
        """Return a part of this signal as a new `Signal`.

        Args:
            start: The time to begin at, in seconds on the recording's time axis. By default, the
                first sample.
            duration: How many seconds to take. By default, up to the last sample.

        Example:
            >>> len(hansim.example_ecg().window(60, 2.5).values)
            900
        """
        first, end = samples_in(self, len(self.values), start, duration)
        return replace(
            self,
            values=self.values[first:end],
            start=self.start + first / self.rate,
            _record=self._record or self,
        )

    def plot(self) -> "Figure":
        """Plot the samples and any annotated beats, and return the matplotlib figure.

        Example:
            >>> figure = hansim.example_ecg().window(0, 5).plot()
        """
        from hansim.report.display import plot_signal

        return plot_signal(self)

    def _repr_html_(self) -> str:
        from hansim.report.display import signal_inline

        return signal_inline(self)

    def save(self, path: str | os.PathLike[str]) -> list[str]:
        """Write the signal to a file, and return warnings about what the format could not hold.

        Args:
            path: The file to write. Its suffix sets the format: .hea (WFDB), .edf, .bdf or .csv.

        Example:
            >>> hansim.example_ecg().window(0, 5).save("five.csv")
            []
        """
        from hansim.signals.write import save

        return save(self, path)


def samples_in(
    like: Signal, count: int, start: float | None, duration: float | None
) -> tuple[int, int]:
    """Of `count` samples on a signal's clock: a window's first, and the one after its last."""
    start = like.start if start is None else start
    end = like.start + count / like.rate
    extent = f"{like.source} runs from {like.start:.9g} s to {end:.9g} s"
    if not like.start - 0.5 / like.rate <= start < end - 0.5 / like.rate:
        raise InputError(f"{extent}, so it cannot start at {start:g} s. Change {option('start')}.")
    first = max(0, round((start - like.start) * like.rate))
    if duration is None:
        return first, count
    if not duration > 0:
        raise InputError(f"The duration must be above 0 s, not {duration:g}.")
    if start + duration > end + 1 / like.rate:
        raise InputError(
            f"{extent}: too short for {duration:g} s from {start:g} s. Lower {option('duration')}."
        )
    return first, min(count, first + max(1, round(duration * like.rate)))


def record_of(signal: Signal) -> Signal | None:
    """The record that the signal is a window of, if it is one."""
    return signal._record


def cut_from(record: Signal | None, signal: Signal) -> Signal:
    """The signal as a window of another record, or of none."""
    return replace(signal, _record=record)


def with_neighbours(signal: Signal, count: int) -> tuple[Array, Array]:
    """Up to `count` of the record's samples on each side of a window, until one is missing."""
    record = signal._record
    if record is None or record.rate != signal.rate:
        return np.empty(0), np.empty(0)
    first = round((signal.start - record.start) * record.rate)
    end = first + len(signal.values)
    if first < 0 or not np.array_equal(record.values[first:end], signal.values):
        return np.empty(0), np.empty(0)  # the window was edited after it was cut

    def unbroken(outwards: Array) -> Array:
        missing = np.flatnonzero(np.isnan(outwards))
        return outwards[: missing[0]] if len(missing) else outwards

    before = unbroken(record.values[max(0, first - count) : first][::-1])[::-1]
    return before, unbroken(record.values[end : end + count])


def require_signal(given: object, taker: str) -> None:
    if not isinstance(given, Signal):
        raise InputError(
            f"{taker} takes a Signal, not {type(given).__name__}. Make one with hansim.load(path), "
            "hansim.example_ecg() or hansim.Signal(values, rate)."
        )


def too_short(signal: Signal, need: str, or_else: str = "") -> InputError:
    cure = f"Raise {option('duration')}"
    if signal._record is not None and len(signal._record.values) == len(signal.values):
        cure = f"It is read at {format_quantity(signal.rate, 'Hz')}. Give a longer record"
    cure += f", or {or_else}." if or_else else "."
    return InputError(f"{signal.source} is too short: {signal.duration:.3g} s. {need} {cure}")


def require_usable(signal: Signal) -> None:
    """Refuse a signal that has missing samples or is flat."""
    missing = signal.start + np.flatnonzero(np.isnan(signal.values)) / signal.rate
    if len(missing):
        raise InputError(
            f"{signal.source} has {plural(len(missing), 'missing sample')} in this "
            f"span, the first at {missing[0]:.9g} s and the last at {missing[-1]:.9g} s. hansim "
            f"does not invent samples: choose a span without them with {option('start')} and "
            f"{option('duration')}. A single run on the fast engine can step over them with "
            f"{option('stream')}."
        )
    if np.ptp(signal.values) <= 1e-12 * np.abs(signal.values).max():
        raise InputError(
            f"{signal.source} is flat from {signal.start:.9g} s on: every sample is "
            f"{signal.values[0]:g}. Choose another {option('channel')} or {option('start')}."
        )

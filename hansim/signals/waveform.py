"""A function of continuous time, held as a B-spline on evenly spaced knots."""

import functools
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hansim.base import lanes
from hansim.base.compiled import Array, compiled, inlined, streamlined
from hansim.base.frozen import altered

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A time this near an end of the span, in knot steps, counts as inside it.
_END_SLACK = 1e-6
# How many of a piece's B-splines are worked on at once.
LANES = 16
_FILTERED_AT_ONCE = 32
# Even times fall on a few shares of a piece, again and again, so the B-splines there are kept.
# Shares this close differ only by the rounding of their times.
_KEPT_SHARES, _SAME_SHARE = 64, 4e-12


@dataclass(frozen=True, eq=False)
class Waveform:
    """A continuous signal. Call it with a time in seconds, or an array of times, for its value.

    It is NaN before `start`, after `stop`, and where data is missing. hansim makes these; a block
    of your own may return a `Signal` instead. How it is stored is not public, and may change.

    Attributes:
        start: The time at which it begins, in seconds.
        stop: The time at which it ends, in seconds.

    Example:
        >>> x = hansim.Tem().run(hansim.example_ecg().window(0, 1), "ideal").input
        >>> x([0.2, 0.3]).shape, x(5.0)
        ((2,), nan)
    """

    # A B-spline. Piece j begins at `origin + j * step`, and is shaped by `degree + 1` coefficients
    # from the j-th on. Degree 0 is a staircase, and 1 joins the coefficients with straight lines.
    coefficients: Array = field(repr=False)
    degree: int = field(repr=False)
    origin: float = field(repr=False)
    step: float = field(repr=False)
    start: float
    stop: float

    def __call__(self, times: ArrayLike) -> Any:
        """The values at `times`, in seconds: a float for a number, an array for an array."""
        times = np.asarray(times, dtype=np.float64)
        slack = _END_SLACK * self.step
        values = times.flatten()
        _evaluate(
            np.ascontiguousarray(self.coefficients, np.float64),
            basis_table(self.degree),
            self.degree,
            self.origin,
            self.step,
            self.start - slack,
            self.stop + slack,
            values,
            np.empty(_KEPT_SHARES * (LANES + 1) + LANES),
        )
        return values.reshape(times.shape) if times.ndim else float(values[0])

    def derivative(self) -> "Waveform":
        """Return this waveform's slope as a `Waveform`, in its unit per second.

        Example:
            >>> x = hansim.Tem().run(hansim.example_ecg().window(0, 1), "ideal").input
            >>> round(x.derivative()(0.3) - (x(0.300001) - x(0.299999)) / 2e-6, 3) == 0
            True
        """
        if self.degree == 0:
            return altered(self, coefficients=np.zeros_like(self.coefficients))
        slopes = np.diff(self.coefficients) / self.step
        return altered(self, coefficients=slopes, degree=self.degree - 1)

    def integral(self) -> "Waveform":
        """Return this waveform's integral over time as a `Waveform`, in its unit times seconds.

        Example:
            >>> x = hansim.Tem().run(hansim.example_ecg().window(0, 1), "ideal").input
            >>> abs(x.integral().derivative()(0.3) - x(0.3)) < 1e-9
            True
        """
        sums = np.zeros(len(self.coefficients) + 1)
        np.cumsum(self.step * self.coefficients, out=sums[1:])
        return altered(self, coefficients=sums, degree=self.degree + 1)

    def scaled(self, gain: float, offset: float = 0.0) -> "Waveform":
        """This waveform times a gain, plus an offset.

        Args:
            gain: The factor to multiply by.
            offset: The value to add after the gain, in the waveform's unit; 0 by default.

        Example:
            >>> x = hansim.Tem().run(hansim.example_ecg().window(0, 1), "ideal").input
            >>> round(x.scaled(0, 1.5)(0.3), 9)
            1.5
        """
        return altered(self, coefficients=gain * self.coefficients + offset)

    def delayed(self, delay: float) -> "Waveform":
        """Return a copy of this waveform that is shifted later in time.

        Args:
            delay: The shift, in seconds.

        Example:
            >>> x = hansim.Tem().run(hansim.example_ecg().window(0, 1), "ideal").input
            >>> x.delayed(2).start
            2.0
        """
        return altered(
            self, origin=self.origin + delay, start=self.start + delay, stop=self.stop + delay
        )

    def between(self, start: float, stop: float) -> "Waveform":
        """The part of this waveform that lies between two times.

        Args:
            start: The start time, in seconds.
            stop: The end time, in seconds.

        Example:
            >>> x = hansim.Tem().run(hansim.example_ecg().window(0, 1), "ideal").input
            >>> x.between(0.2, 0.4).stop
            0.4
        """
        start, stop = max(start, self.start), min(stop, self.stop)
        first = max(0, math.floor((start - self.origin) / self.step) - 1)
        last = math.ceil((stop - self.origin) / self.step) + self.degree + 1
        return altered(
            self,
            coefficients=self.coefficients[first:last],
            origin=self.origin + first * self.step,
            start=start,
            stop=stop,
        )

    def plot(self) -> "Figure":
        """Plot the whole waveform, and return the matplotlib figure. Use `between` for a part.

        Example:
            >>> x = hansim.Tem().run(hansim.example_ecg().window(0, 1), "ideal").input
            >>> figure = x.between(0.2, 0.5).plot()
        """
        from hansim.report.display import plot_waveform

        return plot_waveform(self)

    def _repr_html_(self) -> str:
        from hansim.report.display import waveform_inline

        return waveform_inline(self)


def has_gaps(waveform: Waveform) -> bool:
    """Whether it is NaN anywhere within its span, as a decoder leaves what it has lost."""
    return not math.isfinite(waveform.coefficients.sum())


def centres_of(waveform: Waveform) -> Array:
    """The time at which each coefficient's B-spline peaks."""
    places = np.arange(len(waveform.coefficients)) - (waveform.degree - 1) / 2
    return waveform.origin + waveform.step * places


def from_coefficients(coefficients: ArrayLike, degree: int, origin: float, step: float) -> Waveform:
    """The waveform over all the span that its coefficients define."""
    coefficients = np.ascontiguousarray(coefficients, dtype=np.float64)
    stop = origin + (len(coefficients) - degree) * step
    return Waveform(coefficients, degree, float(origin), float(step), float(origin), float(stop))


def from_centred_coefficients(
    coefficients: ArrayLike, degree: int, first_centre: float, step: float
) -> Waveform:
    """The same, given the time at which the first coefficient's B-spline peaks."""
    return from_coefficients(coefficients, degree, first_centre + (degree - 1) / 2 * step, step)


def through_samples(samples: Array, start: float, step: float) -> Waveform:
    """The cubic spline through evenly spaced samples. Their array is used up."""
    from scipy.ndimage import spline_filter1d  # slow to import

    spline_filter1d(samples, 3, output=samples)
    return from_centred_coefficients(samples, 3, start, step)


def summed(x: Waveform, other: Waveform) -> Waveform:
    """Over the span of `x`."""
    step = min(x.step, other.step)
    times = np.linspace(x.start, x.stop, math.ceil((x.stop - x.start) / step) + 1)
    return through_samples(x(times) + other(times), x.start, times[1] - times[0])


def filtered(x: Waveform, taps: Array) -> Waveform:
    """Through a symmetric filter with a tap at each knot. The span shrinks by its reach."""
    values, count = np.ascontiguousarray(x.coefficients), len(x.coefficients) - len(taps) + 1
    if count < _FILTERED_AT_ONCE:
        out = np.convolve(values, taps, "valid")
    else:
        _filter(values, taps, out := np.empty(count))
    return from_coefficients(out, x.degree, x.origin + len(taps) // 2 * x.step, x.step)


@functools.cache
def piece_matrix(degree: int) -> Array:
    """Entry [i, p] is the weight of a piece's i-th coefficient in x**p, for x from 0 to 1."""

    def entry(i: int, power: int) -> float:
        total = sum(
            (-1) ** j * math.comb(degree + 1, j) * (degree - i - j) ** (degree - power)
            for j in range(degree - i + 1)
        )
        return math.comb(degree, power) * total / math.factorial(degree)

    return np.array([[entry(i, p) for p in range(degree + 1)] for i in range(degree + 1)])


@functools.cache
def basis_table(degree: int) -> Array:
    """`piece_matrix` for `basis_at`: for each LANES of the B-splines, their weights by power."""
    size, groups = degree + 1, degree // LANES + 1
    table = np.zeros((groups * LANES, size + size % 2))
    table[:size, :size] = piece_matrix(degree)
    flat = lanes.aligned(table.size)
    flat[:] = table.reshape(groups, LANES, -1).transpose(0, 2, 1).ravel()
    return flat


@inlined
def basis_at(table: Array, degree: int, first: int, x: float) -> Any:
    """A piece's B-splines from the `first` on, as lanes, at a share x of it."""
    top = degree // 2 * 2
    at, square = first * (top + 2) + top * LANES, x * x
    # The even and the odd powers are summed apart, so that neither waits for the other.
    even, odd = lanes.load(table, at, LANES), lanes.load(table, at + LANES, LANES)
    for _ in range(degree // 2):
        at -= 2 * LANES
        even = lanes.plus(lanes.load(table, at, LANES), square, even)
        odd = lanes.plus(lanes.load(table, at + LANES, LANES), square, odd)
    return lanes.plus(even, x, odd)


@compiled
def load_piece(coefficients: Array, matrix: Array, piece: int, polynomial: Array) -> None:
    """Fill `polynomial` with one piece's weights of 1, x, x**2 and so on."""
    size = len(polynomial)
    for power in range(size):
        polynomial[power] = 0.0
    for i in range(size):
        weight = coefficients[piece + i]
        for power in range(size):
            polynomial[power] += weight * matrix[i, power]


@compiled
def horner(polynomial: Array, x: float) -> float:
    """The polynomial's value at x, lowest power first."""
    total = 0.0
    for power in range(len(polynomial) - 1, -1, -1):
        total = total * x + polynomial[power]
    return total


@streamlined
def _evaluate(
    coefficients: Array,
    table: Array,
    degree: int,
    origin: float,
    step: float,
    start: float,
    stop: float,
    values: Array,
    work: Array,
) -> None:
    """Replace each time in `values` by the spline's value then."""
    last_piece, spare = len(coefficients) - degree - 1, len(work) - LANES
    for slot in range(_KEPT_SHARES):
        work[slot] = np.inf
    for n in range(len(values)):
        if last_piece < 0 or not start <= values[n] <= stop:
            values[n] = np.nan
            continue
        position = (values[n] - origin) / step
        piece = min(max(int(position), 0), last_piece)
        share = position - piece
        if degree < LANES and piece + LANES <= len(coefficients):
            slot = int(share * _KEPT_SHARES) & (_KEPT_SHARES - 1)
            kept = _KEPT_SHARES + slot * LANES
            if abs(share - work[slot]) > _SAME_SHARE:
                work[slot] = share
                lanes.store(work, kept, basis_at(table, degree, 0, share))
            total = lanes.dot(lanes.load(work, kept, LANES), lanes.load(coefficients, piece, LANES))
            # Spare lanes have no weight, but may have reached into a gap.
            if not math.isnan(total):
                values[n] = total
                continue
        total = 0.0
        for i in range(degree + 1):
            if i % LANES == 0:
                lanes.store(work, spare, basis_at(table, degree, i, share))
            total += work[spare + i % LANES] * coefficients[piece + i]
        values[n] = total


@streamlined
def _filter(values: Array, taps: Array, out: Array) -> None:
    """The last lanes overlap those before them, so `out` holds _FILTERED_AT_ONCE or more."""
    for first in range(0, len(out), _FILTERED_AT_ONCE):
        at, total = min(first, len(out) - _FILTERED_AT_ONCE), lanes.zeros(_FILTERED_AT_ONCE)
        for k in range(len(taps)):
            total = lanes.plus(total, taps[k], lanes.load(values, at + k, _FILTERED_AT_ONCE))
        lanes.store(out, at, total)

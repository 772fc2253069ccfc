"""What trigger times must satisfy before they can be decoded."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hansim.base.compiled import Array
from hansim.base.errors import CircuitError, InputError
from hansim.base.units import format_quantity


def checked_times(times: ArrayLike) -> Array:
    """The times as an array, if they are finite and rising."""
    try:
        array = np.asarray(times, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("Trigger times must be numbers, in seconds.") from None
    if array.ndim != 1 or not np.isfinite(array).all():
        raise InputError("Trigger times must be a flat list of finite numbers, in seconds.")
    if len(stalled := np.flatnonzero(np.diff(array) <= 0)):
        earlier, later = array[stalled[0] : stalled[0] + 2]
        raise InputError(f"Trigger times must rise, but {later:.12g} s follows {earlier:.12g} s.")
    return array


def sign_of(first_level: float) -> float:
    if first_level not in (-1, 1):
        raise InputError(f"first_level is the sign of z, so +1 or -1, and not {first_level!r}.")
    return float(first_level)


def require_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise InputError(f"{name} must be above 0, not {value!r}.")


def nyquist_margin(times: Array, bandwidth: float) -> float:
    """The share of half a cycle of the bandwidth that the longest interval leaves to spare."""
    return 1 - 2 * bandwidth * float((times[1:] - times[:-1]).max(initial=0.0))


def require_nyquist(
    times: Array, bandwidth: float, span: tuple[float, float] | None = None
) -> None:
    """Refuse times too sparse to determine a signal of this bandwidth, over `span` if given."""
    if span:
        times = np.concatenate([span[:1], times, span[1:]])
    if nyquist_margin(times, bandwidth) <= 0:
        intervals = np.diff(times)
        longest = intervals.max()
        raise CircuitError(
            f"The Nyquist-type condition is broken: the interval after "
            f"{times[intervals.argmax()]:.6f} s lasts {format_quantity(longest, 's')}, and a "
            f"bandwidth of {bandwidth:g} Hz allows under {format_quantity(0.5 / bandwidth, 's')}. "
            f"Set the bandwidth below {0.5 / longest:.4g} Hz (in a chain, the encoder's own), or "
            "use a smaller input or a faster modulator."
        )

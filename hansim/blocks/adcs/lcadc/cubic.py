"""The paper's decoder: a cubic spline through the events."""

import math

import numpy as np

from hansim.base.compiled import Array
from hansim.signals.waveform import Waveform, through_samples

_SAMPLES_AT_ONCE = 50_000
# A knot's pull on a cubic spline halves, at least, from one knot to the next.
_KNOTS_THAT_MATTER = 50


def decode_cubic(times: Array, values: Array, span: tuple[float, float], step: float) -> Waveform:
    """The spline, held on knots `step` apart. Outside the events it keeps the nearest's value."""
    from scipy.interpolate import CubicSpline  # slow to import

    times, values = _merged(times, values)
    samples = np.empty(math.floor((span[1] - span[0]) / step) + 1)
    for first in range(0, len(samples), _SAMPLES_AT_ONCE):
        part = samples[first : first + _SAMPLES_AT_ONCE]
        at = np.clip(span[0] + step * (first + np.arange(len(part))), times[0], times[-1])
        low, high = np.searchsorted(times, at[[0, -1]])
        near = slice(max(0, low - _KNOTS_THAT_MATTER), high + _KNOTS_THAT_MATTER)
        part[:] = CubicSpline(times[near], values[near])(at)
    return through_samples(samples, span[0], step)


def _merged(times: Array, values: Array) -> tuple[Array, Array]:
    """A spline cannot take two values at one time, so events in one tick become their mean."""
    firsts = np.flatnonzero(np.diff(times, prepend=-np.inf))
    return times[firsts], np.add.reduceat(values, firsts) / np.diff(firsts, append=len(times))

"""Polynomial DACs, and the note's formulas for their errors on a sine."""

import math

import numpy as np

from hansim.base.compiled import Array
from hansim.signals.waveform import Waveform, from_coefficients, through_samples

ORDERS = (0, 1, 2, 3)
# The samples that each order's polynomial passes through, counted from the interval's own.
_NEIGHBOURS = ((0,), (0, 1), (0, 1, 2), (-1, 0, 1, 2))
# As the note computed 1,000 points a second from 100 samples.
_POINTS_PER_SAMPLE = 10


def reconstruct(
    samples: Array, start: float, period: float, order: int, output_step: float | None = None
) -> Waveform:
    """The DAC's output. With `output_step` it is a staircase, cut down to multiples of that."""
    if order == 0 or (order == 1 and not output_step):
        return from_coefficients(_truncated(samples, output_step), order, start, period)
    neighbours = np.array(_NEIGHBOURS[order])
    shares = np.arange(_POINTS_PER_SAMPLE) / _POINTS_PER_SAMPLE
    weights = np.linalg.solve(np.vander(neighbours).T, np.vander(shares, order + 1).T)
    points = (np.lib.stride_tricks.sliding_window_view(samples, order + 1) @ weights).ravel()
    first, step = start - neighbours[0] * period, period / _POINTS_PER_SAMPLE
    if output_step:
        return from_coefficients(_truncated(points, output_step), 0, first - step / 2, step)
    return through_samples(points, first, step)


def _truncated(values: Array, step: float | None) -> Array:
    # A point that falls on a sample must not lose a step to rounding.
    return step * np.floor(values / step + 1e-6) if step else values


def baseline_error(order: int, p: float) -> float:
    """Equations 2, 6, 12 and 20: the error half a sample after a zero crossing, in percent.

    `p` is the number of samples in a cycle.
    """
    one, two, four = (math.sin(k * math.pi / p) for k in (1, 2, 4))
    middle = (0, two / 2, (6 * two - four) / 8, (10 * two - four) / 16)[order]
    return 100 * abs(one - middle)


def peak_error(order: int, p: float) -> float:
    """Equations 4, 8, 16 and 24: the error at a peak between two samples, in percent.

    Equation 16 is printed with cos(π/3p), where its own derivation gives cos(3π/p).
    """
    one, three = (math.cos(k * math.pi / p) for k in (1, 3))
    return 100 * (1 - (one if order < 2 else (9 * one - three) / 8))

"""The best decoder: a smoothing spline that also knows which window the signal was in.

It is a least-squares fit of three things. Each event gives a value, trusted as far as the timer
allows on that slope. Between events the signal is drawn to the middle of its window, and pushed
back where it would leave. And roughness costs, steeply so past the band. The weights were tuned
on 6 to 10 s each of MIT-BIH records 100 and 208 and PTB record s0010, at 5 to 10 bits.
"""

import math

import numpy as np
import scipy.linalg

from hansim.base.compiled import Array, compiled
from hansim.blocks.adcs.lcadc.loop import Crossings
from hansim.signals.waveform import Waveform, from_coefficients, piece_matrix

_DEGREE = 9
_KNOTS_PER_CYCLE = 4
# The cost of the first and the ninth differences of the coefficients, where the signal moves an
# LSB from knot to knot.
_ROUGHNESS = {1: 0.07, 9: 0.015}
_ACTIVITY_KNOTS = 20
# In LSB: no event is trusted more closely than this.
_LEAST_ERROR = 0.01
# Weights, for a window of 1 LSB. The pull reaches its full strength this many knots from an event.
_PULL, _PULL_KNOTS = 20.0, 4
_PUSH, _PUSH_INSET = 100.0, 0.29
_BLOCK_KNOTS, _OVERLAP_KNOTS = 16_384, 256


def decode_bounded(
    crossings: Crossings, bandwidth: float, tick: float, hysteresis: float, level_error: float
) -> Waveform:
    """The signal in LSB above the lowest level. Each event lies within `tick` after its time."""
    step = 1 / (_KNOTS_PER_CYCLE * bandwidth)
    pieces = math.ceil((crossings.stop - crossings.start) / step)
    coefficients = np.empty(pieces + _DEGREE)
    for first in range(0, pieces, _BLOCK_KNOTS):
        low = max(0, first - _OVERLAP_KNOTS)
        high = min(pieces, first + _BLOCK_KNOTS + _OVERLAP_KNOTS)
        origin = crossings.start + low * step
        block = crossings.between(origin - tick / 2, crossings.start + high * step - tick / 2)
        places = (block.times + tick / 2 - origin) / step
        fitted = _fit(block, places, high - low, tick / step, hysteresis, level_error)
        coefficients[first : high + _DEGREE] = fitted[first - low :]
    whole = from_coefficients(coefficients, _DEGREE, crossings.start, step)
    return whole.between(crossings.start, crossings.stop)


def _fit(
    block: Crossings, places: Array, pieces: int, tick: float, hysteresis: float, level_error: float
) -> Array:
    """One block's coefficients. `places` and `tick` are in knot steps."""
    size, matrix = pieces + _DEGREE, piece_matrix(_DEGREE)
    nearest = np.minimum(places + _DEGREE / 2, size - 1).astype(int)
    travel = np.bincount(nearest, block.widths[:-1], size).astype(np.float64)
    slopes = _smoothed(travel, np.ones(3 + 2 * min(int(tick), pieces)))[nearest]
    trust = 1 / ((slopes * tick) ** 2 / 12 + level_error**2 + _LEAST_ERROR**2)
    normal, target = np.zeros((size, _DEGREE + 1)), np.zeros(size)
    _add_values(normal, target, matrix, places, block.values(hysteresis), trust)
    _add_roughness(normal, travel)

    knots = np.arange(pieces + 1.0)
    window = np.searchsorted(places, knots)
    edges = np.concatenate([[-np.inf], places, [np.inf]])
    distance = np.minimum(knots - edges[window], edges[window + 1] - knots)
    # Within half a tick of an event, it is not known which window holds.
    distance = np.maximum(distance - tick / 2, 0)
    width = block.widths[window] + hysteresis
    middle = block.codes[window] + block.widths[window] / 2
    far = np.minimum(distance / _PULL_KNOTS, 1)
    _add_values(normal, target, matrix, knots, middle, _PULL * (far / width) ** 2)
    coefficients = _solved(normal, target)

    values = from_coefficients(coefficients, _DEGREE, 0, 1)(knots)
    reach = width * (0.5 - _PUSH_INSET * far)
    out = np.flatnonzero((np.abs(values - middle) > reach) & (distance > 0))
    inside = np.clip(values, middle - reach, middle + reach)[out]
    push = _PUSH * (np.minimum(distance[out], 1) / width[out]) ** 2
    _add_values(normal, target, matrix, knots[out], inside, push)
    return _solved(normal, target)


def _add_roughness(normal: Array, travel: Array) -> None:
    """Roughness costs less where the signal moves through many levels."""
    mean = max(float(travel.mean()), 0.02)
    bell = np.exp(-0.5 * np.linspace(-3, 3, 6 * _ACTIVITY_KNOTS + 1) ** 2)
    activity = _smoothed(travel, bell) + 1.25 * mean
    for order, cost in _ROUGHNESS.items():
        taps = np.diff(np.eye(order + 1), order, axis=0)[0]
        _add_differences(normal, taps, cost / activity[order // 2 :][: len(travel) - order])


def _smoothed(values: Array, shape: Array) -> Array:
    return np.convolve(values, shape / shape.sum())[len(shape) // 2 :][: len(values)]


def _solved(normal: Array, target: Array) -> Array:
    return scipy.linalg.solveh_banded(normal.T, target, lower=True, check_finite=False)


@compiled
def _add_values(
    normal: Array, target: Array, matrix: Array, places: Array, values: Array, weights: Array
) -> None:
    """Add to the normal equations, whose entry [i, k] joins coefficients i and i + k."""
    basis = np.empty(_DEGREE + 1)
    for n in range(len(places)):
        if weights[n] == 0:
            continue
        piece = min(int(places[n]), len(target) - _DEGREE - 1)
        x = places[n] - piece
        basis[:] = 0.0
        for power in range(_DEGREE, -1, -1):
            for i in range(_DEGREE + 1):
                basis[i] = basis[i] * x + matrix[i, power]
        for i in range(_DEGREE + 1):
            weighted = weights[n] * basis[i]
            target[piece + i] += weighted * values[n]
            for k in range(_DEGREE + 1 - i):
                normal[piece + i, k] += weighted * basis[i + k]


@compiled
def _add_differences(normal: Array, taps: Array, weights: Array) -> None:
    for n in range(len(weights)):
        for i in range(len(taps)):
            for k in range(len(taps) - i):
                normal[n + i, k] += weights[n] * taps[i] * taps[i + k]

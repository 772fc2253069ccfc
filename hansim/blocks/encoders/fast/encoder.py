"""Step a model from edge to edge."""

import math

import numpy as np

from hansim.base.compiled import Array, compiled
from hansim.blocks.encoders.fast.model import LEAKS, OFFSET, OVERSHOOTS, SLOWEST_RAMP, Model
from hansim.signals.events import Events, alternating
from hansim.signals.waveform import Waveform, load_piece, piece_matrix

# Once Newton's step is this share of a half-period, taking it leaves an error near 1e-8 of one.
_LAST_STEP = 1e-4


def trigger_times(model: Model, u: Waveform, start: float, stop: float, phase: float) -> Events:
    """The edges for an input within the full scale.

    At `start` the circuit is `phase` half-periods, from 0 to 2, past the start of a side +1 ramp.
    """
    integral = u.between(start, stop).integral()
    # On average no modulator runs much faster than it idles.
    positions = np.empty(int(1.5 * (stop - start) / model.half_period) + 16)
    side = 1.0 if phase < 1 else -1.0
    count = _trigger_positions(
        integral.coefficients,
        piece_matrix(integral.degree),
        (start - integral.origin) / u.step,
        (min(stop, u.stop) - integral.origin) / u.step,
        1 / (model.scale * u.step),
        model.half_period / u.step,
        model.vector,
        side,
        phase % 1,
        positions,
    )
    return alternating(integral.origin + u.step * positions[:count], -side * model.polarity)


@compiled
def _trigger_positions(
    coefficients: Array,
    matrix: Array,
    start: float,
    stop: float,
    gain: float,
    half: float,
    vector: Array,
    side: float,
    done: float,
    out: Array,
) -> int:
    """Time is in knots, and the spline times `gain` is the integral of v."""
    polynomial = np.empty(len(matrix))
    last_piece, loaded = len(coefficients) - len(matrix), int(start)
    load_piece(coefficients, matrix, loaded, polynomial)
    area, v, slope = _read(polynomial, start - loaded, gain)
    edge, owed = start, half * (1 - done)
    at = step = overshoot = growth = leak = 0.0
    for count in range(len(out)):
        speed = 1 + side * vector[OFFSET]
        w = max(speed - side * v, SLOWEST_RAMP)
        length = owed / max(w - side * slope * owed / (2 * w), w / 2)
        low, high, first_area = 0.0, math.inf, area
        for _ in range(100):
            at = min(edge + length, stop)
            piece = min(int(at), last_piece)
            if piece != loaded:
                loaded = piece
                load_piece(coefficients, matrix, piece, polynomial)
            area, v, slope = _read(polynomial, at - piece, gain)
            w = max(speed - side * v, SLOWEST_RAMP)
            overshoot, growth = _overshoot(vector, side, w, slope * half)
            leak = _leak(vector, side, v, w, slope * half)
            length = at - edge
            short = owed + half * (overshoot + side * leak) - speed * length
            short += side * (area - first_area)
            step = short / max(w - growth, w / 2)
            if at == stop and short > 0:
                return count
            if abs(step) < _LAST_STEP * half:
                break
            if short > 0:
                low = length
            else:
                high = length
            length = length + step if low < length + step < high else (low + high) / 2
        edge, area = at + step, area + step * (v + slope * step / 2)
        out[count] = edge
        side = -side
        owed = half * (1 + overshoot + side * leak) + growth * step
    return len(out)


@compiled
def _read(polynomial: Array, x: float, gain: float) -> tuple[float, float, float]:
    """A polynomial's value and its first two derivatives, times `gain`."""
    value = first = second = 0.0
    for power in range(len(polynomial) - 1, -1, -1):
        second = second * x + first
        first = first * x + value
        value = value * x + polynomial[power]
    return gain * value, gain * first, 2 * gain * second


@compiled
def _overshoot(vector: Array, side: float, w: float, slope: float) -> tuple[float, float]:
    """The overshoot of a ramp that ends at speed w, and about how much it grows a half-period."""
    k = OVERSHOOTS[0] if side > 0 else OVERSHOOTS[1]
    root, inverse = math.sqrt(w), 1 / w
    value = vector[k] * (root - 1) + (w - 1) * (vector[k + 1] + vector[k + 2] * (w - 1))
    value += slope * (vector[k + 3] * inverse + vector[k + 4])
    per_speed = vector[k] * root * inverse / 2 + vector[k + 1] + 2 * vector[k + 2] * (w - 1)
    return value, -side * slope * per_speed


@compiled
def _leak(vector: Array, side: float, v: float, w: float, slope: float) -> float:
    k, inverse = LEAKS, 1 / w
    even = vector[k] + v * (vector[k + 1] + v * vector[k + 2])
    uneven = v * (vector[k + 3] + v * vector[k + 4]) + vector[k + 5] * (inverse - 1)
    return even + side * uneven + vector[k + 6] * slope * inverse * inverse

"""The paper's modulator with perfect parts: its equation 1, solved to machine precision."""

import numpy as np

from hansim.base.compiled import Array, compiled
from hansim.base.errors import InputError
from hansim.base.findings import Trace
from hansim.base.wording import option
from hansim.blocks.encoders.encoding import Encoding, close_up_span, lead_in, require_headroom
from hansim.signals.events import Events, alternating
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform, horner, load_piece, piece_matrix

_MOST_EDGES = 20_000_000


def encode_ideal(stimulus: Stimulus, b: float, kappa: float, delta: float, brief: bool) -> Encoding:
    """The ideal engine. A `brief` encoding has no close-up."""
    require_headroom(stimulus, b)
    idle = b / (4 * kappa * delta)
    if 2 * idle * stimulus.signal.duration > _MOST_EDGES:
        raise InputError(
            f"b, kappa and delta make the encoder idle at {idle:.4g} Hz, which gives more than the "
            f"limit of {_MOST_EDGES:,} trigger times. Raise kappa, or shorten {option('duration')}."
        )
    u, start = stimulus.waveform, stimulus.start - lead_in(stimulus.bandwidth)
    events = trigger_times(u, start, stimulus.stop, b, kappa * delta)
    events = events.between(stimulus.start, stimulus.stop)
    near = events.between(*close_up_span(stimulus, idle))
    close_up = {} if brief or len(near) < 2 else _waveforms(u, near, b, kappa, delta)
    return Encoding(events, idle, close_up=close_up)


def _waveforms(
    u: Waveform, events: Events, b: float, kappa: float, delta: float
) -> dict[str, Trace]:
    """z and y between some trigger times, for drawing."""
    times = np.linspace(events.times[:-1], events.times[1:], 33, axis=1)
    z = np.broadcast_to(b * events.levels[:-1, None], times.shape)
    rises = (u((times[:, :-1] + times[:, 1:]) / 2) - z[:, 1:]) * np.diff(times) / kappa
    y = np.cumsum(np.column_stack([delta * events.levels[:-1], rises]), axis=1)
    return {"z": Trace(times.ravel(), z.ravel()), "y": Trace(times.ravel(), y.ravel())}


def trigger_times(u: Waveform, start: float, stop: float, b: float, kappa_delta: float) -> Events:
    """The trigger times for an input that stays within ±b, from y = 0 and z = -b at `start`."""
    # No interval is shorter than kappa * delta / b.
    times = np.empty(int((stop - start) * b / kappa_delta) + 2)
    count = _trigger_positions(
        u.coefficients,
        piece_matrix(u.degree),
        (start - u.origin) / u.step,
        (stop - u.origin) / u.step,
        b,
        2 * kappa_delta / u.step,
        times,
    )
    return alternating(u.origin + u.step * times[:count], first_level=1)


@compiled
def _trigger_positions(
    coefficients: Array, matrix: Array, start: float, stop: float, b: float, area: float, out: Array
) -> int:
    """Each interval ends when the integral of b - u * sign(z) reaches `area`. Time is in knots."""
    u = np.empty(len(matrix))
    integral = np.zeros(len(matrix) + 1)
    count, sign, needed = 0, 1.0, area / 2
    x = start - int(start)
    for piece in range(int(start), min(int(stop), len(coefficients) - len(matrix)) + 1):
        load_piece(coefficients, matrix, piece, u)
        for power in range(len(u)):
            integral[power + 1] = u[power] / (power + 1)
        while True:
            target = needed + b * x + sign * horner(integral, x)
            needed = target - b - sign * horner(integral, 1.0)
            if needed > 0:
                break
            x = _solve(u, integral, b, sign, target, x)
            if piece + x > stop or count == len(out):
                return count
            out[count] = piece + x
            count, sign, needed = count + 1, -sign, area
        x = 0.0
    return count


@compiled
def _solve(u: Array, integral: Array, b: float, sign: float, target: float, low: float) -> float:
    """The root between `low` and 1, by Newton's method kept inside a shrinking bracket."""
    x, high = low, 1.0
    for _ in range(80):
        excess = b * x + sign * horner(integral, x) - target
        if excess > 0:
            high = x
        else:
            low = x
        step = excess / (b + sign * horner(u, x))
        if abs(step) < 1e-14:
            return x - step
        x = x - step if low < x - step < high else (low + high) / 2
    return x

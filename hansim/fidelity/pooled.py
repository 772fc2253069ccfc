"""One gain, offset and delay for a run that is only ever seen a piece at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import CircuitError
from hansim.fidelity.fit import Fit, sines
from hansim.signals.waveform import Waveform

# The sums are taken at delays this many cycles of the bandwidth apart, and hold for a few of those.
_STEP_CYCLES, _HOLDS_FOR = 0.01, 3
_MOST_STEPS, _LONGEST_STEP = 20, 30


class Sums(NamedTuple):
    """A piece's part in the normal equations, whose columns are those of `shapes_of`.

    `products` are those of the columns with the output, as a parabola in steps from `delay`.
    """

    gram: Array
    products: Array
    delay: float
    step: float

    def holds_at(self, delay: float) -> bool:
        return abs(delay - self.delay) <= _HOLDS_FOR * self.step


class Pooled(NamedTuple):
    """The fit, and the weights of the sines that the output has of hum and wander."""

    fit: Fit
    sines: Array
    sines_mean: float

    def passed(self, times: Array, frequencies: Sequence[float]) -> Array:
        """What is left of those, in volts at the input."""
        return sines(times, frequencies) @ self.sines - self.sines_mean


def sums_of(
    clean: Waveform,
    decoded: Waveform,
    times: Array,
    frequencies: Sequence[float],
    delay: float,
    bandwidth: float,
) -> Sums:
    """The columns are 1, the input, its slope, and the sines that the fit looks past."""
    step = _STEP_CYCLES / bandwidth
    early, now, late = (decoded(times + delay + k * step) for k in (-1, 0, 1))
    shapes = [np.ones(len(times)), clean(times), clean.derivative()(times)]
    # On the record's own clock, the sines have the same phases in every piece.
    rows = np.vstack([*shapes, sines(times, frequencies).T])
    got = np.vstack([now, (late - early) / 2, (late + early) / 2 - now])
    if not (known := np.isfinite(got[2])).all():
        rows, got = rows[:, known], got[:, known]
    return Sums(np.einsum("in,jn->ij", rows, rows), np.einsum("in,jn->ij", got, rows), delay, step)


def usual_delay(parts: Sequence[Sums]) -> float:
    """The median of the pieces' own, by how much each has to say about it."""
    delays, weights = np.array(sorted((part.delay, part.gram[2, 2]) for part in parts)).T
    return float(delays[np.searchsorted(np.cumsum(weights), weights.sum() / 2)])


def pooled_fit(parts: Sequence[Sums], delay: float) -> Pooled:
    """The least-squares fit near a delay. At the right one, none of the slope is needed."""
    gram, step = np.sum([part.gram for part in parts], axis=0), parts[0].step
    sizes = np.sqrt(np.diag(gram)) + 1e-300
    inverse = np.linalg.pinv(gram / np.outer(sizes, sizes), 1e-13) / np.outer(sizes, sizes)
    level, slope, bend = np.array([part.products for part in parts]).transpose(1, 0, 2)
    own, start = np.array([[part.delay] for part in parts]), delay
    for moves in range(_MOST_STEPS + 1):
        x = (delay - own) / step
        products = (level + x * (slope + x * bend)).sum(axis=0)
        weights = inverse @ products
        if not abs(gain := float(weights[1])) > 1e-12:
            raise CircuitError("The decoded output does not follow the input at all.")
        if moves < _MOST_STEPS:
            # Behind a low-pass, the slope's weight changes more slowly than the delay does.
            pace = float(inverse[2] @ (slope + 2 * x * bend).sum(axis=0)) / (gain * step)
            delay -= float(weights[2]) / (gain * (pace if 1e-3 < pace < 2 else 1.0))
            delay = min(max(delay, start - _LONGEST_STEP * step), start + _LONGEST_STEP * step)
    means, left = gram[0] / gram[0, 0], weights[3:] / gain
    offset = float(products[0] / gram[0, 0] - gain * means[1])
    return Pooled(Fit(gain, offset, delay), left, float(means[3:] @ left))

"""The gain, offset and delay that best explain an output by its input."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import CircuitError
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform

_MOST_STEPS = 30
# The share of the error that one more step must promise, for the fit to count as unsettled.
_UNSETTLED = 0.01
# A step is lengthened only where the output is this much blunter than the input, and only so far.
_BLUNT, _BLUNTEST = 0.8, 1e-3
# Hum and wander are not set apart where they could stand in for all but this share of the input.
_LEAST_LEFT = 1e-3


@dataclass(frozen=True)
class Fit:
    """output(t + delay) ≈ gain * input(t) + offset."""

    gain: float = 1.0
    offset: float = 0.0
    delay: float = 0.0
    # False if the search for the delay was still moving when its steps ran out.
    is_settled: bool = True

    def corrected(self, output: Waveform) -> Waveform:
        """The output laid over the input."""
        return output.scaled(1 / self.gain, -self.offset / self.gain).delayed(-self.delay)


def sines(times: Array, frequencies: Sequence[float]) -> Array:
    """Columns of each frequency's cosine, and then of each one's sine, from a phase of 0 at 0 s."""
    angles = 2 * np.pi * np.outer(times, frequencies)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def basis_of(columns: Array) -> Array:
    """Orthonormal columns that span these, less their means."""
    vectors, sizes, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    return vectors[:, sizes > 1e-7 * sizes[0]]


class Target:
    """The clean input at the times that are scored, with all that a fit needs of it.

    The fit looks past hum and wander, so that they move neither the gain nor the delay.
    """

    def __init__(self, stimulus: Stimulus, times: Array) -> None:
        reference = stimulus.clean
        self.times, self.values = times, reference(times)
        self._level = float(self.values.mean())
        wanted = self.values - self._level
        whole = float(wanted @ wanted)
        if not whole > (1e-12 * self._level) ** 2 * len(times):
            raise CircuitError(
                "The input is flat over the span that is scored, so nothing can be fit."
            )
        # The reference's rms about its mean.
        self.spread = math.sqrt(whole / len(times))
        slope, self._added = reference.derivative()(times), None
        if stimulus.added:
            # A filter that has not settled leaves more of them than their sines.
            entered = stimulus.waveform(times) - self.values
            frequencies = [frequency for _, frequency in stimulus.added]
            shapes = [sines(times - times[0], frequencies), entered / (np.ptp(entered) or 1.0)]
            added = basis_of(np.column_stack(shapes))
            rest = wanted - added @ (wanted @ added)
            if rest @ rest > _LEAST_LEFT * whole:
                self._added, wanted, slope = added, rest, slope - added @ (slope @ added)
        self._wanted, self._power = wanted, float(wanted @ wanted)
        # Only the part of the slope that gain and offset cannot imitate tells of a delay.
        self._slope = slope - slope.mean() - wanted * (slope @ wanted) / self._power
        self._slope_power = float(self._slope @ self._slope)
        self._shows_delay = self._slope_power > 1e-9 * (slope @ slope)

    def fit(self, output: Waveform, max_delay: float, far: bool) -> tuple[Fit, Array, Array | None]:
        """The least-squares fit, with a delay within ±max_delay, and the error that it leaves.

        That comes in two parts: the circuit's own, and any that is hum and wander. The output must
        reach `max_delay` beyond `times` at both ends. The search is local: it suits a delay that
        is short beside the signal's own changes. A `far` one is a filter's, which blunts them.
        """
        delay, passed = 0.0, None
        before: tuple[float, float] | None = None
        for _ in range(_MOST_STEPS):
            got = output(self.times + delay)
            gain = float(got @ self._wanted) / self._power
            if not abs(gain) > 1e-12:
                raise CircuitError("The decoded output does not follow the input at all.")
            fit = Fit(gain, float(got.sum()) / len(got) - gain * self._level, delay)
            if self._shows_delay:
                step = -float(got @ self._slope) / (gain * self._slope_power)
                # Behind a low-pass each step falls short, by a share that the last two show.
                share = (before[1] - step) / (delay - before[0]) if before else 1.0
                before = (delay, step) if far else None
                delay += step / share if _BLUNTEST < share < _BLUNT else step
                delay = min(max(delay, -max_delay), max_delay)
            left = got  # in place, since a long record's arrays are large
            left -= fit.offset
            left *= 1 / gain
            left -= self.values
            if self._added is not None:
                passed = self._added @ (left @ self._added)
                left -= passed
            # Stop when one more step would gain under a thousandth of the error that is left.
            worth = (delay - fit.delay) ** 2 * self._slope_power
            if worth <= 1e-6 * (left @ left) + 1e-30 * self._power:
                break
        else:
            fit = replace(
                fit, is_settled=bool(worth <= _UNSETTLED * (left @ left) + 1e-12 * self._power)
            )
        return fit, left, passed

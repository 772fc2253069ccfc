"""The gain, offset and delay that best explain an output by its input."""

import math
from dataclasses import dataclass

from hansim.base.compiled import Array
from hansim.base.errors import CircuitError
from hansim.signals.waveform import Waveform

_MOST_STEPS = 30


@dataclass(frozen=True)
class Fit:
    """output(t + delay) ≈ gain * input(t) + offset."""

    gain: float = 1.0
    offset: float = 0.0
    delay: float = 0.0

    def corrected(self, output: Waveform) -> Waveform:
        """The output laid over the input."""
        return output.scaled(1 / self.gain, -self.offset / self.gain).delayed(-self.delay)


class Target:
    """A reference at the times that are scored, with all that a fit needs of it."""

    def __init__(self, reference: Waveform, times: Array) -> None:
        self.times, self.values = times, reference(times)
        self._level = float(self.values.mean())
        self._wanted = wanted = self.values - self._level
        self._power = power = float(wanted @ wanted)
        if not power > (1e-12 * self._level) ** 2 * len(times):
            raise CircuitError(
                "The input is flat over the span that is scored, so nothing can be fit."
            )
        # Only the part of the slope that gain and offset cannot imitate tells of a delay.
        slope = reference.derivative()(times)
        self._slope = slope - slope.mean() - wanted * (slope @ wanted) / power
        self._slope_power = float(self._slope @ self._slope)
        self._shows_delay = self._slope_power > 1e-9 * (slope @ slope)

    @property
    def spread(self) -> float:
        """The reference's rms about its mean."""
        return math.sqrt(self._power / len(self.times))

    def fit(self, output: Waveform, max_delay: float) -> tuple[Fit, Array]:
        """The least-squares fit, with a delay within ±max_delay, and the error that it leaves.

        The output must reach `max_delay` beyond `times` at both ends. The search is local: it
        suits a delay that is short beside the signal's own changes.
        """
        delay = 0.0
        for _ in range(_MOST_STEPS):
            got = output(self.times + delay)
            gain = float(got @ self._wanted) / self._power
            if not abs(gain) > 1e-12:
                raise CircuitError("The decoded output does not follow the input at all.")
            fit = Fit(gain, float(got.sum()) / len(got) - gain * self._level, delay)
            if self._shows_delay:
                delay -= float(got @ self._slope) / (gain * self._slope_power)
                delay = min(max(delay, -max_delay), max_delay)
            # Stop when one more step would gain under a thousandth of the error that is left.
            left = (got - fit.offset) / gain - self.values
            worth = (delay - fit.delay) ** 2 * self._slope_power
            if worth <= 1e-6 * (left @ left) + 1e-30 * self._power:
                break
        return fit, left

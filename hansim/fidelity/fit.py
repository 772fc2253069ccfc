"""The gain, offset and delay that best explain an output by its input."""

from dataclasses import dataclass

import numpy as np

from hansim.core.compiled import Array
from hansim.core.errors import CircuitError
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


def best_fit(reference: Waveform, output: Waveform, times: Array, max_delay: float) -> Fit:
    """The least-squares fit over `times`, with a delay within ±max_delay.

    The output must reach `max_delay` beyond `times` at both ends. The search is local: it suits
    a delay that is short beside the signal's own changes.
    """
    wanted, slope = reference(times), reference.derivative()(times)
    level = wanted.mean()
    wanted = wanted - level
    power = wanted @ wanted
    if not power > (1e-12 * level) ** 2 * len(times):
        raise CircuitError("The input is flat over the span that is scored, so nothing can be fit.")
    # Only the part of the slope that gain and offset cannot imitate tells of a delay.
    slope_power = slope @ slope
    slope = slope - slope.mean() - wanted * (slope @ wanted) / power
    shows_delay = slope @ slope > 1e-9 * slope_power

    delay = 0.0
    for _ in range(_MOST_STEPS):
        got = output(times + delay)
        gain = (got @ wanted) / power
        if not abs(gain) > 1e-12:
            raise CircuitError("The decoded output does not follow the input at all.")
        fit = Fit(float(gain), float(got.mean() - gain * level), delay)
        step = -(got @ slope) / (gain * (slope @ slope)) if shows_delay else 0.0
        delay = float(np.clip(delay + step, -max_delay, max_delay))
        # Stop when one more step would gain under a thousandth of the error that is left.
        left = (got - fit.offset) / gain - level - wanted
        if (delay - fit.delay) ** 2 * (slope @ slope) <= 1e-6 * (left @ left) + 1e-30 * power:
            break
    return fit


def rms(values: Array) -> float:
    return float(np.sqrt(values @ values / len(values)))

"""The front end of netlists/lcadc-front-end.cir, which is linear and so is solved exactly."""

from dataclasses import dataclass, replace

import numpy as np

from hansim.signals.onepole import one_pole
from hansim.signals.waveform import Waveform


@dataclass(frozen=True)
class FrontEnd:
    """A high-pass, an amplifier and a low-pass. The two filters are given by their RC."""

    highpass: float
    gain: float
    lowpass: float

    def highpassed(self, u: Waveform) -> Waveform:
        """The amplifier's input, started settled: the capacitor holds the record's early mean."""
        values = u.coefficients
        remembered = values[: int(2 * self.highpass / u.step) + 1]
        # Tapered, so that part of a cycle does not pass for an offset.
        weights = np.hanning(len(remembered) + 2)[1:-1]
        charge = one_pole(u, self.highpass, float(remembered @ weights / weights.sum()))
        return replace(u, coefficients=values - charge.coefficients)

    def output(self, u: Waveform) -> Waveform:
        return one_pole(self.highpassed(u), self.lowpass).scaled(self.gain)

"""The converter's loop as both engines see it, and the events that either gives."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hansim.base.compiled import Array


@dataclass(frozen=True, eq=False)
class Loop:
    """The values of netlists/lcadc-loop.cir. `errors` has one for each level, in LSB, or none."""

    bits: int
    full_scale: float
    delay: float
    hysteresis: float
    coarse_step: int
    quick: float
    errors: Array | None = None

    @property
    def lsb(self) -> float:
        return 2 * self.full_scale / 2**self.bits

    def levels(self) -> Array:
        """The volts of each code. A coarse window may reach `coarse_step` past either end."""
        codes = np.arange(2**self.bits + 1) + (0 if self.errors is None else self.errors)
        return self.lsb * codes - self.full_scale

    def code_of(self, volts: float) -> int:
        """The code whose window holds that voltage."""
        return int(np.searchsorted(self.levels(), volts, side="right")) - 1


@dataclass(frozen=True, eq=False)
class Crossings:
    """Window k is `widths[k]` LSB from code `codes[k]` up. Event k ends it, at `times[k]`.

    So there is one more window than there are events. The first holds from `start`.
    """

    start: float
    stop: float
    times: Array
    codes: NDArray[np.int32]
    widths: NDArray[np.int16]

    def rising(self) -> NDArray[np.bool_]:
        return self.codes[1:] > self.codes[:-1]

    def crossed(self) -> NDArray[np.int32]:
        """The code of the level that each event crossed."""
        return np.maximum(self.codes[1:], self.codes[:-1])

    def values(self, hysteresis: float) -> Array:
        """The input at each event, in LSB above the lowest level."""
        return np.where(self.rising(), hysteresis / 2, -hysteresis / 2) + self.crossed()

    def between(self, start: float, stop: float) -> "Crossings":
        start, stop = max(start, self.start), min(stop, self.stop)
        first, end = np.searchsorted(self.times, start), np.searchsorted(self.times, stop, "right")
        windows = slice(first, end + 1)
        return Crossings(
            start, stop, self.times[first:end], self.codes[windows], self.widths[windows]
        )

"""A bank of integrator channels, what it is asked to acquire, and what comes out."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hansim.base.compiled import Array

# The two halves of a channel each have their own of these.
HALF_PARTS = ("Cs", "Cf", "Roff", "Ileak", "injection")
OPAMP_PARTS = ("Ad", "Voff")


@dataclass(frozen=True, eq=False)
class Bank:
    """`halves[channel, half]` holds HALF_PARTS, and `opamps[channel]` holds OPAMP_PARTS."""

    halves: Array
    opamps: Array
    Ron: float
    swing: float
    period: float

    def __len__(self) -> int:
        return len(self.opamps)

    def __getitem__(self, channels: slice) -> "Bank":
        return replace(self, halves=self.halves[channels], opamps=self.opamps[channels])

    def mismatched(self, spread: float, rng: np.random.Generator) -> "Bank":
        """With each part off by its own factor, whose logarithm has this standard deviation."""
        # Drawn channel by channel, so that adding channels leaves the first ones as they were.
        factors = np.exp(spread * rng.standard_normal((len(self), self.halves[0].size + 2)))
        halves = self.halves * factors[:, 2:].reshape(self.halves.shape)
        return replace(self, halves=halves, opamps=self.opamps * factors[:, :2])


class Drive(NamedTuple):
    """The ±1 `chips` and the differential `inputs`, each indexed [window, channel, step].

    All windows may share one set of chips, and all channels one input: that axis has length 1.
    """

    chips: Array
    inputs: Array

    def spread(self) -> "Drive":
        """The same with no axis shared."""
        shape = np.broadcast_shapes(self.chips.shape, self.inputs.shape)
        return Drive(np.broadcast_to(self.chips, shape), np.broadcast_to(self.inputs, shape))

    def of_channels(self, channels: slice) -> "Drive":
        return Drive(*(part[:, channels] if part.shape[1] > 1 else part for part in self))


class Readout(NamedTuple):
    """Each window's last output, indexed [window, channel], and whether it saturated on the way."""

    volts: Array
    saturated: np.ndarray

    def of_windows(self, windows: slice) -> "Readout":
        return Readout(self.volts[windows], self.saturated[windows])


def joined(readouts: Iterable[Readout], axis: int = 0) -> Readout:
    """One after the other in time or, along axis 1, side by side."""
    return Readout(*(np.concatenate(parts, axis) for parts in zip(*readouts, strict=True)))

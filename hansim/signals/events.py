"""What a front end sends: a level at each of a series of times."""

from dataclasses import dataclass

import numpy as np

from hansim.base.compiled import Array


@dataclass(frozen=True, eq=False)
class Events:
    """`levels[k]` holds from `times[k]` on. For a time encoder it is the sign of z."""

    times: Array
    levels: Array

    def __len__(self) -> int:
        return len(self.times)

    def between(self, start: float, stop: float) -> "Events":
        """The events from `start` to `stop`, both included."""
        first = np.searchsorted(self.times, start)
        end = np.searchsorted(self.times, stop, side="right")
        return Events(self.times[first:end], self.levels[first:end])


def alternating(times: Array, first_level: float) -> Events:
    """The edges of a two-level signal, given its sign after the first of them."""
    levels = np.full(len(times), float(first_level))
    levels[1::2] *= -1
    return Events(times, levels)

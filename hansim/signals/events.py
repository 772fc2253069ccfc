"""What a front end sends: a level at each of a series of times."""

from dataclasses import dataclass

import numpy as np

from hansim.base.compiled import Array


@dataclass(frozen=True, eq=False)
class Events:
    """A converter's output: a series of times, and the level that begins at each.

    Args:
        times: An array of times in seconds, in rising order.
        levels: An array of the same length: `levels[k]` holds from `times[k]` on. For a time
            encoder it is the sign of the two-level output, +1 or -1.

    Example:
        >>> len(hansim.Events(np.array([0.1, 0.2]), np.array([1, -1])))
        2
    """

    times: Array
    levels: Array

    def __len__(self) -> int:
        return len(self.times)

    def between(self, start: float, stop: float) -> "Events":
        """The events from one time to another, both included.

        Args:
            start: The start time, in seconds.
            stop: The end time, in seconds.

        Example:
            >>> hansim.Events(np.arange(5.0), np.ones(5)).between(1, 3).times
            array([1., 2., 3.])
        """
        first = np.searchsorted(self.times, start)
        end = np.searchsorted(self.times, stop, side="right")
        return Events(self.times[first:end], self.levels[first:end])


def alternating(times: Array, first_level: float) -> Events:
    """The edges of a two-level signal, given its sign after the first of them."""
    levels = np.full(len(times), float(first_level))
    levels[1::2] *= -1
    return Events(times, levels)

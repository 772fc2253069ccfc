"""The counter of the paper's Fig. 9: a pulse's time is midway between its two crossings."""

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import CircuitError
from hansim.base.findings import Metric
from hansim.base.units import format_quantity
from hansim.blocks.link.pieces import Pulses
from hansim.fidelity.bits import bit_rates

_FEWEST_TICKS = 3


def require_clock(edges: Array, clock: float) -> None:
    shortest = float(np.diff(edges).min())
    if shortest * clock < _FEWEST_TICKS:
        raise CircuitError(
            f"A clock of {format_quantity(clock, 'Hz')} is too slow to count: the shortest "
            f"interval between pulses is {format_quantity(shortest, 's')}, and needs "
            f"{_FEWEST_TICKS} ticks. Set clock above "
            f"{format_quantity(1.01 * _FEWEST_TICKS / shortest, 'Hz', 3)}, and far above it for "
            "a small error."
        )


def counted(pulses: Pulses, clock: float, counter: str, start: float) -> Array:
    """The pulses' times as the counter gives them. It begins to count at `start`.

    A `free` counter is read at each crossing. A `reset` one begins anew at each, and so loses
    the part of a tick that was under way: its time falls behind by half a tick a crossing.
    """
    crossings = (np.column_stack([pulses.rises, pulses.falls]).ravel() - start) * clock
    if counter == "free":
        ticks = np.floor(crossings) + 0.5
    else:
        ticks = np.cumsum(np.floor(np.diff(crossings, prepend=0)))
    # Pulses that fall within one tick are one to the counter.
    return start + np.unique(ticks[::2] + ticks[1::2]) / (2 * clock)


def rate_metrics(times: Array, longest: float, clock: float) -> list[Metric]:
    """Each interval is sent in half ticks, in a word that holds the `longest` that is no fault."""
    bits = int(2 * longest * clock + 1).bit_length()
    halves, seconds = np.rint(2 * clock * np.diff(times)), float(np.ptp(times))
    rates = bit_rates(bits * len(halves) / seconds, [halves], seconds)
    return [Metric("word_bits", bits, "Bits to an interval"), *rates]

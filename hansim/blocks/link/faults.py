"""Faults put in on purpose, between the Schmitt trigger and the counter."""

from dataclasses import replace

import numpy as np

from hansim.blocks.link.pieces import Pulses

_FALSE_WIDTH = 10e-6


def with_faults(
    pulses: Pulses, drop_rate: float, spurious_rate: float, dropout: float, seed: tuple[int, ...]
) -> Pulses:
    """Lose some pulses, add some between the others, and lose all for `dropout` s at midspan."""
    if not (drop_rate or spurious_rate or dropout):
        return pulses
    rises, falls = pulses.rises, pulses.falls
    lose, add, where = np.random.default_rng([*seed, 0, 1]).random((3, len(rises)))
    room = rises[1:] - falls[:-1] - _FALSE_WIDTH
    false = (falls[:-1] + where[1:] * room)[(add[1:] < spurious_rate) & (room > 0)]
    middle = (rises[0] + rises[-1]) / 2
    rises = np.sort(np.concatenate([rises[lose >= drop_rate], false]))
    falls = np.sort(np.concatenate([falls[lose >= drop_rate], false + _FALSE_WIDTH]))
    kept = np.abs(rises - middle) >= dropout / 2
    return replace(pulses, rises=rises[kept], falls=falls[kept])

"""The fast engine's Schmitt trigger: the LF256's one pole, followed in fine steps as it switches.

It takes microseconds to switch, and longer on a gentle slope, so thresholds alone would not do.
"""

import math

import numpy as np

from hansim.base.compiled import Array, compiled
from hansim.blocks.link.parts import STEP, value
from hansim.signals.events import Events, alternating

_SUBSTEPS = 32


def switching(d: Array, low: float, high: float) -> Events:
    """When q crosses zero, for d at every STEP from time 0."""
    swing = value("schmitt", "swing")
    ratio = (high - low) / (2 * swing)
    reference = (high + low) / 2 / (1 + ratio) - value("lf256", "vos")
    slew = value("lf256", "slew")
    # As in models/lf256.lib, the drive is in units of what makes the op-amp slew.
    per_volt = 2 * math.pi * value("lf256", "gbw") / slew
    drive = per_volt * (d / (1 + ratio) - reference)
    places = _switch(drive, per_volt * ratio / (1 + ratio), slew * STEP / _SUBSTEPS, swing)
    return alternating(STEP * places, 1)


@compiled
def _switch(drive: Array, feedback: float, most: float, swing: float) -> Array:
    """Places are in steps. `most` is how far q can move in a substep, and q starts low."""
    places = np.empty(len(drive))
    count, q = 0, -swing
    for n in range(1, len(drive) - 2):
        before, start, end, after = drive[n - 1], drive[n], drive[n + 1], drive[n + 2]
        # The cubic through four samples.
        cube = (after - before) / 6 + (start - end) / 2
        square = (before + end) / 2 - start
        slope = end - start - square - cube
        held = min(q * (start + feedback * q), q * (end + feedback * q))
        if abs(q) == swing and held > swing * (abs(square) + abs(cube)):
            continue
        for k in range(_SUBSTEPS):
            x = (k + 0.5) / _SUBSTEPS
            pull = start + x * (slope + x * (square + x * cube))
            halfway = min(max(q + most / 2 * math.tanh(pull + feedback * q), -swing), swing)
            moved = min(max(q + most * math.tanh(pull + feedback * halfway), -swing), swing)
            if (moved > 0) != (q > 0) and count < len(places):
                places[count] = n + (k + q / (q - moved)) / _SUBSTEPS
                count += 1
            q = moved
    return places[:count]

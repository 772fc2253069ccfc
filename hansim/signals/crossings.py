"""When a simulated waveform crosses a level, to far less than a solver step."""

import numpy as np

from hansim.base.compiled import Array
from hansim.signals.events import Events

# Neighbouring pieces of a long waveform must share this many points for each crossing to be
# found exactly once.
PIECE_OVERLAP = 3


def level_crossings(times: Array, values: Array, level: float = 0.0) -> Events:
    """Each crossing's time, and +1 for a rise or -1 for a fall.

    The waveform near a crossing is taken as the cubic through its four nearest points, so the
    first and last steps are not searched.
    """
    above = values > level
    before = np.flatnonzero(above[1:-2] != above[2:-1]) + 1
    near = before[:, None] + np.arange(-1, 3)
    step = times[before + 1] - times[before]
    heights = values[near] - level
    straight = heights[:, 1] / (heights[:, 1] - heights[:, 2])
    with np.errstate(all="ignore"):
        curved = _cubic_root((times[near] - times[before, None]) / step[:, None], heights, straight)
    # At a corner the points do not rise or fall together, and a cubic would overshoot.
    slopes = np.sign(np.diff(heights))
    smooth = (slopes == slopes[:, 1:2]).all(axis=1) & (curved >= 0) & (curved <= 1)
    share = np.where(smooth, curved, straight)
    return Events(times[before] + share * step, np.where(above[before], -1.0, 1.0))


def _cubic_root(x: Array, y: Array, guess: Array) -> Array:
    """Newton's method on the cubic through each row's four points."""
    divided = y.copy()
    for order in range(1, 4):
        divided[:, order:] = np.diff(divided[:, order - 1 :]) / (x[:, order:] - x[:, :-order])
    root = guess
    for _ in range(6):
        value, slope = divided[:, 3], np.zeros(len(x))
        for order in (2, 1, 0):
            slope = slope * (root - x[:, order]) + value
            value = value * (root - x[:, order]) + divided[:, order]
        root = root - value / slope
    return root

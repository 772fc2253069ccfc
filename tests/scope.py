"""A model of a scope, for tests and benchmarks: known edges in, 8-bit noisy samples out."""

import numpy as np
from scipy.special import erf

# Step responses, from 0 to 1, of time in units of the edge's own length.
SHAPES = {
    "ramp": lambda x: np.clip(x + 0.5, 0, 1),
    "gaussian": lambda x: 0.5 + 0.5 * erf(1.81 * x),
    "rc": lambda x: 1 - np.exp(-2.2 * np.maximum(x, 0)),
    "ringing": lambda x: 1 - np.exp(-0.25 * np.maximum(x, 0)) * np.cos(1.3 * np.maximum(x, 0)),
}


def two_levels(edges, first_sign, times, shape="rc", rise=3e-6):
    """A waveform between -1 and 1 at `times`, which steps at each of `edges`."""
    latest = np.clip(np.searchsorted(edges, times + 3 * rise) - 1, 0, None)
    sign = first_sign * (1 - 2 * (latest % 2))
    return sign * (2 * SHAPES[shape]((times - edges[latest]) / rise) - 1)


def pulses(centres, times, width=40e-6):
    """Gaussian pulses from 0 to 1."""
    nearest = np.searchsorted((centres[1:] + centres[:-1]) / 2, times)
    return np.exp(-0.5 * ((times - centres[nearest]) / width) ** 2)


def digitised(volts, noise, full_scale=2.56, seed=0):
    """The waveform with noise, in 256 steps."""
    step = full_scale / 256
    return np.rint((volts + np.random.default_rng(seed).normal(0, noise, len(volts))) / step) * step

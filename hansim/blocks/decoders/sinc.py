"""Theorem 1 of the paper: a sum of sinc functions with the measured integrals. It trusts κδ."""

import math

import numpy as np
from scipy.linalg import lstsq
from scipy.special import sici

from hansim.base.compiled import Array
from hansim.base.parallel import stop_if_cancelled
from hansim.signals.events import Events
from hansim.signals.lowpass import lowpassed_samples
from hansim.signals.waveform import Waveform

_SAMPLES_PER_CYCLE = 8
# The theorem's matrix is dense, so it is solved in overlapping blocks, measured here in cycles
# of the bandwidth.
_BLOCK_CYCLES = 24
_OVERLAP_CYCLES = 10
_SINGULAR_CUTOFF = 1e-12


def theorem_one(events: Events, bandwidth: float, idle_frequency: float) -> tuple[Array, ...]:
    """G and q of equation 7 for b = 1, and the centres of the sinc functions."""
    times, intervals = events.times, np.diff(events.times)
    centres = (times[:-1] + times[1:]) / 2
    sine_integrals, _ = sici(2 * np.pi * bandwidth * (times[:, None] - centres))
    # 2κδ/b is the interval at zero input.
    integrals = events.levels[:-1] * (intervals - 0.5 / idle_frequency)
    return np.diff(sine_integrals, axis=0) / np.pi, integrals, centres


def decode_sinc(events: Events, bandwidth: float, idle_frequency: float) -> Waveform:
    """The local mean of z, for z = ±1, from a modulator said to idle at `idle_frequency`."""
    rate = _SAMPLES_PER_CYCLE * bandwidth
    start = events.times[0]
    samples = np.empty(math.floor((events.times[-1] - start) * rate) + 1)
    overlap = _OVERLAP_CYCLES / bandwidth
    stride = _BLOCK_CYCLES * _SAMPLES_PER_CYCLE
    for first in range(0, len(samples), stride):
        stop_if_cancelled()
        times = start + np.arange(first, min(first + stride, len(samples))) / rate
        block = events.between(times[0] - overlap, times[-1] + overlap)
        matrix, integrals, centres = theorem_one(block, bandwidth, idle_frequency)
        weights = lstsq(matrix, integrals, cond=_SINGULAR_CUTOFF, lapack_driver="gelsy")[0]
        kernels = 2 * bandwidth * np.sinc(2 * bandwidth * (times[:, None] - centres))
        samples[first : first + stride] = kernels @ weights
    return lowpassed_samples(samples, start, rate, bandwidth)

"""When samples are taken, and the codes that they are given."""

import math
from typing import TYPE_CHECKING

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import InputError
from hansim.base.units import format_quantity
from hansim.signals.stimulus import Stimulus

if TYPE_CHECKING:
    from hansim.systems.pcm import Pcm

# The timing of netlists/pcm.cir, in periods from the moment of sampling.
TRACKS_FROM, LATCHES_FROM, LATCHES_UNTIL = -0.5, 0.1, 0.2
_FEWEST_SAMPLES, _MOST_SAMPLES = 12, 3_000_000
_MOST_JITTER = 0.02


def clock(pcm: "Pcm", stimulus: Stimulus) -> Array:
    """The times at which samples are due. The first follows a period in which to acquire it."""
    count = math.floor((stimulus.stop - stimulus.start) * pcm.sample_rate - 0.1)
    if not _FEWEST_SAMPLES <= count <= _MOST_SAMPLES:
        raise InputError(
            f"{stimulus.signal.duration:.4g} s at {pcm.sample_rate:g} Hz is {max(count, 0):,} "
            f"samples, and a run takes from {_FEWEST_SAMPLES} to {_MOST_SAMPLES:,}. Change "
            "--duration or sample_rate."
        )
    return stimulus.start + np.arange(1, count + 1) / pcm.sample_rate


def jittered(pcm: "Pcm", due: Array, seed: int) -> Array:
    """The times at which they are really taken."""
    if pcm.jitter > (most := _MOST_JITTER / pcm.sample_rate):
        raise InputError(
            f"jitter may be at most {_MOST_JITTER:.0%} of the sample period, which is "
            f"{format_quantity(most, 's')}, or the clock's phases could overlap."
        )
    if not pcm.jitter:
        return due
    return due + pcm.jitter * np.clip(np.random.default_rng(seed).standard_normal(len(due)), -5, 5)


def quantised(pcm: "Pcm", volts: Array) -> Array:
    codes = np.floor((volts + pcm.full_scale) / (2 * pcm.full_scale) * 2**pcm.bits)
    return np.clip(codes, 0, 2**pcm.bits - 1)

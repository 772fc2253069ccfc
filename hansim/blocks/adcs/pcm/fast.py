"""The fast engine: the sample-and-hold of netlists/pcm.cir, which is linear, solved exactly."""

import math
from typing import TYPE_CHECKING

from hansim.base.compiled import Array
from hansim.blocks.adcs.pcm.sampling import LATCHES_UNTIL, TRACKS_FROM
from hansim.signals.onepole import decaying_sum, one_pole
from hansim.signals.waveform import Waveform

if TYPE_CHECKING:
    from hansim.systems.pcm import Pcm


def held_volts(pcm: "Pcm", u: Waveform, times: Array) -> Array:
    """The hold capacitor's voltage as each code is latched: it lags, remembers and droops."""
    period, divided = 1 / pcm.sample_rate, pcm.Rleak / (pcm.Rleak + pcm.Ron)
    tracking, holding = pcm.Ron * pcm.Chold * divided, pcm.Rleak * pcm.Chold
    settled = one_pole(u, tracking).scaled(divided)
    unsettled = math.exp(TRACKS_FROM * period / tracking)
    begins = times + TRACKS_FROM * period
    fresh = settled(times) - unsettled * settled(begins)
    kept = unsettled * math.exp(-(1 + TRACKS_FROM) * period / holding)
    sampled = decaying_sum(fresh[1:], kept, fresh[0] + unsettled * u(begins[0]))
    return sampled * math.exp(-LATCHES_UNTIL * period / holding)

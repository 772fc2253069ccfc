"""The parameters of the clocked ADC, and of its DAC."""

from typing import Any

from hansim.base.parameter import REAL_PARTS, Setting, choice, count, quantity
from hansim.base.parameters import Parameters
from hansim.spice.builtin import builtin_value


def _part(name: str, unit: str, meaning: str) -> Any:
    return quantity(builtin_value("pcm", name), unit, meaning, 1e-15, 1e15, REAL_PARTS)


class SamplerSettings(Parameters):
    sample_rate: Setting[float] = quantity(
        builtin_value("pcm", "sample_rate"), "Hz", "the clock", 1, 1e6
    )
    bits: int = count(int(builtin_value("pcm", "bits")), "the quantiser's resolution", 1, 24)
    rounding: str = choice(("nearest", "down"), "a code stands for its step's middle, or its foot")
    full_scale: Setting[float] = quantity(
        builtin_value("pcm", "full_scale"), "V", "the range, each side of zero", 1e-3, 1e3
    )
    jitter: Setting[float] = quantity(0, "s", "the clock's rms jitter, drawn from the seed", 0)
    Ron: Setting[float] = _part("Ron", "Ω", "the sampling switch's resistance")
    Chold: Setting[float] = _part("Chold", "F", "the hold capacitor")
    Rleak: Setting[float] = _part("Rleak", "Ω", "the leak that makes it droop")
    bandwidth: Setting[float] = quantity(
        150, "Hz", "the input's band; past half the clock it aliases", 1, 1e5
    )


class DacSettings(Parameters):
    order: int = count(3, "the order of the DAC's polynomial; 0 holds each sample", 0, 3)
    output_bits: int | None = count(None, "the DAC's own resolution; auto is unlimited", 1, 24)


def lsb(adc: SamplerSettings) -> float:
    return 2 * adc.full_scale / 2**adc.bits


def code_place(adc: SamplerSettings) -> float:
    """Where in its step, in LSB, a code stands."""
    return 0.5 if adc.rounding == "nearest" else 0.0

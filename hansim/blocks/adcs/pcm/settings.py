"""The parameters of the clocked ADC, and of its DAC."""

from typing import Any

from hansim.base.parameter import REAL_PARTS, Setting, choice, count, quantity
from hansim.base.parameters import Parameters
from hansim.spice.builtin import builtin_value


def _part(name: str, unit: str, meaning: str) -> Any:
    return quantity(builtin_value("pcm", name), unit, meaning, 1e-15, 1e15, REAL_PARTS)


class SamplerSettings(Parameters):
    sample_rate: Setting[float] = quantity(
        builtin_value("pcm", "sample_rate"), "Hz", "the sampling clock's frequency", 1, 1e6
    )
    bits: int = count(int(builtin_value("pcm", "bits")), "the ADC's resolution, in bits", 1, 24)
    rounding: str = choice(
        ("nearest", "down"), "whether each sample is rounded to the nearest level, or down"
    )
    full_scale: Setting[float] = quantity(
        builtin_value("pcm", "full_scale"),
        "V",
        "the converter's input range, on each side of zero",
        1e-3,
        1e3,
    )
    jitter: Setting[float] = quantity(0, "s", "the sampling clock's random rms jitter", 0)
    Ron: Setting[float] = _part("Ron", "Ω", "the sampling switch's resistance")
    Chold: Setting[float] = _part("Chold", "F", "the hold capacitor")
    Rleak: Setting[float] = _part(
        "Rleak", "Ω", "the leakage resistance that makes the held voltage droop"
    )
    bandwidth: Setting[float] = quantity(
        150,
        "Hz",
        "the bandwidth that the input is filtered to; anything above half the sample rate aliases",
        1,
        1e5,
    )


class DacSettings(Parameters):
    order: int = count(
        3,
        "the order of the polynomial with which the DAC joins the samples; 0 holds each one",
        0,
        3,
    )
    output_bits: int | None = count(None, "the DAC's resolution, in bits; auto is unlimited", 1, 24)


def lsb(adc: SamplerSettings) -> float:
    return 2 * adc.full_scale / 2**adc.bits


def code_place(adc: SamplerSettings) -> float:
    """Where in its step, in LSB, a code stands."""
    return 0.5 if adc.rounding == "nearest" else 0.0

"""The parameters of the level-crossing ADC, and of its decoder."""

from typing import Any

import numpy as np

from hansim.base.parameter import Setting, choice, count, flag, quantity
from hansim.base.parameters import Parameters
from hansim.blocks.adcs.lcadc.loop import Loop
from hansim.blocks.adcs.lcadc.timer import MOST_BITS
from hansim.spice.builtin import builtin_value

FRONT_END_PARTS = ("Chp", "Rhp", "Rf", "Rg", "Rlp", "Clp")


def _part(name: str, unit: str, meaning: str) -> Any:
    return quantity(builtin_value("lcadc-front-end", name), unit, meaning, 1e-15, 1e15)


def _in_loop(name: str, unit: str, meaning: str, low: float, high: float) -> Any:
    return quantity(builtin_value("lcadc-loop", name), unit, meaning, low, high)


class TrackerSettings(Parameters):
    bits: int = count(
        int(builtin_value("lcadc-loop", "bits")), "the converter's resolution, in bits", 2, 16
    )
    timer: Setting[float] = quantity(
        14e-6,
        "s",
        "the period of the timer that measures the time between level crossings",
        1e-10,
        0.01,
    )
    timer_bits: int | None = count(
        None,
        "the timer's word length, in bits; auto picks the one that gives the lowest bit rate",
        1,
        MOST_BITS,
    )
    full_scale: Setting[float] = _in_loop(
        "full_scale", "V", "the converter's input range, on each side of zero", 1e-3, 1e3
    )
    delay: Setting[float] = _in_loop(
        "delay", "s", "the delay of comparator, counter and DAC", 0, 0.01
    )
    hysteresis: Setting[float] = _in_loop("hysteresis", "LSB", "the comparators' hysteresis", 0, 4)
    level_error: Setting[float] = quantity(
        0, "LSB", "the rms size of the random error in each level", 0, 0.25
    )
    coarse_step: int = count(
        int(builtin_value("lcadc-loop", "coarse_step")),
        "the step between levels on steep slopes, in LSB; 1 keeps the step fixed",
        1,
        256,
    )
    quick: Setting[float] = _in_loop(
        "quick",
        "s",
        "the time per LSB under which a slope counts as steep, so that coarse_step is used",
        1e-7,
        1,
    )
    front_end: bool = flag(
        True, "whether to include the amplifier and filters; false feeds the converter directly"
    )
    Chp: Setting[float] = _part("Chp", "F", "the high-pass's capacitor")
    Rhp: Setting[float] = _part("Rhp", "Ω", "the high-pass's resistor")
    Rf: Setting[float] = _part("Rf", "Ω", "the amplifier's feedback resistor")
    Rg: Setting[float] = _part("Rg", "Ω", "the amplifier's resistor to ground")
    Rlp: Setting[float] = _part("Rlp", "Ω", "the low-pass's resistor")
    Clp: Setting[float] = _part("Clp", "F", "the low-pass's capacitor")
    reference: Setting[float | None] = quantity(
        None,
        "V",
        "the DC level added to the amplifier's output; auto centres the signal",
        -1e3,
        1e3,
    )
    bandwidth: Setting[float] = quantity(
        200, "Hz", "the bandwidth of the input filter and of the decoder", 1, 1e5
    )


class SplineSettings(Parameters):
    decoder: str = choice(
        ("best", "cubic"),
        "how crossings become a signal: best also keeps the curve between the levels, and "
        "cubic is a spline through the crossings",
    )


def loop_of(adc: TrackerSettings, seed: int = 0) -> Loop:
    errors = None
    if adc.level_error:
        errors = np.random.default_rng(seed).normal(0, adc.level_error, 2**adc.bits + 1)
        # The levels keep their order, and the two ends are the references themselves.
        errors = np.pad(np.clip(errors[1:-1], -0.49, 0.49), 1)
    step = (adc.coarse_step, adc.quick)
    return Loop(adc.bits, adc.full_scale, adc.delay, adc.hysteresis, *step, errors)

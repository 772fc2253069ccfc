"""The skin link's parameters."""

from typing import Any

from hansim.base.parameter import REAL_PARTS, Setting, choice, count, flag, quantity
from hansim.base.parameters import Parameters
from hansim.blocks.link.parts import value

_LOWEST_CARRIER, HIGHEST_CARRIER = 200e3, 1e6


def _analog(default: float | None, unit: str, meaning: str, low: float, high: float) -> Any:
    return quantity(default, unit, meaning, low, high, REAL_PARTS)


def _carrier(default: float | None, meaning: str) -> Any:
    return _analog(default, "Hz", meaning, _LOWEST_CARRIER, HIGHEST_CARRIER)


class LinkSettings(Parameters):
    clock: Setting[float] = quantity(
        10e6, "Hz", "the clock frequency of the counter that times the received pulses", high=1e12
    )
    counter: str = choice(
        ("free", "reset"), "whether the counter runs freely, or is reset at each edge of a pulse"
    )
    modulation: str = choice(("am", "fm"), "how the pulses modulate the carrier", REAL_PARTS)
    carrier: Setting[float] = _carrier(
        value("am", "carrier"), "the first sensor's carrier frequency"
    )
    am_rest: Setting[float] = _analog(
        value("am", "rest"),
        "",
        "the AM carrier's amplitude between pulses, on a scale where a pulse's peak is 2",
        0,
        1.9,
    )
    deviation: Setting[float] = _analog(
        value("fm", "deviation"),
        "Hz",
        "the FM frequency deviation, to each side of the carrier",
        100,
        20e3,
    )
    medium: str = choice(
        ("skin", "divider"),
        "the channel: a model of the body, or a plain resistive divider",
        REAL_PARTS,
    )
    contact: Setting[float] = _analog(
        1,
        "",
        "the electrodes' capacitance to the skin, as a fraction of that in tight contact",
        1e-3,
        1,
    )
    final_contact: Setting[float | None] = _analog(
        None,
        "",
        "the value that contact drifts to by the end of the run; auto is no drift",
        1e-3,
        1,
    )
    noise_db: Setting[float | None] = _analog(
        None,
        "dB",
        "the channel's noise power relative to the signal's, at the receiver; auto is no noise",
        -200,
        100,
    )
    noise_bandwidth: Setting[float] = _analog(
        450e6, "Hz", "the bandwidth over which the power of noise_db is spread", 1e6, 1e12
    )
    interferer: Setting[float | None] = _carrier(
        None, "the carrier frequency of an interfering sensor; auto is no interferer"
    )
    interferer_db: Setting[float] = _analog(
        0, "dB", "the interferer's level relative to the wanted sensor's", -100, 40
    )
    sensors: int = count(
        1, "the number of sensors that send at once, each with its own signal and carrier", 1, 8
    )
    spacing: Setting[float] = _analog(
        50e3, "Hz", "the frequency step from one sensor's carrier to the next", 1e3, 800e3
    )
    agc: bool = flag(True, "whether the receiver has automatic gain control", REAL_PARTS)
    threshold_low: Setting[float] = _analog(
        value("schmitt", "low"), "V", "the lower threshold of the receiver's Schmitt trigger", -7, 7
    )
    threshold_high: Setting[float] = _analog(
        value("schmitt", "high"),
        "V",
        "the upper threshold of the receiver's Schmitt trigger",
        -7,
        7,
    )
    drop_rate: Setting[float] = quantity(
        0, "", "the fraction of pulses to drop, to test the decoder", 0, 1
    )
    spurious_rate: Setting[float] = quantity(
        0, "", "the number of false pulses to add per true pulse, to test the decoder", 0, 1
    )
    dropout: Setting[float] = quantity(
        0, "s", "the length of a gap, in the middle of the run, in which every pulse is lost", 0
    )


def carriers(link: LinkSettings) -> list[float]:
    return [link.carrier + k * link.spacing for k in range(link.sensors)]

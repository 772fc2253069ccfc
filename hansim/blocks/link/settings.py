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
    clock: Setting[float] = quantity(10e6, "Hz", "the counter's clock", high=1e12)
    counter: str = choice(("free", "reset"), "it runs on, or starts anew at each crossing")
    modulation: str = choice(("am", "fm"), "how pulses ride on the carrier", REAL_PARTS)
    carrier: Setting[float] = _carrier(value("am", "carrier"), "the first sensor's carrier")
    am_rest: Setting[float] = _analog(
        value("am", "rest"), "", "AM's carrier between pulses, where a peak is 2", 0, 1.9
    )
    deviation: Setting[float] = _analog(
        value("fm", "deviation"), "Hz", "FM's swing to each side of the carrier", 100, 20e3
    )
    medium: str = choice(("skin", "divider"), "the body, or Fig. 12's resistors", REAL_PARTS)
    contact: Setting[float] = _analog(
        1, "", "the electrodes' coupling to the skin; 1 is tight", 1e-3, 1
    )
    final_contact: Setting[float | None] = _analog(
        None, "", "what the contact drifts to by the run's end; auto keeps it", 1e-3, 1
    )
    noise_db: Setting[float | None] = _analog(
        None, "dB", "noise power re the signal's at the receiver; auto is none", -200, 100
    )
    noise_bandwidth: Setting[float] = _analog(
        450e6, "Hz", "how wide that noise is; fitted to the paper's Fig. 12", 1e6, 1e12
    )
    interferer: Setting[float | None] = _carrier(
        None, "the carrier of an idle neighbour; auto is none"
    )
    interferer_db: Setting[float] = _analog(0, "dB", "its level re the wanted sensor's", -100, 40)
    sensors: int = count(1, "how many sensors send, each with its own lead and carrier", 1, 8)
    spacing: Setting[float] = _analog(
        50e3, "Hz", "from one sensor's carrier to the next", 1e3, 800e3
    )
    agc: bool = flag(True, "gain control, to follow the contact", REAL_PARTS)
    threshold_low: Setting[float] = _analog(
        value("schmitt", "low"), "V", "where the Schmitt trigger's output falls", -7, 7
    )
    threshold_high: Setting[float] = _analog(value("schmitt", "high"), "V", "where it rises", -7, 7)
    drop_rate: Setting[float] = quantity(0, "", "the share of pulses to lose on purpose", 0, 1)
    spurious_rate: Setting[float] = quantity(0, "", "false pulses to add, for each true one", 0, 1)
    dropout: Setting[float] = quantity(0, "s", "a time at midspan in which to lose every pulse", 0)


def carriers(link: LinkSettings) -> list[float]:
    return [link.carrier + k * link.spacing for k in range(link.sensors)]

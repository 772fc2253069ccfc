"""What the blocks of netlists/link.cir do near the carrier, worked out from their own values."""

import functools
from typing import Any

import numpy as np
import scipy.constants
from scipy.special import wrightomega

from hansim.base.compiled import Array
from hansim.base.units import parse_quantity
from hansim.spice.builtin import builtin_netlist, builtin_value

# Both engines take z and the noise at this step. An edge of z is felt up to 3 steps early.
STEP = 4e-6
EDGE_REACH = 3
PULSE_STEP = STEP / 32
_PULSE_POINTS = 4096
_CYCLE = np.cos(2 * np.pi * (np.arange(512) + 0.5) / 512)
_THERMAL_VOLTS = scipy.constants.k * 300.15 / scipy.constants.e
TABLE_STEP = 0.02
_TABLE_AMPLITUDES = TABLE_STEP * np.arange(2000)


@functools.cache
def value(block: str | None, name: str) -> float:
    """A subcircuit's default for a parameter, or a global one."""
    return builtin_value("link", name, block)


def _assigned(start_of_card: str, name: str) -> float:
    cards = builtin_netlist("link").top_level_cards()
    card = next(card for card in cards if card.text.lower().startswith(start_of_card))
    return parse_quantity(card.assignments[name])


def lowpass(frequencies: Array, resonance: float, q: float) -> np.ndarray:
    ratio = frequencies / resonance
    return 1 / (1 - ratio**2 + 1j * ratio / q)


def bessel(frequencies: np.ndarray, corner: float) -> np.ndarray:
    first, second = (
        lowpass(frequencies, corner * value(None, f"bessel_f{k}"), value(None, f"bessel_q{k}"))
        for k in (1, 2)
    )
    return first * second


def ceramic(frequencies: Array, centre: float) -> np.ndarray:
    """The Butterworth band-pass, with a gain of 1."""
    p = 1j * (frequencies**2 - centre**2) / (frequencies * value("ceramic", "width"))
    dampings = np.sin(np.radians([15, 45, 75]))[:, None]
    return 1 / np.prod(p**2 + 2 * dampings * p + 1, axis=0)


@functools.cache
def pulse() -> Array:
    """The shaper's slope for one edge of z, at PULSE_STEP from EDGE_REACH steps before the edge."""
    frequencies = np.fft.rfftfreq(_PULSE_POINTS, PULSE_STEP)
    corner = value("shaper", "corner")
    # The table that drives ngspice smooths an edge as five boxes of one STEP would.
    edge = np.sinc(frequencies * STEP) ** 5 * np.exp(-2j * np.pi * frequencies * STEP * EDGE_REACH)
    response = np.fft.irfft(bessel(frequencies, corner) * edge) / PULSE_STEP
    return response / (2 * np.pi * corner * value("shaper", "crest"))


def pulse_area(power: int = 1) -> float:
    """The integral of one pulse s, or of a power of it."""
    return float(np.sum(np.abs(pulse()) ** power) * PULSE_STEP)


@functools.cache
def carrier_harmonic(modulation: str, order: int) -> float:
    """The peak of one harmonic of the rectangular carrier."""
    shape = np.tanh(value(modulation, "sharpness") * _CYCLE)
    return float(2 * np.mean(shape * np.cos(order * np.arccos(_CYCLE))))


def carrier_rms(modulation: str) -> float:
    return float(np.sqrt(np.mean(np.tanh(value(modulation, "sharpness") * _CYCLE) ** 2)))


def channel_gains(channel: str, frequency: float, contact: Any = 1.0) -> tuple[Any, float]:
    """The complex gain from the modulator to the receiver, and the gain from the noise source."""
    part = functools.partial(value, channel)
    if channel == "divider":
        signal = 1 / (part("rsource") + part("rsignal"))
        noise = 1 / (part("rgenerator") + part("rnoise"))
        total = signal + noise + 1 / part("rload")
        return signal / total + 0j * contact, noise / total
    s = 2j * np.pi * frequency
    coupling = 1 / (s * contact * part("celectrode")) + 1 / (s * part("creturn"))
    load = 1 / (s * part("cload") + 1 / part("rload"))
    body = 1 / (s * part("cbody") + 1 / part("rleak") + 1 / (coupling + load))
    return body / (body + part("rbody") + coupling) * load / (coupling + load), 1.0


@functools.cache
def overall_gain() -> float:
    """From the modulator to the filter's output, at tight contact. It is kept on any channel."""
    skin, _ = channel_gains("skin", value("am", "carrier"))
    return _assigned("xfilter", "gain") * abs(skin)


@functools.cache
def rectified() -> Array:
    """The rectifier's mean output, for a sine of each amplitude at steps of TABLE_STEP."""
    saturation, ideality, series = (_assigned(".model d1n4148", k) for k in ("is", "n", "rs"))
    load, slope = value("am_detector", "rload"), ideality * _THERMAL_VOLTS
    total = load + series
    drive = _TABLE_AMPLITUDES[:, None] * _CYCLE[:256] + saturation * total
    current = slope / total * wrightomega(drive / slope + np.log(saturation * total / slope))
    return load * (current.mean(axis=1) - saturation)


@functools.cache
def limited() -> Array:
    """The limiter's gain at the fundamental, for the same amplitudes."""
    amplitudes = np.maximum(_TABLE_AMPLITUDES, 1e-9)
    clipped = np.tanh(amplitudes[:, None] * _CYCLE / value("fm_detector", "knee"))
    return 2 * np.mean(clipped * _CYCLE, axis=1) / amplitudes

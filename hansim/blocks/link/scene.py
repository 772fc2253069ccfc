"""All that one receiver is up against, in the terms that both engines take."""

import math
from dataclasses import dataclass

import numpy as np

from hansim.base.compiled import Array
from hansim.blocks.link import parts
from hansim.blocks.link.parts import EDGE_REACH, STEP, value

_NOISE_BLOCK = 8192


@dataclass(frozen=True, eq=False)
class Sender:
    """A modulator, fed with z's `edges`. `level` is its amplitude beside the wanted one's."""

    carrier: float
    edges: Array
    level: float = 1.0


@dataclass(frozen=True, eq=False)
class Scene:
    """The receiver is tuned to the first sender. Every carrier's phase is 0 at the span's start.

    `pulse_rate` is the rate that the levels are set for. `noise` is the noise's power at the
    receiver as a share of the signal's, spread over `noise_bandwidth`.
    """

    senders: tuple[Sender, ...]
    span: tuple[float, float]
    pulse_rate: float
    modulation: str
    rest: float
    deviation: float
    channel: str
    contact: tuple[float, float]
    agc: bool
    thresholds: tuple[float, float]
    noise: float
    noise_bandwidth: float
    seed: tuple[int, ...]

    @property
    def carrier(self) -> float:
        return self.senders[0].carrier

    @property
    def rms_envelope(self) -> float:
        """The AM carrier's rms amplitude. FM is given the same, and so the same power."""
        rise = 2 - self.rest
        extra = 2 * self.rest * rise * parts.pulse_area() + rise**2 * parts.pulse_area(2)
        return value("am", "amplitude") * math.sqrt(self.rest**2 + self.pulse_rate * extra)

    @property
    def amplitude(self) -> float:
        """The modulator's parameter of that name."""
        return self.rms_envelope if self.modulation == "fm" else value("am", "amplitude")

    @property
    def filter_gain(self) -> float:
        return parts.overall_gain() / abs(parts.channel_gains(self.channel, self.carrier)[0])

    @property
    def level(self) -> float:
        """The mean amplitude after the filter at tight contact, which gain control holds."""
        mean = self.rest + (2 - self.rest) * self.pulse_rate * parts.pulse_area()
        sent = self.amplitude * (mean if self.modulation == "am" else 1)
        return sent * parts.carrier_harmonic(self.modulation, 1) * parts.overall_gain()

    @property
    def noise_rms(self) -> float:
        """Volts at the noise source, over its whole bandwidth."""
        signal, noise = parts.channel_gains(self.channel, self.carrier)
        sent = self.rms_envelope * parts.carrier_rms(self.modulation)
        return math.sqrt(self.noise) * sent * abs(signal) / noise

    def contact_at(self, times: Array) -> Array:
        return np.interp(times, self.span, self.contact)

    def share_at(self, time: float) -> float:
        """How much of `level` the contact lets through. Gain control starts from it."""
        contact = self.contact_at(np.array([time]))[0]
        now, tight = (parts.channel_gains(self.channel, self.carrier, c)[0] for c in (contact, 1))
        return float(abs(now / tight))

    def phase_at(self, sender: Sender, time: float) -> float:
        """A carrier's phase, with what the pulses of all earlier edges add to it in FM."""
        cycles = sender.carrier * (time - self.span[0])
        if self.modulation == "fm":
            pulses = np.searchsorted(sender.edges, time + EDGE_REACH * STEP) * parts.pulse_area()
            cycles += self.deviation * (2 * pulses - (time - self.span[0]))
        return float(2 * np.pi * (cycles % 1))

    def noise_samples(self, first: int, count: int) -> np.ndarray:
        """The noise's complex envelope from step `first` of the span, however the span is cut."""
        low, high = first // _NOISE_BLOCK, (first + count - 1) // _NOISE_BLOCK
        # The lead-in lies in block -1.
        blocks = [
            np.random.default_rng([*self.seed, block + 1]).standard_normal(2 * _NOISE_BLOCK)
            for block in range(low, high + 1)
        ]
        samples = np.concatenate(blocks).view(complex)[first - low * _NOISE_BLOCK :][:count]
        return samples * self.noise_rms / math.sqrt(self.noise_bandwidth * STEP)

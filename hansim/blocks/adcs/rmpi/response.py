"""Linear models of a channel: the ideal integrator, the paper's equation 13, and a measured one."""

from dataclasses import dataclass

import numpy as np

from hansim.base.compiled import Array
from hansim.blocks.adcs.rmpi.bank import Drive, Readout
from hansim.blocks.adcs.rmpi.settings import BankSettings

CALIBRATION_WINDOWS = 3


@dataclass(frozen=True, eq=False)
class Response:
    """y = offset + gain · Σ decay^(N - k) · chip[k] · x[k]. Each is one value, or one a channel."""

    gain: Array | float
    decay: Array | float = 1.0
    offset: Array | float = 0.0

    def matrix(self, chips: Array) -> Array:
        """The weight of each sample in each measurement, like `chips` indexed [..., step]."""
        age = np.arange(chips.shape[-1])[::-1]
        return chips * (np.reshape(self.gain, (-1, 1)) * np.reshape(self.decay, (-1, 1)) ** age)

    def predict(self, chips: Array, samples: Array) -> Array:
        """The measurements, indexed [window, channel]."""
        return samples @ self.matrix(chips).T + self.offset


def ideal(parts: BankSettings) -> Response:
    return Response(parts.Cs / parts.Cf)


def leak_rates(parts: BankSettings) -> tuple[float, float]:
    """The paper's α in 1/s, and β in V/s as its equation 5 gives it: twice what it prints."""
    return 2 / (parts.Ad * parts.Cf * parts.Roff), 2 * parts.Voff / (parts.Cf * parts.Roff)


def equation_13(
    parts: BankSettings, period: float, steps: int, as_printed: bool = False
) -> Response:
    alpha, beta = leak_rates(parts)
    decay = max(0.0, 1 - alpha * period)
    drop = period * (beta / 2 if as_printed else beta)
    return Response(parts.Cs / parts.Cf, decay, -drop * float(np.sum(decay ** np.arange(steps))))


def from_part_values(compensation: str, parts: BankSettings, period: float, steps: int) -> Response:
    """What the decoder believes under one of the paper's compensations."""
    if compensation == "none":
        return ideal(parts)
    leaky = equation_13(parts, period, steps)
    return leaky if compensation == "sdc" else Response(leaky.gain, 1.0, leaky.offset)


def calibration_drive(channels: int, steps: int, total: float) -> Drive:
    """No input; then inputs that add up to `total`, in the window's first half and in its last."""
    inputs, half = np.zeros((CALIBRATION_WINDOWS, 1, steps)), steps // 2
    inputs[1, :, :half] = inputs[2, :, -half:] = total / half
    return Drive(np.ones((1, channels, steps)), inputs)


def calibrated(readout: Readout, steps: int, total: float) -> Response:
    """Each channel's response, from what it gave for the calibration drive."""
    offset, early, late = readout.volts
    half = steps // 2
    # A channel that shows no response gets no weight.
    ratio = np.divide(early - offset, late - offset, np.ones(len(late)), where=late != offset)
    decay = np.maximum(ratio, 1e-12) ** (1 / (steps - half))
    gain = (late - offset) / (total * np.mean(decay[:, None] ** np.arange(half), axis=1))
    return Response(gain, decay, offset)


def snr_db(reference: Array, other: Array) -> Array:
    """The paper's signal-to-noise ratio, of each row."""
    size, error = (np.linalg.norm(part, axis=-1) for part in (reference, reference - other))
    return 20 * np.log10(np.maximum(size, 1e-30) / np.maximum(error, 1e-16 * size + 1e-30))

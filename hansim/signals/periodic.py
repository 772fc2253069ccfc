"""A signal as a waveform generator plays it: band-limited, and over and over."""

import math

import numpy as np
import scipy.fft

from hansim.base.compiled import Array
from hansim.signals.bandlimit import band_limited
from hansim.signals.signal import Signal
from hansim.signals.waveform import Waveform, from_centred_coefficients

# The end of a period fades into what came before its start, over this many seconds at most.
SEAM = 0.05
_DEGREE = 11
_KNOTS_PER_CYCLE = 8


def fourier_series(values: Array, period: float, bandwidth: float) -> np.ndarray:
    """The complex weight of each harmonic up to `bandwidth`, for samples of one period."""
    weights = scipy.fft.rfft(values) / len(values)
    if len(values) % 2 == 0:
        weights[-1] /= 2  # the Nyquist bin stands for both signs of its frequency
    return weights[: math.floor(bandwidth * period * (1 + 1e-12)) + 1]


def seamless_series(signal: Signal, bandwidth: float) -> np.ndarray:
    """The series of a signal whose end is first joined smoothly to its start.

    Left as it is, the step between the two would ring through the whole period.
    """
    period = signal.duration
    seam = min(SEAM, period / 8)
    waveform = band_limited(signal, bandwidth, overhang=seam)
    count = scipy.fft.next_fast_len(math.ceil(4 * min(bandwidth, signal.rate) * period) + 64)
    times = signal.start + period * np.arange(count) / count
    values = waveform(times)
    fading = times > signal.start + period - seam
    x = 1 + (times[fading] - signal.start - period) / seam
    share = x**4 * (35 - 84 * x + 70 * x**2 - 20 * x**3)  # level to three derivatives at each end
    values[fading] += share * (waveform(times[fading] - period) - values[fading])
    return fourier_series(values, period, bandwidth)


def one_period(series: np.ndarray, count: int) -> Array:
    """`count` evenly spaced samples of a period. There must be over two for each harmonic."""
    return scipy.fft.irfft(series, count) * count


def repeated(
    series: np.ndarray, origin: float, period: float, start: float, stop: float
) -> Waveform:
    """The series from `start` to `stop`, with one of its periods beginning at `origin`."""
    knots = scipy.fft.next_fast_len(_KNOTS_PER_CYCLE * len(series), real=True)
    spline_droop = np.sinc(np.arange(len(series)) / knots) ** (_DEGREE + 1)
    coefficients, step = one_period(series / spline_droop, knots), period / knots
    first = math.floor((start - origin) / step) - _DEGREE
    indices = np.arange(first, math.ceil((stop - origin) / step) + _DEGREE)
    whole = from_centred_coefficients(
        coefficients[indices % knots], _DEGREE, origin + first * step, step
    )
    return whole.between(start, stop)

"""The low-pass filter that decoders end with: flat over the signal's band, and only noise above."""

import functools
import math

import numpy as np

from hansim.base.compiled import Array
from hansim.signals.waveform import Waveform, from_centred_coefficients

# The stop band begins at this multiple of the bandwidth.
_STOP_RATIO = 1.5
_ATTENUATION_DB = 190.0
_SAMPLED_DEGREE = 11


def filter_reach(bandwidth: float) -> float:
    """Seconds that the filter looks ahead and behind, by Kaiser's formula."""
    return (_ATTENUATION_DB - 7.95) / (2 * 14.36 * (_STOP_RATIO - 1) * bandwidth)


@functools.lru_cache(maxsize=32)
def lowpass_taps(rate: float, bandwidth: float) -> Array:
    """A symmetric FIR filter for samples at `rate`."""
    half = math.ceil(filter_reach(bandwidth) * rate)
    cutoff = min(1.0, (1 + _STOP_RATIO) * bandwidth / rate)
    window = np.kaiser(2 * half + 1, 0.1102 * (_ATTENUATION_DB - 8.7))
    taps = np.sinc(cutoff * np.arange(-half, half + 1)) * window
    return taps / taps.sum()


def lowpassed_samples(samples: Array, start: float, rate: float, bandwidth: float) -> Waveform:
    """The filtered waveform through samples taken at 8 or more times the bandwidth."""
    taps = _interpolating_taps(rate, bandwidth)
    return from_centred_coefficients(
        np.convolve(samples, taps, "valid"),
        _SAMPLED_DEGREE,
        start + len(taps) // 2 / rate,
        1 / rate,
    )


@functools.lru_cache(maxsize=32)
def _interpolating_taps(rate: float, bandwidth: float) -> Array:
    """The same filter, lifted by just what a spline's own smoothing takes away."""
    taps = np.pad(lowpass_taps(rate, bandwidth), 2)
    droop = np.sinc(np.fft.rfftfreq(len(taps))) ** (_SAMPLED_DEGREE + 1)
    return np.fft.irfft(np.fft.rfft(taps) / droop, len(taps))

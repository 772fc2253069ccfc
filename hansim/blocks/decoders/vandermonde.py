"""The paper's real-time decoder: Proposition 1 and Algorithms 1 and 2. It needs no κ or δ.

Each short run of trigger times gives a trigonometric polynomial through a Vandermonde system.
Overlapping windows stitch these together, and a low-pass filter ends the chain.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from hansim.base.compiled import Array
from hansim.blocks.decoders.checks import checked_times, require_nyquist, require_positive, sign_of
from hansim.signals.events import Events
from hansim.signals.lowpass import lowpass_taps, lowpassed_samples
from hansim.signals.waveform import Waveform

_SAMPLES_PER_CYCLE = 8  # the paper's S = π/(4Ω)
_ORDER = 16  # N: a block spans N + 1 intervals
_EDGE = 5  # M: intervals left unused at each end of a block
_FADE = 3  # K: intervals over which one block hands over to the next
_STRIDE = _ORDER - 2 * _EDGE - _FADE  # J
_TIMES_AT_ONCE = 8192
# With more trigger times than this to a cycle of Ω, the Vandermonde system is too ill-conditioned
# to solve, so such a block is given a wider Ω.
_MOST_TIMES_PER_CYCLE = 6


class _Stitcher:
    """Turns trigger times, as they come, into samples of equation 10 at whole multiples of S."""

    def __init__(self, first_level: float, bandwidth: float, oversampling: int = 1) -> None:
        self.rate = _SAMPLES_PER_CYCLE * bandwidth * oversampling
        self.times = np.empty(0)
        self._level = first_level
        self._omega = 2 * np.pi * bandwidth

    def push(self, times: Array) -> tuple[Array, Array]:
        """The times and values of the samples that are now final."""
        times = self.times = np.concatenate([self.times, times])
        blocks = (len(times) - _ORDER - 2) // _STRIDE + 1
        if blocks < 2:
            return np.empty(0), np.empty(0)
        firsts = _STRIDE * np.arange(blocks)
        nodes = times[firsts[:, None] + np.arange(_ORDER + 2)]
        centres = nodes[:, _ORDER // 2]
        widest = 2 * np.pi * (_ORDER + 1) / (nodes[:, -1] - nodes[:, 0]) / _MOST_TIMES_PER_CYCLE
        omegas = np.maximum(self._omega, widest)
        angles = omegas[:, None] * (nodes - centres[:, None])
        weights = _weights(angles, self._level * (-1.0) ** firsts)

        # Block n fades in from its trigger time M, and is done when block n + 1 has faded in.
        fade_starts, fade_ends = nodes[:, _EDGE], nodes[:, _EDGE + _FADE]
        ticks = np.arange(math.ceil(fade_ends[0] * self.rate), math.ceil(fade_ends[-1] * self.rate))
        at = ticks / self.rate
        new = np.clip(np.searchsorted(fade_ends, at, side="right"), 1, blocks - 1)
        phase = np.clip((at - fade_starts[new]) / (fade_ends[new] - fade_starts[new]), 0, 1)
        share = np.sin(np.pi / 2 * phase) ** 2
        values = np.zeros(len(at))
        for block, window in ((new, share), (new - 1, 1 - share)):
            values += window * _evaluate(weights[block], omegas[block] * (at - centres[block]))

        self.times = times[firsts[-1] :]
        self._level *= (-1.0) ** firsts[-1]
        return at, values


def _weights(angles: Array, first_levels: Array) -> np.ndarray:
    """Algorithm 2 for every block at once: the weights in equation 8. Time is given as Ωt."""
    alternation = (-1.0) ** np.arange(_ORDER + 1)
    r = -first_levels[:, None] * alternation * np.diff(angles)
    sums = np.cumsum(r[:, ::-1], axis=1)[:, ::-1]  # P r
    a = (alternation + 1) / 2
    d = np.exp(1j * angles[:, :-1])
    points = np.exp(2j / _ORDER * angles[:, :-1])
    x, y = _solve_vandermonde(points, np.stack([d * (sums - a * r[:, -1:]), d * a]))
    along_y = (y.conj() * x).sum(axis=1) / (y.conj() * y).sum(axis=1)
    return 1j * np.linspace(-1, 1, _ORDER + 1) * (x - along_y[:, None] * y)


def _evaluate(weights: np.ndarray, angles: Array) -> Array:
    total = np.polynomial.polynomial.polyval(np.exp(2j / _ORDER * angles), weights.T, tensor=False)
    return (total * np.exp(-1j * angles)).real


def _solve_vandermonde(points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Björck and Pereyra's algorithm along the last axis. It copes with this ill-conditioning."""
    solution = values.astype(np.complex128)
    for k in range(1, _ORDER + 1):
        solution[..., k:] = np.diff(solution[..., k - 1 :]) / (points[:, k:] - points[:, :-k])
    for k in range(_ORDER - 1, -1, -1):
        solution[..., k:-1] -= points[:, k, None] * solution[..., k + 1 :]
    return solution


def decode_vandermonde(events: Events, bandwidth: float) -> Waveform:
    """The local mean of z, for z = ±1."""
    # Samples sparser than the trigger times would fold their jitter into the band.
    oversampling = len(events) / np.ptp(events.times) / (_SAMPLES_PER_CYCLE * bandwidth)
    stitcher = _Stitcher(events.levels[0], bandwidth, min(math.ceil(oversampling), 32))
    parts = [
        stitcher.push(events.times[first : first + _TIMES_AT_ONCE])
        for first in range(0, len(events), _TIMES_AT_ONCE)
    ]
    samples = np.concatenate([values for _, values in parts])
    return lowpassed_samples(samples, parts[0][0][0], stitcher.rate, bandwidth)


class StreamDecoder:
    """Decodes a time encoder's output as it arrives, in constant memory.

    It takes trigger times: the instants at which the encoder's two-level output switches. It uses
    the same method as `decode` with `decoder="vandermonde"`.

    The attribute `rate` is the output's sample rate, in Hz, and `latency` is its lag, in seconds.
    Once a trigger time t is pushed, every sample up to t - `latency` has been returned.

    Args:
        first_level: The sign of the encoder's output just after the first trigger time: +1 or -1.
        bandwidth: The signal's bandwidth, in Hz; 300 by default.
        b: The amplitude of the encoder's output, which switches between +b and -b, in volts; 0.6 by
            default.

    Example:
        >>> hansim.StreamDecoder(first_level=1).latency < 0.1
        True
    """

    def __init__(self, first_level: int, bandwidth: float = 300.0, *, b: float = 0.6) -> None:
        require_positive(bandwidth=bandwidth, b=b)
        self._stitcher = _Stitcher(sign_of(first_level), bandwidth)
        self._bandwidth = bandwidth
        self.rate = self._stitcher.rate
        self._taps = b * lowpass_taps(self.rate, bandwidth)
        self._times = self._samples = np.empty(0)
        # The Nyquist-type condition keeps every interval under half a cycle.
        unfinished = (_ORDER - _EDGE - _FADE + _STRIDE) / (2 * bandwidth)
        self.latency = unfinished + (len(self._taps) // 2 + 1) / self.rate

    def push(self, times: ArrayLike) -> tuple[Array, Array]:
        """Add more trigger times, and return the times and values of the newly decoded samples.

        Args:
            times: The new trigger times, in seconds. Each must be later than all before it.

        Example:
            >>> events = hansim.Tem().run(hansim.example_ecg().window(0, 1), "ideal").events
            >>> times, volts = hansim.StreamDecoder(events.levels[0]).push(events.times[:500])
            >>> len(times) == len(volts) > 0
            True
        """
        last = self._stitcher.times[-1:]
        joined = checked_times(np.concatenate([last, checked_times(np.atleast_1d(times))]))
        require_nyquist(joined, self._bandwidth)
        at, samples = self._stitcher.push(joined[len(last) :])
        at = self._times = np.concatenate([self._times, at])
        samples = self._samples = np.concatenate([self._samples, samples])
        ready = len(samples) - len(self._taps) + 1
        if ready <= 0:
            return np.empty(0), np.empty(0)
        self._times, self._samples = at[ready:], samples[ready:]
        return at[len(self._taps) // 2 :][:ready], np.convolve(samples, self._taps, "valid")

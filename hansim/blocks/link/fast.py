"""The fast engine: the same blocks, acting on the complex envelope about the receiver's carrier.

Filters are exact, by FFT. The diode and the limiter act through their mean response to a sine.
"""

import functools
import math

import numpy as np
import scipy.fft

from hansim.base.compiled import Array, compiled
from hansim.base.findings import Trace
from hansim.blocks.link import parts
from hansim.blocks.link.parts import EDGE_REACH, PULSE_STEP, STEP, TABLE_STEP, value
from hansim.blocks.link.pieces import Piece, Pulses, cut, paired, run_all
from hansim.blocks.link.scene import Scene, Sender
from hansim.blocks.link.schmitt import switching

_LONGEST_PIECE = 0.12
_FINENESS = round(STEP / PULSE_STEP)
# Silence after a piece, in steps, so that what the FFT wraps round has died away.
_PADDING = 256
# The filter takes 95 dB or more from whatever lies farther than this from its centre.
_FARTHEST = 100e3


def receive(scene: Scene) -> Pulses:
    pieces = cut(scene, math.ceil((scene.span[1] - scene.span[0]) / _LONGEST_PIECE))
    return run_all(functools.partial(run_piece, scene), pieces, "The link")


def run_piece(scene: Scene, piece: Piece, keep: bool = False) -> Pulses:
    """With `keep`, the traces of s and d are kept, and that of the modulator's amplitude as m."""
    size = scipy.fft.next_fast_len(piece.count + _PADDING, real=True)
    spectrum = scipy.fft.fft(_at_receiver(scene, piece), size)
    tuned = scipy.fft.ifft(spectrum * _band_pass(size, scene.carrier), overwrite_x=True)
    tuned = tuned[: piece.count] * scene.filter_gain
    if scene.agc:
        lag, reach = STEP / value("agc", "tau"), value("agc", "reach")
        _control_gain(tuned, scene.level, scene.share_at(piece.zero), lag, reach)
    detected = (
        _fm_mixed(tuned, size, scene.carrier) if scene.modulation == "fm" else _rectify(tuned)
    )
    smoothing = _low_pass(size, value(f"{scene.modulation}_detector", "corner"))
    d = scipy.fft.irfft(scipy.fft.rfft(detected, size) * smoothing, size)[: piece.count]

    own = slice(*(math.ceil((time - piece.zero) / STEP) for time in (piece.start, piece.stop)))
    traces = {}
    if keep:
        s = _shaped(scene.senders[0], piece)
        kept = {"s": s, "m": scene.amplitude * _envelope(scene, s), "d": d}
        traces = {name: Trace(piece.times[own], values[own]) for name, values in kept.items()}
    extremes = float(d[own].min()), float(d[own].max())
    return Pulses(*paired(switching(d, *scene.thresholds), piece), extremes, traces)


def _at_receiver(scene: Scene, piece: Piece) -> np.ndarray:
    total = np.zeros(piece.count, complex)
    if scene.noise:
        _, gain = parts.channel_gains(scene.channel, scene.carrier)
        total += gain * scene.noise_samples(piece.first, piece.count)
    drifts = scene.contact[0] != scene.contact[1]
    contact = scene.contact_at(piece.times) if drifts else scene.contact[0]
    for sender in scene.senders:
        for order in (1, 3):
            frequency = order * sender.carrier
            if abs(frequency - scene.carrier) <= _FARTHEST:
                gain, _ = parts.channel_gains(scene.channel, frequency, contact)
                peak = parts.carrier_harmonic(scene.modulation, order) * scene.amplitude
                total += (sender.level * peak * gain) * _modulated(scene, sender, piece, order)
    return total


def _modulated(scene: Scene, sender: Sender, piece: Piece, order: int) -> np.ndarray:
    """One harmonic of a sender's carrier, as it turns against the receiver's own."""
    envelope = _envelope(scene, _shaped(sender, piece)) if scene.modulation == "am" else np.ones(1)
    if scene.modulation == "am" and sender is scene.senders[0]:
        return envelope
    times = STEP * np.arange(piece.count)
    cycles = sender.carrier * times
    if scene.modulation == "fm":
        cycles += scene.deviation * (2 * _integral(sender, piece) - times)
    own = 2 * np.pi * scene.carrier * (times + piece.first * STEP)
    phase = order * (2 * np.pi * cycles + scene.phase_at(sender, piece.zero)) - own
    return envelope * np.exp(1j * (phase % (2 * np.pi)))


def _envelope(scene: Scene, s: Array) -> Array:
    return scene.rest + (2 - scene.rest) * s if scene.modulation == "am" else np.ones(len(s))


def _shaped(sender: Sender, piece: Piece) -> Array:
    places = piece.edges_of(sender) / STEP - EDGE_REACH
    return np.abs(_sum_pulses(places, parts.pulse(), -1, _FINENESS, piece.count))


def _integral(sender: Sender, piece: Piece) -> Array:
    """The integral of s. Summing its samples would let FM's phase drift from pulse to pulse."""
    places = piece.edges_of(sender) / STEP - EDGE_REACH
    size = np.abs(parts.pulse())
    to_come = parts.pulse_area() - PULSE_STEP * (np.cumsum(size) - size / 2)
    begun = np.cumsum(np.bincount(places.astype(int) + 1, minlength=piece.count))[: piece.count]
    return begun * parts.pulse_area() - _sum_pulses(places, to_come, 1, _FINENESS, piece.count)


@compiled
def _sum_pulses(places: Array, pulse: Array, odd: int, fineness: int, count: int) -> Array:
    """A pulse from each place on. Every other one is multiplied by `odd`."""
    total = np.zeros(count)
    for k in range(len(places)):
        first = int(places[k]) + 1
        position = (first - places[k]) * fineness
        index, sign = int(position), odd if k % 2 else 1
        share = position - index
        for n in range(first, min(count, first + len(pulse) // fineness - 1)):
            total[n] += sign * (pulse[index] + share * (pulse[index + 1] - pulse[index]))
            index += fineness
    return total


@functools.lru_cache(maxsize=16)
def _band_pass(size: int, carrier: float) -> np.ndarray:
    return parts.ceramic(carrier + scipy.fft.fftfreq(size, STEP), carrier)


@functools.lru_cache(maxsize=16)
def _low_pass(size: int, corner: float) -> np.ndarray:
    return parts.bessel(scipy.fft.rfftfreq(size, STEP), corner)


@functools.lru_cache(maxsize=16)
def _tank(size: int, carrier: float) -> np.ndarray:
    frequencies = carrier + scipy.fft.fftfreq(size, STEP)
    return parts.lowpass(frequencies, carrier, value("fm_detector", "tank_q"))


@compiled
def _control_gain(
    envelope: np.ndarray, level: float, start: float, lag: float, reach: float
) -> None:
    """In place. Each of the two lags follows the trapezoidal rule; `lag` is the step over tau."""
    weight = lag / (2 + lag)
    sensed = first = share = start
    for n in range(len(envelope)):
        now = math.sqrt(envelope[n].real ** 2 + envelope[n].imag ** 2) / level
        following = first + weight * (sensed + now - 2 * first)
        share += weight * (first + following - 2 * share)
        sensed, first = now, following
        envelope[n] *= 1 / min(max(share, 1 / reach), reach)


def _rectify(envelope: np.ndarray) -> Array:
    return value("am_detector", "gain") * _look_up(envelope, parts.rectified(), TABLE_STEP)


def _fm_mixed(envelope: np.ndarray, size: int, carrier: float) -> Array:
    limited = envelope * _look_up(envelope, parts.limited(), TABLE_STEP)
    lagged = scipy.fft.ifft(scipy.fft.fft(limited, size) * _tank(size, carrier))[: len(limited)]
    product = (limited.real * lagged.real + limited.imag * lagged.imag) / 2
    return value("fm_detector", "offset") - value("fm_detector", "gain") * product


@compiled
def _look_up(envelope: np.ndarray, table: Array, step: float) -> Array:
    """The table at each sample's amplitude. Past its end, it goes on in a straight line."""
    found = np.empty(len(envelope))
    for n in range(len(envelope)):
        position = math.sqrt(envelope[n].real ** 2 + envelope[n].imag ** 2) / step
        index = min(int(position), len(table) - 2)
        found[n] = max(0.0, table[index] + (position - index) * (table[index + 1] - table[index]))
    return found

"""Whether a record is an ECG, and where its beats are."""

import functools
import math
import re
from typing import NamedTuple

import numpy as np

from hansim.base.compiled import Array
from hansim.signals.bandlimit import decimated
from hansim.signals.flat import flat_spans
from hansim.signals.signal import Signal, with_neighbours

RATE = 360.0
_DETECTOR_LEARNS_FOR = 2.5
# A span is judged along with this many seconds of its record on each side.
_CONTEXT = 5.0
_SLOWEST_RATE = 50.0
# In seconds from a flat stretch: how far its steps ring, and how near a beat may lie.
_STEP_SECONDS, _CLEAR_OF_FLAT = 0.05, 0.25
_ECG_NAME = re.compile(r"e[ck]g|electrocardio|^(lead ?)?((ml)?i{1,3}|av[rlf]|v[1-6])$")
_OTHER_NAME = re.compile(
    r"(?<![a-z])(s?e[emo]g|ecog|ppg|bvp|pleth\w*|spo2|resp|respiration|abp|art|pap|cvp|eda|gsr)"
    r"(?![a-z])"
)
# The changes of an ECG come in bursts. Their kurtosis is 1.5 for a tone and 3 for noise.
_LEAST_KURTOSIS, _LEAST_IF_NAMED = 5.0, 3.5
# Medians over the beats of 10 s pieces of real records. Their likeness to another beat is 0.4 to
# 0.5 for an EMG. The gentler of their rise and fall is 0.1 of the steeper for a pulse wave. The
# share of their slope that lies in a QRS's band is 0.1 for an EMG, and over 0.45 for an ECG.
_LEAST_LIKENESS, _LEAST_SYMMETRY, _LEAST_IN_BAND = 0.65, 0.35, 0.3
# A glitch covers more of its height than this from one sample to the next.
_MOST_JUMP = 0.45
_AROUND, _MOST_JUDGED = np.arange(-36, 37), 64
# A wave that the detector passed over is a beat if it is this steep beside those that it found,
# and too far from them to be a T wave.
_STEEP_SHARE, _PAST_THE_T_WAVE = 0.55, 0.36

_Flat = tuple[tuple[float, float], ...]


class Beats(NamedTuple):
    """The times of a record's beats or, if it is no ECG, the `doubt` that says why.

    The signal is `flat` between some pairs of times, and no beat is there.
    """

    times: Array
    doubt: str = ""
    flat: _Flat = ()


@functools.lru_cache(maxsize=2)
def beats_of(signal: Signal) -> Beats:
    """As annotated, or else as detected. They may lie beyond the signal's own span."""
    values, second = signal.values, math.ceil(signal.rate)
    spans = flat_spans(lambda first, end: values[first:end], len(values), second, signal.unit)
    flat = tuple((signal.start + a / signal.rate, signal.start + b / signal.rate) for a, b in spans)
    times, doubt, _ = _marked_or_found(signal, flat)
    for start, stop in flat:
        times = times[(times < start - _CLEAR_OF_FLAT) | (times > stop + _CLEAR_OF_FLAT)]
    return Beats(times, doubt, flat)


def _marked_or_found(signal: Signal, flat: _Flat) -> Beats:
    if names_another_kind(signal):
        return Beats(np.empty(0), f"its channel {signal.name} is not an ECG")
    if signal.beats is not None:
        return Beats(signal.beats)
    if signal.rate < _SLOWEST_RATE:
        return Beats(np.empty(0), f"a rate of {signal.rate:.3g} Hz is too slow to show a QRS")
    times, samples = _in_context(signal)
    # A detector would find beats in the noise of a lead that is off, and be deafened by its steps.
    for start, stop in flat:
        first, end = np.searchsorted(times, (start - _STEP_SECONDS, stop + _STEP_SECONDS))
        before, after = samples[first], samples[min(end, len(times) - 1)]
        samples[first:end] = np.linspace(before, after, end - first)
    named = _ECG_NAME.search(signal.name.lower())
    if _kurtosis(samples) > (_LEAST_IF_NAMED if named else _LEAST_KURTOSIS):
        found = detect(samples)
        if len(found) and (named or _are_complexes(samples, found)):
            return Beats(times[_with_wide_beats(samples, found)])
    return Beats(np.empty(0), "it shows no QRS complexes, so it is not taken for an ECG")


def names_another_kind(signal: Signal) -> bool:
    """Whether its channel is named as an EEG, an EMG, a pulse wave or the like."""
    name = signal.name.lower()
    return bool(_OTHER_NAME.search(name) and not _ECG_NAME.search(name))


def detect(samples: Array) -> np.ndarray:
    """The places of the beats among samples at `RATE`, by Pan and Tompkins' method."""
    from sleepecg import detect_heartbeats  # slow to import, and not always needed

    if np.ptp(samples) == 0:
        return np.empty(0, int)
    # The detector reads a fixed learning period, so a short span is mirrored to fill it.
    short_by = max(0, round(_DETECTOR_LEARNS_FOR * RATE) - len(samples))
    found = detect_heartbeats(np.pad(samples, (0, short_by), "reflect"), RATE)
    return found[found < len(samples)]


def _in_context(signal: Signal) -> tuple[Array, Array]:
    before, after = with_neighbours(signal, round(_CONTEXT * signal.rate))
    values = np.concatenate([before, signal.values, after])
    wide = Signal(values, signal.rate, signal.start - len(before) / signal.rate)
    wide = decimated(wide, RATE / 8)
    times = np.arange(wide.start, wide.start + wide.duration - 0.5 / wide.rate, 1 / RATE)
    return times, np.interp(times, wide.times, wide.values)


def _kurtosis(samples: Array) -> float:
    """That of the changes over 20 ms."""
    lag = round(0.02 * RATE)
    changes = samples[lag:] - samples[:-lag]
    if len(changes) <= lag or not changes.any():
        return 0.0
    squares = (changes / np.abs(changes).max()) ** 2
    return float(np.mean(squares**2) / np.mean(squares) ** 2)


def _band(samples: Array, low: float, high: float) -> Array:
    from scipy.signal import butter, sosfiltfilt  # slow to import

    sections = butter(2, (low, high), "band", fs=RATE, output="sos")
    return sosfiltfilt(sections, samples, padlen=min(len(samples) - 1, round(RATE)))


def _are_complexes(samples: Array, found: np.ndarray) -> bool:
    """Bursts of muscle are not alike, and a pulse wave or a blink is slow, or steep one way."""
    from scipy.signal import detrend  # slow to import

    judged = found[:: -(-len(found) // _MOST_JUDGED)]
    places = np.clip(judged[:, None] + _AROUND, 0, len(samples) - 1)
    jumps = np.abs(np.diff(samples[places])).max(axis=1)
    if np.median(jumps - _MOST_JUMP * np.ptp(samples[places], axis=1)) >= 0:
        return False
    slopes, in_band, all_over = (
        np.gradient(_band(samples, *band))[places] for band in ((0.5, 30), (8, 35), (0.5, 45))
    )
    rise, fall = slopes.max(axis=1), -slopes.min(axis=1)
    if np.median(np.minimum(rise, fall) / np.maximum(rise, fall)) < _LEAST_SYMMETRY:
        return False
    if np.median(in_band.std(axis=1) / all_over.std(axis=1)) < _LEAST_IN_BAND:
        return False
    shapes = detrend(_band(samples, 1, 100)[places])
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    if len(shapes) == 1:  # with no other to be like, it must at least be smooth
        return bool(in_band.std() > _LEAST_IN_BAND * np.gradient(samples)[places].std())
    likeness = np.max([shapes @ np.roll(shapes, k, axis=1).T for k in range(-12, 13)], axis=0)
    np.fill_diagonal(likeness, 0)
    return bool(np.median(likeness.max(axis=1)) > _LEAST_LIKENESS)


def _with_wide_beats(samples: Array, found: np.ndarray) -> np.ndarray:
    """The detector looks for narrow complexes, and passes over many ventricular ones."""
    from scipy.ndimage import uniform_filter1d
    from scipy.signal import find_peaks

    smooth = _band(samples, 1, 15)
    steepness = uniform_filter1d(np.abs(np.gradient(smooth)), round(0.12 * RATE))
    apart, usual = round(_PAST_THE_T_WAVE * RATE), np.median(steepness[found])
    peaks = find_peaks(steepness, _STEEP_SHARE * usual, distance=apart)[0]
    peaks = peaks[np.searchsorted(found, peaks - apart) == np.searchsorted(found, peaks + apart)]
    places = np.clip(peaks[:, None] + _AROUND, 0, len(samples) - 1)
    tops = np.take_along_axis(places, np.abs(smooth[places]).argmax(axis=1, keepdims=True), 1)
    return np.union1d(found, tops)

"""Where the learned decoder's knowledge of ECG comes from. It is never the span that is scored."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d

from hansim.base.compiled import Array
from hansim.blocks.adcs.rmpi.mixture import Mixture, learn
from hansim.signals.bandlimit import band_limited
from hansim.signals.example import example_ecg
from hansim.signals.signal import Signal, with_neighbours

_SECONDS_EACH_SIDE = 300
_SECONDS_COMPARED = 5.0
_SAME_RECORDING = 0.995


@dataclass(frozen=True, eq=False)
class Prior:
    """`spans` are the times, on the clock of `source`, that it was learned from."""

    mixture: Mixture
    source: str
    spans: tuple[tuple[float, float], ...]
    same_patient: bool

    def describe(self) -> dict[str, Any]:
        spans = [list(span) for span in self.spans]
        return {"source": self.source, "spans_s": spans, "same_patient": self.same_patient}

    def sentence(self) -> str:
        spans = " and ".join(f"{start:.6g} s to {stop:.6g} s" for start, stop in self.spans)
        whose = (
            "That is the same patient, outside the scored span: expect less on a new patient."
            if self.same_patient
            else "That is another patient."
        )
        return f"The decoder's prior was learned from {spans} of {self.source}. {whose}"


@functools.lru_cache(maxsize=2)
def from_record(signal: Signal, rate: float, steps: int) -> Prior | None:
    """From the record on both sides of the signal. None if that holds too few beats."""
    before, after = with_neighbours(signal, round(_SECONDS_EACH_SIDE * signal.rate))
    starts = signal.start - len(before) / signal.rate, signal.start + signal.duration
    pieces = [
        Signal(values, signal.rate, round(start, 9) + 0.0)
        for values, start in zip((before, after), starts, strict=True)
        if len(values) > signal.rate and np.ptp(values) > 0
    ]
    return _learned(pieces, signal.source, rate, steps, same_patient=True)


@functools.lru_cache(maxsize=2)
def from_example(rate: float, steps: int) -> Prior | None:
    example = example_ecg()
    return _learned([example], example.source, rate, steps, same_patient=False)


@functools.lru_cache(maxsize=2)
def is_from_example(signal: Signal) -> bool:
    """Whether the signal begins with a part of the built-in ECG, whatever its name and scale."""
    example = example_ecg()
    start = signal.window(duration=min(signal.duration, _SECONDS_COMPARED))
    part = _resampled(start, example.rate)
    part -= part.mean()
    whole, size = example.values, len(part)
    spectra = scipy.fft.rfft(whole) * scipy.fft.rfft(part, len(whole)).conj()
    products = scipy.fft.irfft(spectra, len(whole))
    means, squares = (
        np.roll(uniform_filter1d(values, size, mode="wrap"), -(size // 2))
        for values in (whole, whole**2)
    )
    most = size * (squares - means**2) * (part @ part)
    return bool(np.any((products**2 > _SAME_RECORDING**2 * most) & (most > 0)))


def _learned(
    pieces: list[Signal], source: str, rate: float, steps: int, same_patient: bool
) -> Prior | None:
    mixture = learn([_resampled(piece, rate) for piece in pieces], rate, steps)
    spans = tuple((piece.start, piece.start + piece.duration) for piece in pieces)
    return Prior(mixture, source, spans, same_patient) if mixture else None


def _resampled(signal: Signal, rate: float) -> Array:
    if signal.rate == rate:
        return signal.values.copy()
    times = signal.start + np.arange(max(1, int(signal.duration * rate))) / rate
    return band_limited(signal, rate / 2)(times)

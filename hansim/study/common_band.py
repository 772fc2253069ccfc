"""One reference, one band and one span, by which the outputs of unlike systems are all scored."""

from dataclasses import replace

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import CircuitError
from hansim.fidelity.comparison import MAX_DELAY, compare, freed
from hansim.fidelity.score import measure
from hansim.signals.bandlimit import FLAT_SHARE, band_limited, decimated
from hansim.signals.lowpass import lowpassed_samples
from hansim.signals.signal import Signal, cut_from, require_usable, too_short, with_neighbours
from hansim.signals.stimulus import InputRange, Stimulus, prepare
from hansim.signals.waveform import Waveform

# E is given at the time encoder's scale, whatever range a system has.
_AMPLITUDE = 0.3
# Some decoders learn from the record on each side of the span, so that is filtered too.
_NEIGHBOURING_SECONDS, _MOST_NEIGHBOURS = 300, 1_000_000
_SHORTEST_CYCLES = 150
# An output is sampled so that what it holds above the band does not alias into it: in step with
# no clock, and many times a knot where it has corners.
_PER_CYCLE, _PER_KNOT, _PER_CORNER = 12.37, 1.0137, 16.37
# The fit is each system's own affair, and so is what it would be without one.
_NOT_COMPARED = ("gain", "offset_v", "delay_s", "uncalibrated_error_db", "peak_error_v")


def common_input(signal: Signal, bandwidth: float) -> Stimulus:
    """The record, with nothing left that a system of this bandwidth would filter out itself."""
    require_usable(signal)
    if signal.duration < (least := _SHORTEST_CYCLES / bandwidth):
        raise too_short(signal, f"A comparison in a band of {bandwidth:g} Hz needs {least:.3g} s.")
    warnings = prepare(signal, InputRange(bandwidth, _AMPLITUDE), None).warnings
    reach = min(round(_NEIGHBOURING_SECONDS * signal.rate), _MOST_NEIGHBOURS)
    before, after = with_neighbours(signal, reach)
    values = np.concatenate([before, signal.values, after])
    record = cut_from(
        None, replace(signal, values=values, start=signal.start - len(before) / signal.rate)
    )
    record = replace(record, values=band_limited(record, FLAT_SHARE * bandwidth)(record.times))
    values = record.values[len(before) :][: len(signal.values)]
    part = cut_from(record, replace(signal, values=values, warnings=()))
    return replace(prepare(part, InputRange(bandwidth, _AMPLITUDE), None), warnings=warnings)


def in_band(output: Waveform, bandwidth: float) -> Waveform:
    """An output through the one low-pass filter that all get, which is flat over the band."""
    rate = max(
        _PER_CYCLE * bandwidth, (_PER_KNOT if output.degree > 1 else _PER_CORNER) / output.step
    )
    samples = output(np.arange(output.start, output.stop, 1 / rate)[:-1])
    if not np.isfinite(samples).all():
        raise CircuitError("Its output has gaps, so it cannot be scored over the common span.")
    fewer = decimated(Signal(samples, rate, output.start), 1.5 * bandwidth)
    return lowpassed_samples(fewer.values, fewer.start, fewer.rate, bandwidth)


def common_times(reference: Stimulus, outputs: list[Waveform]) -> Array:
    start, stop = max(w.start for w in outputs), min(w.stop for w in outputs)
    return reference.grid(start + MAX_DELAY, stop - MAX_DELAY)


def scores(
    reference: Stimulus, output: Waveform, times: Array
) -> tuple[dict[str, float], list[str]]:
    """The metrics of fidelity, and what there is to say about them."""
    found = measure(freed(compare(reference, output, times), 0.0))
    return {k: value for k, value in found.metrics.items() if k not in _NOT_COMPARED}, list(
        found.warnings
    )

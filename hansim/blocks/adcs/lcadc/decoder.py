"""The decoder of level crossings as a block, and the converter's own score."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import CircuitError
from hansim.base.findings import Findings, Metric, measured
from hansim.base.units import decibels, format_quantity
from hansim.blocks.adcs.lcadc import charts
from hansim.blocks.adcs.lcadc.bounded import decode_bounded
from hansim.blocks.adcs.lcadc.loop import Crossings
from hansim.blocks.adcs.lcadc.settings import SplineSettings, TrackerSettings, loop_of
from hansim.fidelity.comparison import MAX_DELAY, Comparison, compare, freed
from hansim.model.builtin import Decoder, RunContext, Sent
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform, through_samples

# Cycles of the bandwidth at each end that a decoder sees from one side only, and are not scored.
_EDGE_CYCLES = 4
_FEWEST_TICKS = 4
_SAMPLES_AT_ONCE = 50_000
# A knot's pull on a cubic spline halves, at least, from one knot to the next.
_KNOTS_THAT_MATTER = 50


@dataclass(frozen=True, eq=False)
class Stamps(Sent):
    """The `crossings` as the timer gave them. `x` is what the front end made of the source.

    A decoder knows only the `design`.
    """

    crossings: Crossings
    x: Stimulus
    design: TrackerSettings
    board: TrackerSettings


class SplineDecoder(SplineSettings, Decoder):
    takes: ClassVar[type] = Stamps

    def run(self, x: Stamps, context: RunContext) -> Findings:
        sent, adc = x.crossings, x.design
        if np.count_nonzero(np.diff(sent.times)) + 1 < _FEWEST_TICKS or not np.ptp(sent.crossed()):
            raise CircuitError(
                f"The converter gave {len(sent.times)} events, on too few levels to decode. They "
                f"are {format_quantity(loop_of(adc).lsb, 'V')} apart. Raise bits or input_gain."
            )
        return Findings(decode_crossings(adc, sent, self.decoder))

    def compare(self, events: Stamps, decoded: Waveform) -> Comparison:
        own = compare_converted(events.design, events.crossings, events.x, decoded)
        if not events.board.front_end:
            return own
        return replace(own, from_electrodes=lambda: compare_across(events, events.source, decoded))

    def review(self, x: Stamps, value: Waveform, scores: Findings, context: RunContext) -> Findings:
        own = scores.value
        # To the converter, hum is as much a signal as the ECG.
        if not context.alone or x.x.clean is not x.x.waveform:
            own = compare_converted(x.design, x.crossings, x.x.as_entered, value)
        enob = Metric(
            "enob", (-decibels(own.share) - 1.76) / 6.02, "ENOB, from the converter's SNR"
        )
        figures = []
        if not context.brief:
            figures = [
                charts.close_up(own, x.crossings, loop_of(x.design)),
                charts.event_rate(x.crossings),
            ]
        return measured(enob, charts=figures)


def decode_crossings(adc: TrackerSettings, crossings: Crossings, decoder: str = "best") -> Waveform:
    if decoder == "cubic":
        times, values = crossings.times + adc.timer / 2, crossings.values(adc.hysteresis)
        codes = decode_cubic(
            times, values, (crossings.start, crossings.stop), 1 / (16 * adc.bandwidth)
        )
    else:
        codes = decode_bounded(crossings, adc.bandwidth, adc.timer, adc.hysteresis, adc.level_error)
    return codes.scaled(loop_of(adc).lsb, -adc.full_scale)


def compare_converted(
    adc: TrackerSettings, crossings: Crossings, x: Stimulus, decoded: Waveform
) -> Comparison:
    edge = unscored_edge(adc)
    times = x.grid(crossings.start + edge, crossings.stop - edge)
    return compare(x, decoded, times, _longest_delay(adc))


def compare_across(sent: Stamps, source: Stimulus, output: Waveform) -> Comparison:
    """An output against the `source` before the front end."""
    edge = unscored_edge(sent.design)
    reach = MAX_DELAY + min(sent.board.Rlp * sent.board.Clp, 4 / source.bandwidth)
    times = source.grid(source.start + edge, source.stop - edge)
    times = times[(times > times[0] + reach) & (times < times[-1] - reach)]
    found = compare(source, output, times, reach)
    # The reach allows for the low-pass, so only a high-pass can take the delay beyond it.
    return freed(found, known=True) if found.at_limit else found


def unscored_edge(adc: TrackerSettings) -> float:
    return _EDGE_CYCLES / adc.bandwidth + _longest_delay(adc)


def _longest_delay(adc: TrackerSettings) -> float:
    return MAX_DELAY + adc.delay + adc.timer


def decode_cubic(times: Array, values: Array, span: tuple[float, float], step: float) -> Waveform:
    """The spline, held on knots `step` apart. Outside the events it keeps the nearest's value."""
    from scipy.interpolate import CubicSpline  # slow to import

    times, values = _merged(times, values)
    samples = np.empty(math.floor((span[1] - span[0]) / step) + 1)
    for first in range(0, len(samples), _SAMPLES_AT_ONCE):
        part = samples[first : first + _SAMPLES_AT_ONCE]
        at = np.clip(span[0] + step * (first + np.arange(len(part))), times[0], times[-1])
        low, high = np.searchsorted(times, at[[0, -1]])
        near = slice(max(0, low - _KNOTS_THAT_MATTER), high + _KNOTS_THAT_MATTER)
        part[:] = CubicSpline(times[near], values[near])(at)
    return through_samples(samples, span[0], step)


def _merged(times: Array, values: Array) -> tuple[Array, Array]:
    """A spline cannot take two values at one time, so events in one tick become their mean."""
    firsts = np.flatnonzero(np.diff(times, prepend=-np.inf))
    return times[firsts], np.add.reduceat(values, firsts) / np.diff(firsts, append=len(times))

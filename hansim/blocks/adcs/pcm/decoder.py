"""The DAC as a block: codes in, a waveform out."""

import math
from typing import ClassVar

import numpy as np

from hansim.base.chart import Chart, Panel, Series
from hansim.base.errors import CircuitError
from hansim.base.findings import Findings, merged
from hansim.base.units import format_quantity
from hansim.blocks.adcs.pcm.dac import reconstruct
from hansim.blocks.adcs.pcm.metrics import measure_tone, measure_waves
from hansim.blocks.adcs.pcm.sampling import Samples
from hansim.blocks.adcs.pcm.settings import DacSettings, code_place, lsb
from hansim.fidelity.comparison import GOLDEN, MAX_DELAY, Comparison, compare
from hansim.model.builtin import Decoder, RunContext
from hansim.signals.events import Events
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform

# The note gives errors in counts of an 8-bit converter.
_COUNTS = 256
_SAMPLES_SHOWN = 24


class Dac(DacSettings, Decoder):
    takes: ClassVar[type] = Samples

    def run(self, x: Samples, context: RunContext) -> Findings:
        adc, codes = x.design, x.levels
        if np.ptp(codes) == 0:
            raise CircuitError(
                f"Every sample has the code {codes[0]:.0f}, so there is nothing to decode. The "
                f"input reaches {format_quantity(x.source.peak, 'V')}, and full scale is "
                f"±{adc.full_scale:g} V. Leave input_gain on auto, or raise bits."
            )
        step, place = (
            2.0 ** (adc.bits - self.output_bits) if self.output_bits else 0.0,
            code_place(adc),
        )
        output = reconstruct(codes + place, x.times[0], 1 / adc.sample_rate, self.order, step)
        return Findings(output.scaled(lsb(adc), lsb(adc) * step * place - adc.full_scale))

    def compare(self, events: Samples, decoded: Waveform) -> Comparison:
        adc, source = events.board, events.source
        period = 1 / adc.sample_rate
        # A hold is late by half a period, which is too far for the fit to search.
        late = period / 2 if self.order == 0 else 0.0
        early, reach = decoded.delayed(-late), MAX_DELAY + min(adc.Ron * adc.Chold, period)
        # The error depends on where in a period it is read, so the grid visits every part alike.
        periods = adc.sample_rate / (8 * adc.bandwidth)
        if periods > 2:
            step = period * (math.floor(periods) - 1 + GOLDEN)
        else:
            step = period / (math.ceil(1 / periods) + GOLDEN)
        times = np.arange(early.start + reach, min(early.stop - reach, source.stop), step)
        return compare(source, decoded, times, reach, late)

    def review(
        self, x: Samples, value: Waveform, scores: Findings, context: RunContext
    ) -> Findings:
        adc, parts = x.design, []
        if "beats" in scores.metrics:
            parts.append(measure_waves(x.source, value, 2 * adc.full_scale / _COUNTS, context.core))
        if len(x.source.tones) == 1:
            parts.append(measure_tone(x.source, value, x.board.sample_rate, self.order))
        if not context.brief:
            volts = lsb(adc) * (x.levels + code_place(adc)) - adc.full_scale
            chart = _close_up(x.source, Events(x.times, volts), value, self.order)
            parts.append(Findings(charts=[chart]))
        return merged(parts)


def _close_up(stimulus: Stimulus, samples: Events, output: Waveform, order: int) -> Chart:
    """`samples` holds the DAC's volts."""
    start, stop = stimulus.busiest(_SAMPLES_SHOWN * (samples.times[1] - samples.times[0]))
    times, near = np.linspace(start, stop, 1500), samples.between(start, stop)
    series = (
        Series("input", 1e3 * (times - start), stimulus.waveform(times)),
        Series(f"DAC of order {order}", 1e3 * (times - start), output(times)),
        Series("samples", 1e3 * (near.times - start), near.levels, "dots"),
    )
    return Chart(
        "close-up",
        "Samples, and what the DAC makes of them",
        f"Time after {start:.6f} s (ms)",
        (Panel("Volts", series),),
        "Where the input is steepest, with no gain, offset or delay removed.",
    )

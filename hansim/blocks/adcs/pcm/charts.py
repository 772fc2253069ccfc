"""The clocked converter's own figure."""

import numpy as np

from hansim.base.chart import Chart, Panel, Series
from hansim.signals.events import Events
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform

_SAMPLES_SHOWN = 24


def close_up(stimulus: Stimulus, samples: Events, output: Waveform, order: int) -> Chart:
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
        f"Time after {start:.4f} s (ms)",
        (Panel("Volts", series),),
        "Where the input is steepest, with no gain, offset or delay removed.",
    )

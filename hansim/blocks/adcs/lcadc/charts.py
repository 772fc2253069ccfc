"""The level-crossing ADC's own figures."""

import numpy as np

from hansim.base.chart import Chart, Panel, Series, thinned
from hansim.base.compiled import Array
from hansim.blocks.adcs.lcadc.loop import Crossings, Loop
from hansim.fidelity.comparison import Comparison

_EVENTS_SHOWN = 40
_RATE_BINS = 500


def close_up(comparison: Comparison, crossings: Crossings, loop: Loop) -> Chart:
    """Some events around the largest error, which is where a decoder has least to go on."""
    worst = comparison.times[np.abs(comparison.error).argmax()]
    around = np.searchsorted(crossings.times, worst) + np.array([-1, 1]) * _EVENTS_SHOWN // 2
    start, stop = crossings.times[np.clip(around, 0, len(crossings.times) - 1)]
    near = crossings.between(min(start, worst - 1e-3), max(stop, worst + 1e-3))
    times = np.linspace(near.start, near.stop, 1000)
    output = comparison.fit.corrected(comparison.decoded)
    x, y = ((w(times) + loop.full_scale) / loop.lsb for w in (comparison.stimulus.waveform, output))
    edges = np.r_[near.start, near.times, near.stop]
    bottom = np.append(near.codes, near.codes[-1])
    top = bottom + np.append(near.widths, near.widths[-1])

    def ms(times: Array) -> Array:
        return 1e3 * (times - near.start)

    shown = (
        Series("input", ms(times), x),
        Series("decoded", ms(times), y, "dashed"),
        Series("window", ms(np.r_[edges, np.nan, edges]), np.r_[bottom, np.nan, top], "steps"),
        Series("events", ms(near.times), near.values(loop.hysteresis), "dots"),
    )
    return Chart(
        "close-up",
        "Inside the converter",
        f"Time after {near.start:.6f} s (ms)",
        (Panel("Level (LSB)", shown),),
        "Around the largest error. Between events, only the window is known.",
    )


def event_rate(crossings: Crossings) -> Chart:
    counts, edges = np.histogram(crossings.times, _RATE_BINS, (crossings.start, crossings.stop))
    panel = Panel("Events per second", (Series("", edges[:-1], counts / np.diff(edges), "steps"),))
    caption = "Events come in bursts, so a radio needs a buffer to send them at the mean rate."
    return Chart("event-rate", "Event rate", "Time (s)", (panel,), caption)


def front_end(comparison: Comparison) -> Chart:
    times = comparison.times
    wanted = comparison.stimulus.waveform(times)
    both = (
        Series("input", *thinned(times, 1e3 * wanted)),
        Series("after the front end", *thinned(times, 1e3 * (wanted + comparison.error)), "dashed"),
    )
    error = Series("", *thinned(times, 1e6 * comparison.error))
    return Chart(
        "front-end",
        "The front end's own distortion",
        "Time (s)",
        (Panel("Input (mV)", both), Panel("Distortion (µV)", (error,))),
        "What the two filters do before the converter, with gain, offset and delay removed. The "
        "scores in µV count it, and E, SNR and PRDN do not.",
    )

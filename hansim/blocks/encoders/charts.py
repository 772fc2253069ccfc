"""The encoder's own figures."""

import numpy as np

from hansim.base.chart import Chart, Panel, Series, thinned
from hansim.blocks.encoders.encoding import Encoding
from hansim.signals.events import Events
from hansim.signals.waveform import Waveform

_RAMPS = " The integrator's output y ramps between two thresholds, and z switches at each."


def close_up(u: Waveform, encoding: Encoding) -> Chart:
    times = encoding.close_up["z"].times
    start = float(times[0])
    triggers = encoding.events.between(start, times[-1]).times
    series = [Series(f"{n}(t)", 1e3 * (t - start), v) for n, (t, v) in encoding.close_up.items()]
    series.append(Series("u(t)", 1e3 * (times - start), u(times)))
    series.append(Series("trigger times", 1e3 * (triggers - start), 0 * triggers, "dots"))
    return Chart(
        "close-up",
        "Inside the modulator",
        f"Time after {start:.4f} s (ms)",
        (Panel("Volts", tuple(series)),),
        "Where the input u is steepest." + _RAMPS * ("y" in encoding.close_up),
    )


def intervals(events: Events, bandwidth: float) -> Chart:
    times, lengths, high = events.times[:-1], 1e3 * np.diff(events.times), events.levels[:-1] > 0
    limit = np.full(2, 1e3 / (2 * bandwidth))
    series = (
        Series("z high", *thinned(times[high], lengths[high]), "dots"),
        Series("z low", *thinned(times[~high], lengths[~high]), "dots"),
        Series("Nyquist-type limit", times[[0, -1]], limit, "dashed"),
    )
    return Chart(
        "intervals",
        "Intervals between trigger times",
        "Time (s)",
        (Panel("Interval (ms)", series),),
        "These carry the whole signal. It can be recovered while they stay under the limit.",
    )

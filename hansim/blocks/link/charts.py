"""The link's own figures."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hansim.base.chart import Chart, Panel, Series, thinned
from hansim.base.findings import Trace
from hansim.base.units import format_quantity
from hansim.blocks.link import fast
from hansim.blocks.link.pieces import Pulses
from hansim.blocks.link.sensor import Reception, Sensor
from hansim.fidelity.comparison import Comparison

_DISTURBED_PULSES = 8
_UNITS = {"z": "z (V)", "s": "s (V)", "m": "m (V)", "rx": "received (V)", "q": "q (V)"}


def figures(near: Pulses, reception: Reception) -> list[Chart]:
    """`near` holds the traces of a few pulses."""
    sensor = reception.sensor
    found = [_stages(near, sensor), _timing(sensor, reception)]
    if sensor.scene.noise or len(sensor.scene.senders) > 1:
        found.append(_disturbances(sensor))
    return found


def _stages(near: Pulses, sensor: Sensor) -> Chart:
    """Like the paper's Fig. 8."""
    traces, start = dict(near.traces), float(near.traces["d"].times[0])
    carrier_level = "q" in traces
    if not carrier_level:
        times, events = traces["d"].times, sensor.sent
        z = events.levels[np.searchsorted(events.times, times) - 1]
        q = np.searchsorted(near.rises, times) - np.searchsorted(near.falls, times)
        traces = {"z": Trace(times, z), **traces, "q": Trace(times, 2.0 * q - 1)}
    labels = _UNITS if carrier_level else _UNITS | {"z": "sign of z", "q": "sign of q"}
    labels = labels if carrier_level else labels | {"m": "amplitude of m (V)"}
    panels = [
        _detected(sensor, [_series("d(t)", trace, start)])
        if node == "d"
        else Panel(labels[node], (_series("", trace, start),))
        for node, trace in traces.items()
        if node == "d" or node in labels
    ]
    caption = (
        "Where the input is steepest. Each edge of z becomes a pulse s, which modulates the "
        "carrier m. The receiver detects d, and the Schmitt trigger's q times it."
    )
    return Chart("link", "Through the link", _x_label(start), tuple(panels), caption)


def _disturbances(sensor: Sensor) -> Chart:
    """Like the paper's Figs. 11 and 13: the demodulator's output with each disturbance alone."""
    scene, piece = sensor.scene, sensor.busy_piece(_DISTURBED_PULSES)
    quiet = replace(scene, senders=scene.senders[:1], noise=0)
    cases = {"with crosstalk": replace(scene, noise=0)} if len(scene.senders) > 1 else {}
    cases |= {"with noise": replace(quiet, noise=scene.noise)} if scene.noise else {}
    d = {
        label: _series(label, fast.run_piece(case, piece, keep=True).traces["d"], piece.start)
        for label, case in {"alone": quiet, **cases}.items()
    }
    panels = [_detected(sensor, [d[label], d["alone"]]) for label in cases]
    caption = "From the fast engine. What moves a crossing of the thresholds becomes error."
    title = "The demodulator's output, disturbed"
    return Chart("disturbances", title, _x_label(piece.start), tuple(panels), caption)


def _timing(sensor: Sensor, reception: Reception) -> Chart:
    match, scene = reception.match, sensor.scene
    times = sensor.sent.times[match.edges]
    panels = [Panel("Offset (ns)", (Series("", *thinned(times, 1e9 * match.offsets), "dots"),))]
    if scene.contact[0] != scene.contact[1]:
        coarse = np.linspace(*scene.span, 100)
        level = 20 * np.log10([scene.share_at(time) for time in coarse])
        panels.append(Panel("Received level (dB)", (Series("", coarse, level),)))
    delay = format_quantity(match.delay, "s")
    caption = f"Each pulse's centre against the edge that was sent, less the delay of {delay}."
    return Chart("timing", "Timing of the pulses", "Time (s)", tuple(panels), caption)


def leads(receptions: Sequence[Reception], comparisons: Sequence[Comparison]) -> Chart:
    panels = []
    for number, (reception, scored) in enumerate(zip(receptions, comparisons, strict=True), 1):
        sensor, stimulus = reception.sensor, scored.stimulus
        times = stimulus.grid(scored.times[0], scored.times[-1])
        wanted, got, name = (
            stimulus.clean(times),
            scored.output(times),
            stimulus.signal.name or "input",
        )
        series = (
            Series(f"{name} on {format_quantity(sensor.scene.carrier, 'Hz')}", times, wanted),
            Series(f"output, E = {scored.error_db:.1f} dB", times, got, "dashed"),
        )
        panels.append(Panel(f"Sensor {number} (V)", series))
    caption = "All the sensors send at once, and one receiver is tuned to each."
    return Chart("sensors", "Every sensor's lead", "Time (s)", tuple(panels), caption)


def _detected(sensor: Sensor, series: list[Series]) -> Panel:
    ends = series[0].x[[0, 0, -1, -1, -1, 0]]
    low, high = sensor.scene.thresholds
    lines = np.array([np.nan, low, low, np.nan, high, high])
    return Panel("d (V)", (*series, Series("thresholds", ends, lines, "dashed")))


def _series(label: str, trace: Trace, start: float) -> Series:
    return Series(label, *thinned(1e3 * (trace.times - start), trace.values, 4000))


def _x_label(start: float) -> str:
    return f"Time after {start:.6f} s (ms)"

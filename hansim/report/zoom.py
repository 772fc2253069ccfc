"""A waveform chart's data, as zoom.js reads it in the browser."""

import base64
import json

import numpy as np

from hansim.base.chart import Chart, Series, thinned
from hansim.base.compiled import Array
from hansim.report.figures import colour

_FEWEST_POINTS = 200
# Shared among a chart's series, so that the page of a long record stays a few megabytes.
_MOST_POINTS = 180_000


def zoom_data(chart: Chart) -> str | None:
    """The chart as JSON, or None if it is not of curves along a plain, rising x axis."""
    curves = [series for panel in chart.panels for series in panel.series if len(series.x)]
    if (
        chart.log_x
        or chart.x_names
        or any(panel.log_y for panel in chart.panels)
        or any(s.style in ("bars", "marked") or not (np.diff(s.x) >= 0).all() for s in curves)
        or not any(len(series.x) >= _FEWEST_POINTS for series in curves)
    ):
        return None
    # Single precision is enough for x once the origin is taken out.
    origin = min(float(series.x[0]) for series in curves)
    span = max(float(series.x[-1]) for series in curves) - origin
    if not span > 0:
        return None

    def packed(series: Series, number: int) -> dict[str, str]:
        x, y = thinned(series.x, series.y, _MOST_POINTS // len(curves))
        look = {"label": series.label, "style": series.style, "colour": colour(number)}
        return {**look, "x": _base64(x - origin), "y": _base64(y)}

    panels = [
        {"label": panel.y_label, "series": [packed(s, n) for n, s in enumerate(panel.series)]}
        for panel in chart.panels
    ]
    labels = {"title": chart.title, "x_label": chart.x_label}
    return json.dumps({**labels, "origin": origin, "span": span, "panels": panels})


def _base64(values: Array) -> str:
    return base64.b64encode(np.asarray(values, "<f4").tobytes()).decode()

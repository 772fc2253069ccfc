"""A chart's data, as zoom.js reads it in the browser."""

import base64
import json

import numpy as np

from hansim.base.chart import Chart, Series, thinned
from hansim.base.compiled import Array
from hansim.report.figures import bar_width, inked

# Shared among a chart's series, so that the page of a long record stays a few megabytes.
_MOST_POINTS = 180_000
# The room beside the outermost marks, as a share of the span.
_MARGIN = 0.03


def zoom_data(chart: Chart) -> str | None:
    """The chart as JSON, or None if it has no points. A log axis has its values' logarithms."""
    curves = [series for panel in chart.panels for series in panel.series]
    if not (ends := _ends(chart, curves)):
        return None
    # Single precision is enough for x once the origin is taken out.
    origin, span = ends[0], ends[1] - ends[0]

    def packed(series: Series, ink: str, log_y: bool) -> dict[str, object]:
        x, y = thinned(series.x, series.y, _MOST_POINTS // len(curves))
        x = _placed(x, chart.log_x)
        look = {"label": series.label, "style": series.style, "colour": ink}
        shape = {"rising": bool((np.diff(x) >= 0).all()), "bar": _bar(series)}
        return {**look, **shape, "x": _base64(x - origin), "y": _base64(_placed(y, log_y))}

    panels = [
        {
            "label": panel.y_label,
            "log": panel.log_y,
            "series": [packed(series, ink, panel.log_y) for series, ink in inked(panel)],
        }
        for panel in chart.panels
    ]
    axis = {"x_label": chart.x_label, "log": chart.log_x, "names": chart.x_names}
    return json.dumps(
        {"title": chart.title, **axis, "origin": origin, "span": span, "panels": panels}
    )


def _ends(chart: Chart, curves: list[Series]) -> tuple[float, float] | None:
    """Those of the x axis."""
    lows, highs = [], []
    for series in curves:
        x = _placed(series.x, chart.log_x)
        if len(x := x[~np.isnan(x)]):
            lows.append(float(x.min()) - _bar(series) / 2)
            highs.append(float(x.max()) + _bar(series) / 2)
    if not lows:
        return None
    if chart.x_names:
        return -0.5, len(chart.x_names) - 0.5
    low, high = min(lows), max(highs)
    if low == high:
        room = 0.1 * abs(low) or 1.0
    else:
        has_marks = any(s.style in ("marked", "dots", "rings", "bars") for s in curves)
        room = _MARGIN * (high - low) if has_marks else 0.0
    return low - room, high + room


def _bar(series: Series) -> float:
    return bar_width(series) if series.style == "bars" else 0.0


def _placed(values: Array, is_log: bool) -> Array:
    """Along an axis. What cannot stand on it is NaN."""
    with np.errstate(divide="ignore", invalid="ignore"):
        places = np.log10(values) if is_log else np.asarray(values, float)
    return np.where(np.abs(places) < np.finfo("f4").max, places, np.nan)


def _base64(values: Array) -> str:
    return base64.b64encode(np.asarray(values, "<f4").tobytes()).decode()

"""Draw charts with matplotlib, without touching its global state."""

import io
import itertools
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hansim.base.chart import Chart, Panel, Series, thinned

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#222222", "#CC79A7", "#E69F00", "#56B4E9", "#888888")
_STYLES: dict[str, dict[str, object]] = {
    "line": {"linewidth": 1.1},
    "dashed": {"linewidth": 1.1, "linestyle": "--"},
    "marked": {"linewidth": 1.1, "marker": "o", "markersize": 4},
    "steps": {"linewidth": 1.1, "drawstyle": "steps-post"},
    "dots": {"linestyle": "none", "marker": "o"},
    "rings": {"linestyle": "none", "marker": "o", "markersize": 9, "markerfacecolor": "none"},
}


@dataclass(frozen=True, eq=False)
class Faint(Series):
    """An earlier form of the series that has this `place` among a panel's others."""

    place: int = 0


class _InlineFigure(Figure):
    """Shows itself in a notebook even where pyplot was never imported.

    It zooms there while it has its `chart`. Once the user has changed it, it is only a picture.
    """

    chart: Chart | None = None

    def _repr_png_(self) -> bytes:
        return png(self)

    def _repr_mimebundle_(self, **_: object) -> dict[str, object]:
        from hansim.report.page import Page  # it draws with this module

        if not self.chart:
            return {}
        page, image = Page(""), png(self)
        page.chart(self.chart, image)
        return {"text/html": page.inline(), "image/png": image}

    def savefig(self, *args: Any, **options: Any) -> None:
        chart = self.chart  # laying it out is no change
        super().savefig(*args, **options)
        self.chart = chart


def inked(panel: Panel) -> list[tuple[Series, str]]:
    """Each series with its colour."""
    places = itertools.count()
    return [
        (s, _colour(s.place) + "55" if isinstance(s, Faint) else _colour(next(places)))
        for s in panel.series
    ]


def _colour(place: int) -> str:
    return _COLOURS[place % len(_COLOURS)]


def bar_width(series: Series) -> float:
    return 0.9 * float(series.x[1] - series.x[0]) if len(series.x) > 1 else 0.8


def draw(chart: Chart) -> Figure:
    figure = _InlineFigure(figsize=(9, 1.8 + 2 * len(chart.panels)), dpi=110, layout="constrained")
    rows = figure.subplots(len(chart.panels), sharex=True, squeeze=False)[:, 0]
    for axes, panel in zip(rows, chart.panels, strict=True):
        for series, ink in inked(panel):
            _draw_series(axes, series, ink)
        axes.set_ylabel(_plain(panel.y_label))
        if chart.log_x:
            axes.set_xscale("log")
        if panel.log_y:
            axes.set_yscale("log")
        axes.grid(alpha=0.25)
        axes.margins(x=0.02)
        axes.spines[["top", "right"]].set_visible(False)
        if any(series.label for series in panel.series):
            # Beside the plot, a legend hides no data.
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    rows[0].set_title(_plain(chart.title), loc="left", fontweight="bold")
    rows[-1].set_xlabel(_plain(chart.x_label))
    if chart.x_names:
        crowded = sum(map(len, chart.x_names)) > 50
        slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        rows[-1].set_xticks(range(len(chart.x_names)), map(_plain, chart.x_names), **slant)
    figure.chart = chart
    figure.stale_callback = lambda changed, _: setattr(changed, "chart", None)
    return figure


def _draw_series(axes: Axes, series: Series, ink: str) -> None:
    label = _plain(series.label)
    if series.style == "bars":
        axes.bar(series.x, series.y, bar_width(series), color=ink, label=label)
        return
    size = {"markersize": 4 if len(series.x) < 200 else 1.2} if series.style == "dots" else {}
    style = {"color": ink, "label": label, **_STYLES[series.style], **size}
    axes.plot(*thinned(series.x, series.y), **style)  # type: ignore[arg-type]


def _plain(text: str) -> str:
    """A dollar sign would otherwise begin a formula."""
    return text.replace("$", r"\$")


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", metadata={"Software": None})
    return buffer.getvalue()

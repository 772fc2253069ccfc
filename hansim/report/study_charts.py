"""The figures of a study."""

import math
import re
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from hansim.base.chart import Chart, Panel, Series
from hansim.base.compiled import Array
from hansim.base.errors import InputError, suggest
from hansim.base.units import metric_unit
from hansim.report import study_words as words
from hansim.report.figures import draw
from hansim.report.study_words import Summary
from hansim.study.first_release import USUAL_CALIBRATIONS
from hansim.study.influence import LINEAR_ENOUGH
from hansim.study.table import Table, column_of

_MOST_PANELS, _MOST_PARTS, _MOST_CURVES = 5, 20, 8


def plot_study(summary: Summary, table: Table, name: str | None) -> Figure:
    charts = {chart.name: chart for chart in study_charts(summary, table)}
    if name is None and not charts:
        raise InputError("This study has nothing to plot: no metric varies from run to run.")
    if name is None or name in charts:
        return draw(charts[name or next(iter(charts))])
    if name not in summary["metrics"]:
        known = [*charts, *summary["metrics"]]
        raise InputError(f"This study has no figure '{name}'. {suggest(name, known)}")
    if summary["kind"] == "sweep":
        return draw(_curves(summary, table, [name]))
    if summary["kind"] == "mc":
        return draw(_histogram(summary, table, name))
    if name not in summary["sensitivities"]:
        raise InputError(f"No part moves {name}, so there is nothing to plot.")
    return draw(_shares(summary, [name]))


def study_charts(summary: Summary, table: Table) -> Iterator[Chart]:
    if summary["kind"] == "sweep":
        yield _curves(summary, table, words.swept_metrics(summary))
        return
    if summary["kind"] == "mc":
        judged = [*dict.fromkeys(spec["metric"] for spec in summary["specs"])]
        judged = judged or words.main_metrics(summary)[:_MOST_PANELS]
        yield from (_histogram(summary, table, n) for n in judged if n in summary["metrics"])
        if "error_db" in summary["metrics"]:
            yield _calibration(summary, table)
    found = summary["sensitivities"]
    moved = [name for name in words.main_metrics(summary) if name in found]
    ranked = [name for name in moved if found[name]["explained"] >= LINEAR_ENOUGH]
    if ranked:
        yield _shares(summary, ranked[:_MOST_PANELS])


def _label(metric: str) -> str:
    return f"{metric} ({unit})" if (unit := metric_unit(metric)) else metric


def _file_stem(metric: str) -> str:
    """A netlist's metric may be v(/out), or share its name with another figure."""
    is_taken = metric in ("sensitivity", "calibration")
    stem = re.sub(r"[^\w.]", lambda sign: "-" if sign[0] in "()" else f"_{ord(sign[0]):x}", metric)
    return stem.strip("-") + ("-spread" if is_taken else "")


def _present(column: Array) -> Array:
    return column[~np.isnan(column)]


def _histogram(summary: Summary, table: Table, metric: str) -> Chart:
    values = _present(table[metric])
    least, most = values.min(), values.max()
    half = max((most - least) / 2, 1e-9 * abs(most)) or 0.5
    span = ((least + most) / 2 - 1.001 * half, (least + most) / 2 + 1.001 * half)
    counts, edges = np.histogram(values, min(60, 5 + math.isqrt(len(values))), span)
    series = [Series("boards", (edges[:-1] + edges[1:]) / 2, counts.astype(float), "bars")]
    specs = [spec for spec in summary["specs"] if spec["metric"] == metric]
    limits = [spec[end] for spec in specs for end in ("low", "high") if spec[end] is not None]
    nominal = [summary["nominal"][metric]] if metric in summary["nominal"] else []
    caption = " ".join(f"{words.percent(s['yield'])} of boards meet {s['spec']}." for s in specs)
    for label, places in (("spec", limits), ("nominal", nominal)):
        # A line far from the bars would squeeze them into nothing.
        near = [place for place in places if least - 3 * half <= place <= most + 3 * half]
        if places and not near:
            caption += f" The {label} lies off the plot."
        heights = np.tile([0, 1.05 * counts.max(), np.nan], len(near))
        series.append(Series(label if near else "", np.repeat(near, 3), heights, "dashed"))
    each = len(summary.get("conditions", ()))
    panel = Panel("Boards" if each < 2 else f"Boards, in each of {each} conditions", tuple(series))
    return Chart(
        _file_stem(metric), f"Spread of {metric}", _label(metric), (panel,), caption.strip()
    )


def _calibration(summary: Summary, table: Table) -> Chart:
    series = []
    for name, label in summary.get("calibrations", USUAL_CALIBRATIONS).items():
        values = np.sort(_present(table.get(name, np.empty(0))))
        if len(values):
            shares = 100 * np.arange(len(values) + 1) / len(table["run"])
            series.append(Series(label, np.append(values[0], values), shares, "steps"))
    panel = Panel("Boards at or below (%)", tuple(series))
    caption = (
        "A calibrated board has its own gain, offset and delay removed. Without calibration, each "
        "board is read with those of the nominal design."
    )
    return Chart("calibration", "What calibration is worth", "E (dB re 1 V)", (panel,), caption)


def _shares(summary: Summary, metrics: list[str]) -> Chart:
    shares = {
        metric: {row["part"]: row["share"] for row in summary["sensitivities"][metric]["parts"]}
        for metric in metrics
    }
    parts = sorted(shares[metrics[0]], key=lambda part: -sum(s[part] for s in shares.values()))
    parts = parts[:_MOST_PARTS]
    places = np.arange(len(parts), dtype=float)
    panels = tuple(
        Panel(f"{m}\n(%)", (Series("", places, np.array([100 * s[p] for p in parts]), "bars"),))
        for m, s in shares.items()
    )
    title = "Each part's share of the variance"
    caption = "The tallest bar is the tolerance to tighten first for that metric."
    return Chart("sensitivity", title, "Part", panels, caption, x_names=tuple(parts))


def _curves(summary: Summary, table: Table, metrics: list[str]) -> Chart:
    """Along the axis with the most values, a curve for each combination of the others."""
    axes = summary["vary"]
    along = max(axes, key=lambda axis: (_numeric(axis["values"]), len(axis["values"])))
    name, values = along["names"][0], along["values"]
    others = [axis["names"][0] for axis in axes if axis is not along]
    curves: dict[str, list[int]] = {}
    for run in table["run"].tolist():
        at = {
            n: words.shown_param(summary, n, table[column_of(n, table)].item(run)) for n in others
        }
        curves.setdefault(", ".join(f"{n} = {v}" for n, v in at.items()), []).append(run)
    numeric = _numeric(values)
    x = np.array(values if numeric else range(len(values)), dtype=float)
    order, shown = x.argsort(), list(curves.items())[:_MOST_CURVES]
    panels = tuple(
        Panel(
            _label(metric).replace(" (", "\n("),
            tuple(
                Series(label, x[order], table[metric][runs][order], "marked" if numeric else "dots")
                for label, runs in shown
            ),
        )
        for metric in metrics
    )
    unit = summary["units"].get(name)
    return Chart(
        "sweep",
        f"Sweep of {', '.join(along['names'])}",
        f"{name} ({unit})" if unit else name,
        panels,
        f"The first {len(shown)} of {len(curves)} curves." if len(curves) > len(shown) else "",
        log_x=numeric and bool(x.min() > 0 and x.max() > 30 * x.min()),
        x_names=() if numeric else tuple(words.shown_param(summary, name, v) for v in values),
    )


def _numeric(values: list[object]) -> bool:
    return all(type(value) in (int, float) for value in values)

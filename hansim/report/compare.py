"""The figures, the table and the report of a comparison."""

import re
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hansim.base.chart import Chart, Panel, Series
from hansim.base.compiled import Array
from hansim.base.errors import InputError, suggest
from hansim.report import compare_words as words
from hansim.report.figures import draw
from hansim.report.page import Page
from hansim.study.ranking import COSTS, POWER_COST, Row, unbeaten
from hansim.study.table import Table, csv_header, csv_rows, texts


def plot_ranking(summary: words.Summary, name: str) -> Figure:
    charts = {chart.name: chart for chart in _charts(summary)}
    if name not in charts:
        raise InputError(f"This comparison has no figure '{name}'. {suggest(name, charts)}")
    return draw(charts[name])


def ranking_inline(summary: words.Summary) -> str:
    """The comparison as a notebook shows it."""
    page = _opening(summary)
    page.chart(_chart(summary, "raw"))
    page.paragraph(" ".join(words.caveats(summary)))
    page.table(
        *words.table(summary, summary["rows"]), folded=f"All {len(summary['rows'])} settings"
    )
    return page.inline()


def _spec_metrics(summary: words.Summary) -> set[str]:
    names = {name for row in summary["rows"] for name in row["metrics"]}
    return names.intersection(re.findall(r"\w+", " ".join(summary["specs"])))


def _opening(summary: words.Summary) -> Page:
    page = Page("hansim: front ends compared", _spec_metrics(summary))
    page.paragraph(*words.verdict(summary))
    header, rows = (words.cheapest_table if summary["specs"] else words.fidelity_table)(summary)
    if rows:
        page.table(header, rows)
    if rows and not summary["specs"]:
        page.paragraph(words.fidelity_note(summary))
    for warning in summary["warnings"]:
        page.paragraph(warning, "warn")
    page.paragraph(words.input_sentence(summary))
    return page


def ranking_files(summary: words.Summary) -> dict[str, bytes]:
    page = _opening(summary)
    for chart in _charts(summary):
        page.chart(chart)
    if summary["specs"]:
        cheapest = [row for row in summary["cheapest_raw"].values() if row]
    else:
        cheapest = words.usual_winners(summary, ["bit_rate"])
    if cheapest:
        page.paragraph("To look at the cheapest in raw bits alone, run these on your input:")
    for command in dict.fromkeys(map(words.run_alone, cheapest)):
        page.code(command)
    page.heading("Some of each system's best settings")
    page.table(*words.table(summary, words.worth_showing(summary)))
    page.paragraph(" ".join(words.caveats(summary)))
    page.table(
        *words.table(summary, summary["rows"]), folded=f"All {len(summary['rows'])} settings"
    )
    if failed := summary["failed"]:
        page.heading("Settings that failed")
        lines = [(row["system"], words.setting(summary, row), row["reason"]) for row in failed]
        page.table(("System", "Setting", "Reason"), lines)
    table = _table(summary["rows"])
    return {**page.files(), "rows.csv": b"".join([csv_header(table), *csv_rows(table)])}


def _charts(summary: words.Summary) -> list[Chart]:
    charts = [_chart(summary, kind) for kind in COSTS]
    if any(POWER_COST in row["metrics"] for row in summary["rows"]):
        charts.append(_power_chart(summary))
    return charts


def _power_chart(summary: words.Summary) -> Chart:
    def curve(label: str, rows: list[Row], cost: str, style: Any) -> Series:
        return Series(label, _column(rows, cost), _column(rows, "prdn_percent"), style)

    series = []
    for name in summary["systems"]:
        rows = words.of_system(summary, name)
        if best := unbeaten(rows, POWER_COST):
            series.append(curve(name, best, POWER_COST, "marked"))
        elif best := unbeaten(rows, "supply_power_w"):
            series.append(curve(f"{name} (sends no bits)", best, "supply_power_w", "dots"))
        elif (best := unbeaten(rows, "radio_power_w")) and best[-1]["metrics"]["radio_power_w"]:
            series.append(curve(f"{name} (its radio alone)", best, "radio_power_w", "dashed"))
    series.append(
        curve("best trade-offs", unbeaten(summary["rows"], POWER_COST), POWER_COST, "rings")
    )
    return Chart(
        "power",
        "Fidelity against power",
        "Watts",
        (Panel("PRDN (%)", tuple(series), log_y=True),),
        "Lower and further left is better. A dashed curve lacks its converter's power, which is "
        "not modelled, so the true one lies to its right.",
        log_x=True,
    )


def _chart(summary: words.Summary, kind: str) -> Chart:
    cost, rows = COSTS[kind], summary["rows"]

    def points(some: list[Row]) -> tuple[Array, Array]:
        return _column(some, cost), _column(some, "prdn_percent")

    best = {name: unbeaten(words.of_system(summary, name), cost) for name in summary["systems"]}
    rates = np.concatenate([_column(some, cost) for some in best.values()])
    across = np.array([rates.min(), rates.max()] if len(rates) else [1e2, 1e5])
    series = []
    for name, some in best.items():
        if some:
            series.append(Series(name, *points(some), "marked"))
        elif own := words.of_system(summary, name):
            level = np.full(2, _column(own, "prdn_percent").min())
            series.append(Series(f"{name} (sends no bits)", across, level, "dashed"))
    series.append(Series("best trade-offs", *points(unbeaten(rows, cost)), "rings"))
    return Chart(
        kind,
        f"Fidelity against {words.KINDS[kind]} bit rate",
        "Bits a second",
        (Panel("PRDN (%)", tuple(series), log_y=True),),
        "Lower and further left is better. Each curve joins one system's best settings.",
        log_x=True,
    )


def _column(rows: list[Row], metric: str) -> Array:
    return np.array([row["metrics"].get(metric, np.nan) for row in rows], dtype=np.float64)


def _table(rows: list[Row]) -> Table:
    knobs = dict.fromkeys(name for row in rows for name in row["knobs"])
    metrics = dict.fromkeys(name for row in rows for name in row["metrics"])
    marks = [f"best_{kind}" for kind in (*COSTS, "power") if f"best_{kind}" in rows[0]]
    if rows[0]["meets"] is not None:
        marks.append("meets")
    return {
        "run": np.arange(len(rows)),
        **{name: texts([row[name] for row in rows]) for name in ("system", "engine")},
        **{name: texts([row["knobs"].get(name, "") for row in rows]) for name in knobs},
        **{name: _column(rows, name) for name in metrics if name not in knobs},
        **{name: texts([row[name] for row in rows]) for name in marks},
        "warnings": texts([" ".join(row["warnings"]) for row in rows]),
    }

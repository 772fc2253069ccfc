"""The report of a design."""

import numpy as np
from matplotlib.figure import Figure

from hansim.base.chart import Chart, Panel, Series
from hansim.report import design_words as words
from hansim.report import study_sentences
from hansim.report.figures import draw
from hansim.report.page import Page
from hansim.report.study_words import Summary, own_metrics, versions


def plot_design(summary: Summary) -> Figure:
    return draw(_chart(summary))


def design_page(summary: Summary) -> Page:
    page = Page(f"hansim: {words.title(summary)}", own_metrics(summary["confirmation"]))
    page.paragraph(*words.verdict(summary))
    for warning in summary["warnings"]:
        page.paragraph(warning, "warn")
    page.paragraph(words.confirmation(summary))
    for heading, header, rows in words.sections(summary):
        page.heading(heading)
        page.table(header, rows)
    page.paragraph(words.price_sentence(summary))
    page.chart(_chart(summary))
    page.heading("How it was confirmed")
    page.paragraph(study_sentences.input_sentence(summary["confirmation"]))
    page.table((), versions(summary))
    return page


def _chart(summary: Summary) -> Chart:
    points = [(point["cost"], point["estimated_yield"]) for point in summary["curve"]]
    costs, shares = np.array(points).T
    given, cost = summary["given"], summary["cost"]
    series = [
        Series("best grades, by the model", costs, 100 * shares, "steps" if points[1:] else "dots"),
        Series(
            "chosen, on fresh boards", np.array([cost]), np.array([100 * summary["yield"]]), "rings"
        ),
    ]
    if None not in given.values():
        point = np.array([[given["cost"]], [100 * given["estimated_yield"]]])
        series.append(Series("as given, by the model", point[0], point[1], "dots"))
    every = np.concatenate([each.x for each in series])
    ends, wanted = np.array([every.min(), every.max()]), np.full(2, 100 * summary["min_yield"])
    series.append(Series("asked for", ends, wanted, "dashed"))
    return Chart(
        "cost-against-yield",
        "What each yield costs",
        "Cost of the parts" + " (illustrative)" * (summary["prices"] == "illustrative"),
        (Panel("Yield (%)", tuple(series)),),
        "The curve is for the chosen values, from a model that is fitted to boards near them.",
        log_x=bool(ends[0] > 0 and ends[1] > 10 * ends[0]),
    )

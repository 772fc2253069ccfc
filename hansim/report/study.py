"""The report of a study."""

import itertools

from hansim.report import study_sentences as sentences
from hansim.report import study_words as words
from hansim.report.page import Page
from hansim.report.study_charts import study_charts
from hansim.report.study_words import Summary
from hansim.study.table import Table


def study_inline(summary: Summary, table: Table) -> str:
    """The study as a notebook shows it."""
    page = _answers(summary)
    for chart in itertools.islice(study_charts(summary, table), 1):
        page.chart(chart)
    return page.inline()


def _answers(summary: Summary) -> Page:
    page = Page(f"hansim: {sentences.title(summary)}", words.own_metrics(summary))
    page.paragraph(*sentences.verdict(summary))
    for warning in summary["warnings"]:
        page.paragraph(warning, "warn")
    page.paragraph(sentences.input_sentence(summary))
    shown = list(words.sections(summary))
    if summary.get("verification"):
        shown.append(words.verification(summary))
    for heading, header, rows in shown:
        page.heading(heading)
        page.table(header, rows)
    if corners := sentences.corner_sentence(summary):
        page.paragraph(corners)
    return page


def study_files(summary: Summary, table: Table) -> dict[str, bytes]:
    page = _answers(summary)
    page.heading("Figures")
    for chart in study_charts(summary, table):
        page.chart(chart)
    page.heading("How it was made")
    made = [*words.versions(summary), ("Engine", summary["engine"])]
    page.table((), [*made, ("Sampler", summary["sampler"])] if "sampler" in summary else made)
    for heading, header, rows in _details(summary):
        page.table(header, rows, folded=heading)
    return page.files()


def _details(summary: Summary) -> list[words.Section]:
    params = [(n, words.shown_param(summary, n, v)) for n, v in summary["params"].items()]
    found = [words.Section("Every parameter", ("Parameter", "Value"), params)]
    if summary["kind"] != "sweep":
        found += [words.tolerances(summary), words.effects(summary)]
    if summary["kind"] == "mc":
        every = words.statistics(summary, list(summary["metrics"]))
        found.append(every._replace(heading="Every metric"))
    return [section for section in found if section.rows]

"""The words and the page for a design's bench tests."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from hansim.base.chart import Chart
from hansim.base.errors import InputError, suggest
from hansim.base.parameter import format_param
from hansim.base.units import format_quantity
from hansim.base.wording import plural

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from hansim.report.page import Page

Summary = Mapping[str, Any]
# The verdict comes early, so that a phone shows it.
HEADER = ("Test", "Verdict", "Measured", "Limit", "Margin")
NO_CERTIFICATE = (
    "A simulation is no certificate. It tests the models in the netlist, against limits that we "
    "have at second hand. Only a test house can show that a device conforms."
)


def title(summary: Summary) -> str:
    standard = summary["standard"]
    return f"{summary['system']}: bench tests {standard['title']} ({standard['name']})"


def rows(summary: Summary) -> list[tuple[str, ...]]:
    return [_row(test) for test in summary["tests"]]


def verdict(summary: Summary) -> tuple[str, str]:
    """A sentence, and its tone."""
    verdicts = [test["verdict"] for test in summary["tests"]]
    failed, left = verdicts.count("fails"), verdicts.count("not tested")
    run = plural(len(verdicts) - left, "test")
    rest = f" {plural(left, 'test')} could not be run." if left else ""
    if failed:
        return f"It fails {failed} of the {run} that ran.{rest}", "bad"
    if left == len(verdicts):
        return "None of the tests could be run on it.", "bad"
    if left:
        return f"It passes the {run} that ran, but that is not a full pass.{rest}", "warn"
    return f"It passes every test, of {len(verdicts)}.", "good"


def notes(summary: Summary) -> list[str]:
    """Why each failure came about, and why each test was left out."""
    found = [_failure(test, summary) for test in summary["tests"] if test["verdict"] == "fails"]
    left: dict[str, list[str]] = {}
    for test in summary["tests"]:
        if test["verdict"] == "not tested":
            left.setdefault(test["reason"], []).append(test["name"])
    return found + [f"Not tested: {', '.join(names)}. {why}" for why, names in left.items()]


def check_page(summary: Summary, charts: Mapping[str, Chart] | None) -> "Page":
    """With no `charts`, only its opening."""
    from hansim.report.page import Page

    page = Page(title(summary), [test["name"] for test in summary["tests"]])
    page.paragraph(*verdict(summary))
    page.table(HEADER, rows(summary))
    for note in notes(summary):
        page.paragraph(note)
    for warning in summary["warnings"]:
        page.paragraph(warning, "warn")
    page.paragraph(NO_CERTIFICATE)
    if charts is None:
        return page
    page.paragraph(
        f"Each figure is read from the output as it stands. Volts are referred to the input by the "
        f"nominal gain, {summary['nominal_gain']:.5g}."
    )
    for bench, chart in charts.items():
        tests = [test for test in summary["tests"] if test["bench"] == bench]
        page.heading(chart.title)
        details = [(*_row(test), test["worst_at"] or "-", test["analysis"]) for test in tests]
        page.table((*HEADER, "Worst at", "Analysis"), details)
        page.chart(chart)
        for test in tests:
            if test["reason"]:
                page.paragraph(test["reason"])
            if test["parts"]:
                parts = [_part_row(part, test, summary) for part in test["parts"]]
                page.table(("Part that moves it", "Is", "If it were", test["label"]), parts)
    page.heading("Where the limits come from")
    sources = [(t["name"], _limit(t), t["confidence"], t["source"]) for t in summary["tests"]]
    page.table(("Figure", "Limit", "Confidence", "Source"), sources)
    if params := summary["params"]:
        page.heading("Settings")
        page.table((), [(name, _value(name, value, summary)) for name, value in params.items()])
    return page


def plot_check(charts: Mapping[str, Chart], name: str) -> "Figure":
    from hansim.report.figures import draw

    if name not in charts:
        raise InputError(f"This check has no figure '{name}'. {suggest(str(name), charts)}")
    return draw(charts[name])


def _row(test: Summary) -> tuple[str, ...]:
    measured, margin = (_figure(test[key], test["unit"]) for key in ("measured", "margin"))
    shown = "FAILS" if test["verdict"] == "fails" else test["verdict"]
    return test["label"], shown, measured, _limit(test), margin


def _figure(value: float | None, unit: str) -> str:
    if value is None:
        return "-"
    if unit == "%":
        return f"{round(value, 2) + 0:.4g} %"
    return format_quantity(round(value, 15), unit, 3)


def _limit(test: Summary) -> str:
    low, high = (_figure(test[end], test["unit"]) for end in ("low", "high"))
    if test["low"] is None or test["high"] is None:
        return f"≤ {high}" if test["low"] is None else f"≥ {low}"
    return f"±{high}" if test["low"] == -test["high"] else f"{low} to {high}"


def _value(name: str, value: Any, summary: Summary) -> str:
    return format_param(value, summary["units"].get(name, ""))


def _part_row(part: Summary, test: Summary, summary: Summary) -> tuple[str, ...]:
    now, tried = (_value(part["name"], part[key], summary) for key in ("value", "tried"))
    return part["name"], now, tried, _figure(part["measured"], test["unit"])


def _failure(test: Summary, summary: Summary) -> str:
    place = f", worst at {test['worst_at']}" if test["worst_at"] else ""
    said = [f"{test['name']} fails{place}.", test["reason"]]
    if test["parts"]:
        cures = [part for part in test["parts"] if part["passes"]]
        name, _, tried, figure = _part_row(cures[0] if cures else test["parts"][0], test, summary)
        names = ", ".join(part["name"] for part in test["parts"])
        said.append(f"What moves it most: {names}. With {name} at {tried} it would be {figure}.")
    elif test["measured"] is not None:
        said.append("No part was found that moves it.")
    return " ".join(filter(None, said))

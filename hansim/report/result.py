"""The figures and the report of one result."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from hansim.base.chart import Chart, Panel, Series
from hansim.base.compiled import Array
from hansim.base.errors import InputError, suggest
from hansim.base.inputs import keeping_inputs
from hansim.base.parameter import format_param
from hansim.model.result import SCHEMATICS_NOTE, Result, even_times, findings_of, stream_of
from hansim.model.storage import save_result
from hansim.report import summary
from hansim.report.figures import draw
from hansim.report.page import Page
from hansim.signals.record_files import record_files

_SPECTRUM_SEGMENT = 1024
_SMALL_VOLTS = ((1e3, "mV"), (1e6, "µV"), (1e9, "nV"), (1e12, "pV"))


def plot_result(result: Result, name: str) -> Figure:
    return draw(chart_named(result, name))


def chart_named(result: Result, name: str) -> Chart:
    charts = {chart.name: chart for chart in _charts(result, spectrum=name == "spectrum")}
    if name not in charts:
        known = [chart.name for chart in _charts(result)]
        raise InputError(f"This result has no figure '{name}'. {suggest(name, known)}")
    return charts[name]


def result_inline(result: Result) -> str:
    """The result as a notebook shows it."""
    page = _opening(result)
    page.chart(_charts(result, spectrum=False)[0])
    _add_blocks(page, result)
    page.scores(summary.metric_rows(result), folded="Scores")
    return page.inline()


def _opening(result: Result) -> Page:
    page = Page(f"hansim: {summary.title(result)}")
    page.paragraph(*summary.verdict(result))
    for warning in result.warnings:
        page.paragraph(warning, "warn")
    page.paragraph(summary.input_sentence(result))
    return page


def save_with_report(result: Result, folder: Path) -> None:
    scored = findings_of(result).details.get("output") if result.engine == "recorded" else None
    with keeping_inputs(record_files(scored["source"]) if scored else ()):
        save_result(result, folder, _report_files(result))


def _add_blocks(page: Page, result: Result) -> None:
    header, rows = summary.block_table(result)
    if rows:
        page.heading("What each block costs")
        page.table(header, rows)
        page.paragraph(summary.BLOCKS_CAPTION)


def _add_power(page: Page, result: Result) -> None:
    header, rows = summary.power_table(result)
    if rows:
        page.heading("Where the power goes")
        page.table(header, rows)
        page.paragraph(summary.power_caption(result))


def _report_files(result: Result) -> dict[str, bytes]:
    page = _opening(result)
    signal, *others = _charts(result)
    page.chart(signal)
    _add_blocks(page, result)
    page.heading("Scores")
    page.scores(summary.metric_rows(result))
    _add_power(page, result)
    header, rows = summary.worst_beats_table(result)
    if rows:
        page.heading("The worst beats")
        page.table(header, rows)
        page.chart(others.pop(0))
    page.heading("In detail")
    for chart in others:
        page.chart(chart)
    _add_schematics(page, result)
    page.heading("How it was made")
    made = [
        (name, str(version)) for name, version in findings_of(result).details["versions"].items()
    ]
    made += summary.input_rows(result)
    made += [("Engine", result.engine), ("Seed", str(result.seed))]
    made += [("Solver settings", result.solver.settings)] if result.solver else []
    made += [("Settings", summary.changed_settings(result) or "the defaults")]
    page.table((), made)
    params = [(name, format_param(value)) for name, value in result.params.items()]
    page.table(("Parameter", "Value, in SI units"), params, folded="Every parameter")
    return page.files()


def _add_schematics(page: Page, result: Result) -> None:
    from hansim.report.schematics.schematic import layouts_of  # imports pyplot

    findings = findings_of(result)
    if not (layouts := list(layouts_of(findings.netlists))):
        return
    page.heading("The circuit")
    if result.engine == "ideal":
        page.paragraph("The ideal engine ran this circuit's equations, with perfect parts.")
    if note := findings.labels.get(SCHEMATICS_NOTE):
        page.paragraph(note)
    for layout, scope in layouts:
        page.picture(layout.drawn(scope).svg, layout.title)


def _charts(result: Result, spectrum: bool = True) -> list[Chart]:
    """The spectrum takes long to work out, so it may be left out."""
    times = even_times(result)
    output = result.output(times)
    if result.input is None:
        panel = Panel("Volts", (Series("output", times, output),))
        charts = [Chart("signal", "Decoded signal", "Time (s)", (panel,))]
    else:
        wanted = result.input(times)
        charts = [_overlay(times, wanted, output)]
        if spectrum:
            charts.append(_spectrum(times, wanted, output))
    if result.traces:
        panels = tuple(
            Panel(f"{n} (V)" if "v(" in n else n, (Series("", *trace),))
            for n, trace in result.traces.items()
        )
        charts.append(Chart("nodes", "Saved nodes", "Time (s)", panels))
    if not stream_of(result):
        return [*charts, *findings_of(result).charts]
    near = f"Only from {times[0]:.3f} s to {times[-1]:.3f} s, around the largest error."
    charts = [replace(chart, caption=f"{near} {chart.caption}".strip()) for chart in charts]
    # The figures of the whole run come first: the error over time, and any worst beats.
    own, whole = findings_of(result).charts, 1 + bool(stream_of(result)["worst_beats"])
    return [*own[:whole], *charts, *own[whole:]]


def _overlay(times: Array, wanted: Array, output: Array) -> Chart:
    error = output - wanted
    peak = np.nanmax(np.abs(error))
    scale, unit = next((pair for pair in _SMALL_VOLTS if peak * pair[0] >= 1), _SMALL_VOLTS[-1])
    both = (Series("input", times, wanted), Series("output", times, output, "dashed"))
    panels = (Panel("Volts", both), Panel(f"Error ({unit})", (Series("", times, scale * error),)))
    caption = "In volts at the circuit's input. The output has its gain, offset and delay removed."
    return Chart("signal", "Input against output", "Time (s)", panels, caption)


def _spectrum(times: Array, wanted: Array, output: Array) -> Chart:
    from scipy.signal import welch  # slow to import

    size = min(len(times), _SPECTRUM_SEGMENT)
    rate = (len(times) - 1) / (times[-1] - times[0])
    series = []
    for label, values in (("input", wanted), ("error", np.nan_to_num(output - wanted))):
        # This window leaks so little that an error far below the input still shows.
        frequencies, power = welch(values, rate, ("kaiser", 16), size, 3 * size // 4)
        series.append(Series(label, frequencies[1:], 10 * np.log10(power[1:] + 1e-40)))
    # What lies far under the error's own level is only the window and rounding.
    lowest = series[1].y.max() - 70
    shown = tuple(Series(s.label, s.x, np.where(s.y > lowest, s.y, np.nan)) for s in series)
    panel = Panel("Density (dB re 1 V²/Hz)", shown)
    return Chart("spectrum", "Spectrum of the error", "Frequency (Hz)", (panel,))

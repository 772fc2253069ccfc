"""The figures and the report of a netlist's own analyses."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from hansim.base.chart import Chart, Panel, Series
from hansim.base.errors import InputError, suggest
from hansim.base.units import rms
from hansim.base.wording import option
from hansim.report import netlist_words as words
from hansim.report.figures import draw
from hansim.report.page import Page
from hansim.spice.netlist_result import NetlistResult, Vectors, step_label

_MOST_CURVES = 8
_MOST_PANELS = 4
_TITLES = {"tran": "Transient", "dc": "DC sweep", "ac": "Frequency response", "noise": "Noise"}
_X_LABELS = {
    "time": "Time (s)", "frequency": "Frequency (Hz)", "v-sweep": "Swept source (V)",
    "i-sweep": "Swept source (A)", "res-sweep": "Swept resistor (Ω)",
    "temp-sweep": "Temperature (°C)",
}  # fmt: skip


def plot_analysis(result: NetlistResult, name: str | None) -> Figure:
    charts = {chart.name: chart for chart in _charts(result)}
    if name is not None and name not in charts:
        raise InputError(f"This run has no analysis '{name}'. {suggest(name, charts)}")
    return draw(charts[name or list(charts)[-1]])


def netlist_inline(result: NetlistResult) -> str:
    """The run as a notebook shows it."""
    page = _opening(result)
    page.table(*words.last_values(result), folded=words.last_title(result))
    return page.inline()


def _opening(result: NetlistResult) -> Page:
    page = Page(f"hansim: {result.title}")
    page.paragraph(words.sentence(result), "warn" if result.warnings else "good")
    for warning in result.warnings:
        page.paragraph(warning, "warn")
    header, rows = words.measurements(result)
    if rows:
        page.table(header, rows)
    for chart in _charts(result):
        page.chart(chart)
    return page


def report_files(result: NetlistResult) -> dict[str, bytes]:
    page = _opening(result)
    page.heading(words.last_title(result))
    page.table(*words.last_values(result))
    page.heading("How it was made")
    made = [(name, str(version)) for name, version in result.to_dict()["versions"].items()]
    made += [(name, f"set to {value:g}") for name, value in result.to_dict()["params"].items()]
    page.table((), made + [("Changed", change) for change in result.changes])
    return page.files()


def _charts(result: NetlistResult) -> list[Chart]:
    ordered = sorted(result.analyses.items(), key=lambda item: not item[0].startswith("op"))
    plotted = tuple(result.to_dict().get("plotted", ()))
    if not result.steps:
        return [_chart(name, vectors, plotted) for name, vectors in ordered]
    charts = [_over_steps(result, name, plotted) for name, _ in ordered]
    measured = [step.measurements for step in result.steps]
    names = list(dict.fromkeys(name for each in measured for name in each))[:_MOST_PANELS]
    if names:
        charts.insert(0, _by_step(result, "measurements", "Measurements", names, measured))
    return charts


def _over_steps(result: NetlistResult, name: str, plotted: tuple[str, ...]) -> Chart:
    """One vector, with a curve for each step."""
    vectors = result.analyses[name]
    if name.startswith("op"):
        values = [{k: v[0] for k, v in step.analyses[name].items()} for step in result.steps]
        names = list(
            _worth_drawing({k: np.array([v[k] for v in values]) for k in vectors}, plotted)
        )
        return _by_step(result, name, "Operating point", names[:_MOST_PANELS], values)
    scale, *others = vectors
    last = result.steps[-1].analyses[name]
    moved = [
        k
        for k in others
        if not np.isclose(rms(abs(vectors[k])) / (rms(abs(last[k])) or 1), 1, 1e-4)
    ]
    offered = {k: vectors[k] for k in others if k in plotted or k in (moved or others)}
    shown = next(iter(_worth_drawing(offered, plotted)))
    places = np.unique(np.linspace(0, len(result.steps) - 1, _MOST_CURVES).round().astype(int))
    steps = [result.steps[place] for place in places]
    charts = [
        _chart(name, {k: step.analyses[name][k] for k in (scale, shown)}, ()) for step in steps
    ]
    panels = [
        replace(
            alike[0],
            series=tuple(
                replace(panel.series[0], label=step_label(step.settings))
                for panel, step in zip(alike, steps, strict=True)
            ),
        )
        for alike in zip(*(chart.panels for chart in charts), strict=True)
    ]
    caption = f"{shown} at {len(steps)} of {len(result.steps)} steps. Choose with {option('save')}."
    return replace(
        charts[0], title=f"{charts[0].title}: {shown}", panels=tuple(panels), caption=caption
    )


def _by_step(
    result: NetlistResult,
    name: str,
    title: str,
    names: list[str],
    values: Sequence[Mapping[str, float]],
) -> Chart:
    """Single numbers against the stepped value or, if several are stepped, the step's number."""
    (label, _), *others = result.settings.items()
    x = np.array(
        [n + 1 if others else s.settings[label] for n, s in enumerate(result.steps)], float
    )
    curves = {k: np.array([each.get(k, np.nan) for each in values]) for k in names}
    panels = (
        Panel(k, (Series("", x, y, "dots" if others else "marked"),)) for k, y in curves.items()
    )
    return Chart(name, title, "Step" if others else label, tuple(panels))


def _chart(name: str, vectors: Vectors, plotted: tuple[str, ...]) -> Chart:
    kind = name.partition("-")[0]
    if kind == "op":
        return _operating_point(name, vectors, plotted)
    (scale, x), *rest = vectors.items()
    curves = _worth_drawing(dict(rest), plotted)
    caption = ""
    if len(curves) < len(rest):
        caption = f"{len(curves)} of {len(rest)} vectors. Choose with {option('save')}; "
        caption += f"a saved result has them all, in {name}.csv."
    # The inner sweep of two starts again at each step of the outer one.
    restarts = np.flatnonzero(x[1:] == x[0]) + 1 if kind == "dc" else np.array([], int)

    def panel(label: str, values: Vectors, log_y: bool = False) -> Panel:
        gaps = [np.insert(y, restarts, np.nan) for y in (x, *values.values())]
        series = (Series(k, gaps[0], y) for k, y in zip(values, gaps[1:], strict=True))
        return Panel(label, tuple(series), log_y)

    if kind == "ac":
        gains = {k: 20 * np.log10(np.where(v == 0, np.nan, np.abs(v))) for k, v in curves.items()}
        phases = {k: np.degrees(np.unwrap(np.angle(v))) for k, v in curves.items()}
        panels = [panel("Magnitude (dB)", gains), panel("Phase (°)", phases)]
    elif kind == "noise":
        panels = [
            panel("Density (V or A per √Hz)", curves, all(v.min() > 0 for v in curves.values()))
        ]
    else:
        volts = {k: v for k, v in curves.items() if k[0] == "v"}
        others = {k: v for k, v in curves.items() if k not in volts}
        panels = [panel(*each) for each in (("Volts", volts), ("Amperes", others)) if each[1]]
    log_x = scale == "frequency" and bool(x[0] > 0)
    return Chart(name, _TITLES[kind], _X_LABELS.get(scale, scale), tuple(panels), caption, log_x)


def _worth_drawing(vectors: Vectors, plotted: tuple[str, ...]) -> Vectors:
    """What was asked for, or else the voltages that move."""
    if chosen := [name for name in plotted if name in vectors]:
        return {name: vectors[name] for name in chosen}
    if not (volts := [name for name in vectors if name[0] == "v"]):
        return dict(list(vectors.items())[:_MOST_CURVES])
    moving = [name for name in volts if np.abs(vectors[name] - vectors[name][0]).max() > 1e-12]
    ranked = sorted(moving or volts, key=lambda name: "out" not in name)
    return {name: vectors[name] for name in ranked[:_MOST_CURVES]}


def _operating_point(name: str, vectors: Vectors, plotted: tuple[str, ...]) -> Chart:
    volts = _worth_drawing(vectors, plotted)
    bars = Series("", np.arange(float(len(volts))), np.concatenate(list(volts.values())), "bars")
    return Chart(name, "Operating point", "Node", (Panel("Volts", (bars,)),), x_names=tuple(volts))

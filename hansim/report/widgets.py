"""The widget behind `hansim.sliders`. Only this module imports ipywidgets."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import ipywidgets as widgets

from hansim.base import progress
from hansim.base.errors import HansimError, InputError, suggest
from hansim.base.parameter import format_param
from hansim.base.units import format_quantity, metric_unit
from hansim.model.result import Result, findings_of
from hansim.model.run import run_system
from hansim.model.system import System
from hansim.report import summary
from hansim.report.page import Page
from hansim.report.result import chart_named
from hansim.signals.signal import Signal
from hansim.study.verification import beyond_aim


class Sliders(widgets.VBox):
    """`system` has the sliders' values, and `results` the runs of it that are shown, by engine."""

    def __init__(
        self,
        system: System,
        signal: Signal,
        axes: Mapping[str, tuple[list[str], list[Any]]],
        figure: str,
        metrics: Sequence[str],
        seed: int,
    ) -> None:
        super().__init__()
        self._design, self._signal, self._seed = system, signal, seed
        self._figure, self._metrics = figure, metrics
        self._sliders = [_Slider(system, label, *axis) for label, axis in axes.items()]
        self._button = widgets.Button(description="Confirm in ngspice", button_style="primary")
        self._status, self._view = widgets.Label(), widgets.HTML()
        self.children = (*self._sliders, widgets.HBox([self._button, self._status]), self._view)

        # Faults in the arguments are raised here. Later ones can only be shown.
        self.system = system
        self._first = system.run(signal, "fast", seed=seed)
        self.results = {"fast": self._first}
        for name in metrics:
            if name not in self._first.metrics:
                known = suggest(str(name), self._first.metrics)
                raise InputError(f"There is no metric '{name}'. {known}")
        chart_named(self._first, figure)
        self._show()

        for slider in self._sliders:
            slider.observe(lambda change: self._move(), "index")
        self._button.on_click(lambda button: self._add("spice"))

    def _move(self) -> None:
        settings = {k: value for slider in self._sliders for k, value in slider.settings().items()}
        self.system, self.results = self._design.with_params(settings), {}
        self._add("fast")

    def _add(self, engine: str) -> None:
        self.results.pop(engine, None)
        # If the run is interrupted, this stays, and no figure stands beside values not its own.
        failure = f"The run on the {engine} engine was stopped."
        self._button.disabled, self._status.value = True, f"Running the {engine} engine"
        try:
            self.results[engine], failure = self._run(engine), ""
        except HansimError as error:
            failure = f"No result on the {engine} engine. {error}"
        finally:
            self._button.disabled, self._status.value = False, ""
            self._show(failure)

    def _run(self, engine: str) -> Result:
        with progress.listening(self._reporting):
            return run_system(self.system, self._signal, engine, self._seed, near=self._design)

    @contextmanager
    def _reporting(self, task: str) -> Iterator[progress.Advance]:
        before = self._status.value
        self._status.value = task
        try:
            yield lambda share: setattr(self._status, "value", f"{task}: {share:.0%}")
        finally:
            self._status.value = before

    def _show(self, failure: str = "") -> None:
        page = Page(f"hansim: {self.system!r}")
        if failure:
            page.paragraph(failure, "bad")
        if self.results:
            self._describe(page)
        self._view.value = page.inline()

    def _describe(self, page: Page) -> None:
        latest = self.results.get("spice") or self.results["fast"]
        page.paragraph(*summary.verdict(latest))
        if len(self.results) > 1:
            page.paragraph(*_agreement(self.results["fast"], latest))
        for warning in dict.fromkeys(w for run in self.results.values() for w in run.warnings):
            page.paragraph(warning, "warn")
        columns = {"At the start (fast)": self._first}
        columns |= {f"Now ({engine})": run for engine, run in self.results.items()}
        rows = [
            (findings_of(self._first).labels[name], *(_cell(run, name) for run in columns.values()))
            for name in self._metrics
        ]
        page.table(("Measure", *columns), rows)
        try:
            page.chart(chart_named(latest, self._figure))
        except InputError as error:  # some figures belong to some settings
            page.paragraph(str(error), "warn")


class _Slider(widgets.SelectionSlider):
    """It starts at the system's own value, which joins its positions."""

    def __init__(self, system: System, label: str, names: list[str], values: list[Any]) -> None:
        own, *others = (system.params[name] for name in names)
        alike = all(value == own for value in others)
        values = [own, *values] if alike and own not in values else list(values)
        if all(isinstance(value, int | float) for value in values):
            values.sort()
        texts = [_position(value, system.describe()[names[0]].unit) for value in values]
        self._settings = [dict.fromkeys(names, value) for value in values]
        if not alike:  # the parts of a pattern keep their own values until it is moved
            texts.insert(0, "as given")
            self._settings.insert(0, {})
        super().__init__(
            options=[(text, place) for place, text in enumerate(texts)],
            index=values.index(own) if alike else 0,
            description=label,
            continuous_update=False,
            style={"description_width": "9em"},
            layout={"width": "38em", "max_width": "98%"},
        )

    def settings(self) -> dict[str, Any]:
        return self._settings[self.index]


def _position(value: Any, unit: str) -> str:
    return format_quantity(value, unit) if isinstance(value, float) else format_param(value)


def _cell(result: Result, name: str) -> str:
    value = result.metrics.get(name)
    return "" if value is None else format_quantity(value, metric_unit(name), 5)


def _agreement(fast: Result, spice: Result) -> tuple[str, str]:
    if apart := beyond_aim(fast.metrics, spice.metrics, findings_of(fast).headlines):
        listed = "; ".join(f"{n} is {_cell(spice, n)}, not {_cell(fast, n)}" for n in apart)
        return f"ngspice does not confirm the fast engine: {listed}.", "bad"
    if spice.solver and not spice.solver.converged:
        return "ngspice agrees, but its own run is not known to have converged.", "warn"
    return "ngspice confirms the fast engine.", "good"

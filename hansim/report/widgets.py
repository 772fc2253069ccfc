"""The widget behind `hansim.sliders`. Only this module imports ipywidgets."""

import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import CancelledError
from html import escape
from typing import Any

import ipywidgets as widgets

from hansim.base.errors import HansimError, InputError, suggest
from hansim.base.parameter import format_param, read_value
from hansim.base.units import format_quantity, metric_unit
from hansim.model.result import Result, findings_of
from hansim.model.run import run_system
from hansim.model.system import System
from hansim.report import summary
from hansim.report.job import Job
from hansim.report.overlay import over_start
from hansim.report.page import Page
from hansim.report.result import chart_named
from hansim.signals.signal import Signal
from hansim.study.verification import ERROR, beyond_aim, too_small_to_compare

# A slider that is being dragged passes many positions. A run waits for it to rest this long.
_REST_SECONDS = 0.25
_DOING = {"fast": "Running the fast engine", "spice": "Confirming in ngspice"}
_AS_GIVEN = "as given"


class Sliders(widgets.VBox):
    """`system` has the sliders' values, and `results` the runs of it that are shown, by engine."""

    system: System

    def __init__(
        self,
        system: System,
        signal: Signal,
        axes: Mapping[str, tuple[list[str], list[Any]]],
        figure: str,
        metrics: Sequence[str],
        seed: int,
    ) -> None:
        self._lock = threading.RLock()
        self._job: Job | None = None
        # It counts the runs that were asked for. Only the last of them may show anything.
        self._turn, self._is_busy = 0, False
        self.system = self._design = system
        self._signal, self._seed, self._figure, self._metrics = signal, seed, figure, metrics

        # Faults in the arguments are raised here. Later ones can only be shown.
        self._first = system.run(signal, "fast", seed=seed)
        for name in metrics:
            if name not in self._first.metrics:
                known = suggest(str(name), self._first.metrics)
                raise InputError(f"There is no metric '{name}'. {known}")
        self._first_chart = chart_named(self._first, figure)
        self._first_picture = self._picture(self._first)

        self._rows = [_Row(system, label, *axis, self._move) for label, axis in axes.items()]
        self._confirm = _button("Confirm in ngspice", self._check, button_style="primary")
        self._stop, self._reset = _button("Stop", self._halt), _button("Reset", self._go_back)
        self._bar = widgets.FloatProgress(max=1, layout={"width": "8em"})
        self._status = widgets.Label().add_class("hansim-status")
        # An HTML widget would not run the figure's script.
        self._scores, self._plot = widgets.HTML(), widgets.Output()
        controls = widgets.HBox([self._confirm, self._stop, self._reset, self._bar, self._status])
        super().__init__([*self._rows, controls, self._scores, self._plot])
        self._view_count = 0
        self.observe(self._seen, "_view_count")
        self._show({"fast": self._first}, self._first_picture)

    @property
    def results(self) -> dict[str, Result]:
        """It waits for a run that is under way."""
        while self._is_busy and self._job:
            self._job.wait()
        return dict(self._results)

    def close(self) -> None:
        if self._job:
            self._job.stop()
        self._is_busy = False
        super().close()

    def _move(self) -> None:
        settings = {k: value for row in self._rows for k, value in row.settings().items()}
        with self._lock:
            self._abandon()
            try:
                self.system = self._design.with_params(settings)
            except InputError as error:
                self._show({}, "", f"These values do not go together. {error}")
                self._confirm.disabled = True
                return
            if all(row.is_at_start for row in self._rows):
                self.system = self._design
                self._show({"fast": self._first}, self._first_picture)
            else:
                self._begin("fast", {})

    def _go_back(self) -> None:
        for row in self._rows:
            row.reset()

    def _check(self) -> None:
        with self._lock:
            if not self._confirm.disabled:  # a second click can be sent before the browser knows
                self._begin("spice", self._results)

    def _halt(self) -> None:
        with self._lock:
            if self._is_busy:
                self._abandon()
                self._show(self._results, None if self._results else "")
                self._status.value = "Stopped"

    def _seen(self, views: Any) -> None:
        """Once its cell is cleared or run again, nobody could press Stop."""
        if not views.new:
            self._halt()

    def _abandon(self) -> None:
        self._turn += 1
        if self._job:
            self._job.stop()

    def _begin(self, engine: str, kept: dict[str, Result]) -> None:
        self._abandon()
        turn, system = self._turn, self.system

        def work() -> None:
            results, picture, failure = kept, None if kept else "", ""
            try:
                run = run_system(system, self._signal, engine, self._seed, near=self._design)
                results, picture = {**kept, engine: run}, self._picture(run)
            except CancelledError:
                raise
            except Exception as error:  # in this thread, nobody else would hear of it
                why = error if isinstance(error, HansimError) else repr(error)
                failure = f"No result on the {engine} engine. {why}"
            with self._lock:
                if turn == self._turn:
                    self._show(results, picture, failure)

        def tick(seconds: float, share: float) -> None:
            with self._lock:
                if turn == self._turn and self._is_busy:
                    self._status.value = f"{_DOING[engine]}: {seconds:.0f} s"
                    self._bar.value = share

        self._show(kept, None, running=engine)
        tick(0, 0)
        self._job = Job(work, tick, self._job, _REST_SECONDS if engine == "fast" else 0)

    def _show(
        self, results: dict[str, Result], picture: str | None, failure: str = "", running: str = ""
    ) -> None:
        """With no `picture`, the last one keeps its room. It is seen only beside its results."""
        self._results, self._is_busy = results, bool(running)
        self._scores.value = self._described(failure, running)
        if picture is not None:
            output = {"output_type": "display_data", "data": {"text/html": picture}, "metadata": {}}
            self._plot.outputs = (output,) if picture else ()
        self._plot.layout.visibility = "visible" if results else "hidden"
        self._bar.layout.visibility = "visible" if running else "hidden"
        self._confirm.disabled = bool(running) or "spice" in results
        self._stop.disabled = not running
        if not running:
            self._status.value = ""

    def _described(self, failure: str, running: str) -> str:
        page, results = Page(""), self._results
        columns: dict[str, Result | None] = {"At the start (fast)": self._first}
        columns |= {f"Now ({e})": results.get(e) for e in _DOING if e in results or e == running}
        labels = findings_of(self._first).labels
        rows = [(labels[n], *(_cell(run, n) for run in columns.values())) for n in self._metrics]
        page.table(("Measure", *columns), rows)
        if failure:
            page.paragraph(failure, "bad")
        if len(results) > 1:
            page.paragraph(*_agreement(results["fast"], results["spice"]))
        if latest := results.get("spice") or results.get("fast"):
            page.paragraph(*summary.verdict(latest))
        for warning in dict.fromkeys(w for run in results.values() for w in run.warnings):
            page.paragraph(warning, "warn")
        return page.inline()

    def _picture(self, result: Result) -> str:
        page = Page("")
        try:
            page.chart(over_start(chart_named(result, self._figure), self._first_chart))
        except InputError as error:  # some figures belong to some settings
            page.paragraph(str(error), "warn")
        return page.inline()


class _Row(widgets.HBox):
    """A slider, and a box to type its value in. The system's own value joins its positions."""

    def __init__(
        self,
        system: System,
        label: str,
        names: list[str],
        values: list[Any],
        moved: Callable[[], None],
    ) -> None:
        self._parameters = {name: system.describe()[name] for name in names}
        own, *others = (system.params[name] for name in names)
        # The parts of a pattern keep their own values until it is moved.
        self._start = self._value = own if all(value == own for value in others) else _AS_GIVEN
        self._given, self._moved, self._is_placing = [self._start, *values], moved, False
        self.slider = widgets.SelectionSlider(
            options=[""],
            description=label,
            readout=False,
            style={"description_width": "9em"},
            layout={"width": "30em"},
        )
        self.box = widgets.Text(continuous_update=False, layout={"width": "9em", "flex": "none"})
        self.complaint = widgets.HTML(layout={"flex": "1 1 20em"})
        super().__init__([self.slider, self.box, self.complaint], layout={"flex_flow": "row wrap"})
        self._place()
        self.slider.observe(self._slid, "index")
        self.box.observe(self._typed, "value")

    @property
    def is_at_start(self) -> bool:
        return self._value == self._start

    def settings(self) -> dict[str, Any]:
        return {} if self.is_at_start else dict.fromkeys(self._parameters, self._value)

    def reset(self) -> None:
        self._take(self._start)

    def _slid(self, change: Any) -> None:
        if not self._is_placing:
            self._take(self._positions[change.new], keeps_positions=True)

    def _typed(self, change: Any) -> None:
        if self._is_placing:
            return
        text = change.new.strip()
        try:
            if text == self._text(self._start):
                self._take(self._start)
            else:
                values = [read_value(p, name, text) for name, p in self._parameters.items()]
                self._take(values[0])
        except InputError as error:
            self._place()
            self.complaint.value = f'<span style="color: #d55e00">{escape(str(error))}</span>'

    def _take(self, value: Any, keeps_positions: bool = False) -> None:
        if value != self._value:
            self._value = value
            self._moved()  # the old scores go before the new value comes
        self._place(keeps_positions)

    def _place(self, keeps_positions: bool = False) -> None:
        """Show the value. One that was typed gets a position of its own."""
        self._is_placing = True
        if not keeps_positions:
            self._positions = _in_order([*self._given, self._value])
            self.slider.options = [(self._text(v), k) for k, v in enumerate(self._positions)]
            self.slider.index = self._positions.index(self._value)
        self.box.value, self.complaint.value = self._text(self._value), ""
        self._is_placing = False

    def _text(self, value: Any) -> str:
        unit = next(iter(self._parameters.values())).unit
        return format_quantity(value, unit, 6) if isinstance(value, float) else format_param(value)


def _in_order(values: list[Any]) -> list[Any]:
    """Words as they were listed, and then numbers by size. The first is the system's own."""
    own, *listed = values
    values = list(dict.fromkeys(listed if own in listed[:-1] else values))
    numbers = [value for value in values if isinstance(value, int | float)]
    return [value for value in values if value not in numbers] + sorted(numbers)


def _button(label: str, clicked: Callable[[], None], **look: str) -> widgets.Button:
    button = widgets.Button(description=label, layout={"width": "auto", "flex": "none"}, **look)
    button.on_click(lambda _: clicked())
    return button


def _cell(result: Result | None, name: str) -> str:
    if result is None:
        return "…"
    value = result.metrics.get(name)
    return "" if value is None else format_quantity(value, metric_unit(name), 5)


def _agreement(fast: Result, spice: Result) -> tuple[str, str]:
    apart = beyond_aim(fast.metrics, spice.metrics, findings_of(fast).headlines)
    small = too_small_to_compare(findings_of(fast), findings_of(spice)) if ERROR in apart else ""
    if apart := [name for name in apart if not (small and name == ERROR)]:
        listed = "; ".join(f"{n} is {_cell(spice, n)}, not {_cell(fast, n)}" for n in apart)
        return f"ngspice does not confirm the fast engine: {listed}.", "bad"
    if small:
        return f"{small} In the rest, ngspice agrees.", "warn"
    if spice.solver and not spice.solver.converged:
        return "ngspice agrees, but its own run is not known to have converged.", "warn"
    return "ngspice confirms the fast engine.", "good"

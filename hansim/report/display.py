"""How signals, waveforms and systems show themselves in a notebook."""

import numpy as np
from matplotlib.figure import Figure

from hansim.base.chart import Chart, Panel, Series
from hansim.base.parameter import format_param
from hansim.base.parameters import changed
from hansim.base.units import format_quantity
from hansim.model.system import System
from hansim.report.figures import draw
from hansim.report.page import Page
from hansim.signals.signal import Signal
from hansim.signals.waveform import Waveform

_POINTS_A_PIECE = 8
_MOST_POINTS = 2_000_000
_PARAMETER_HEADER = ("Name", "Value", "Meaning")


def plot_signal(signal: Signal) -> Figure:
    return draw(_signal_chart(signal))


def signal_inline(signal: Signal) -> str:
    page = Page(f"Signal: {signal.source}")
    missing = int(np.isnan(signal.values).sum())
    page.paragraph(
        f"{len(signal.values):,} samples at {format_quantity(signal.rate, 'Hz', 7)}, for "
        f"{signal.duration:.6g} s from {signal.start:.6g} s."
        + (f" Missing: {missing:,}." if missing else "")
    )
    for warning in signal.warnings:
        page.paragraph(warning, "warn")
    page.chart(_signal_chart(signal))
    return page.inline()


def _signal_chart(signal: Signal) -> Chart:
    times, series = signal.times, [Series("", signal.times, signal.values)]
    if signal.beats is not None:
        beats = signal.beats[(signal.beats >= times[0]) & (signal.beats <= times[-1])]
        marks = Series("annotated beats", beats, np.interp(beats, times, signal.values), "dots")
        series += [marks] if len(beats) else []
    panel = Panel(signal.unit or "Value", tuple(series))
    return Chart("signal", signal.name or signal.source, "Time (s)", (panel,))


def plot_waveform(waveform: Waveform) -> Figure:
    return draw(_waveform_chart(waveform))


def waveform_inline(waveform: Waveform) -> str:
    page = Page("Waveform")
    page.paragraph(f"Call it with any times from {waveform.start:.6g} s to {waveform.stop:.6g} s.")
    page.chart(_waveform_chart(waveform))
    return page.inline()


def _waveform_chart(waveform: Waveform) -> Chart:
    pieces = max(0, round((waveform.stop - waveform.start) / waveform.step))
    count = min(_POINTS_A_PIECE * pieces + 2, _MOST_POINTS)
    times = np.linspace(waveform.start, waveform.stop, count)
    panel = Panel("Value", (Series("", times, waveform(times)),))
    return Chart("waveform", "Waveform", "Time (s)", (panel,))


def system_inline(system: System) -> str:
    """What was set, and behind a fold every parameter."""
    values = system.params
    rows = {
        name: (name, format_param(values[name], p.unit), p.meaning + _listed(p.choices))
        for name, p in system.describe().items()
    }
    given = [rows[name] for name in changed(system)]
    page = Page(repr(system))
    page.paragraph((type(system).__doc__ or "").partition("\n")[0])
    if given:
        page.table(_PARAMETER_HEADER, given)
    page.table(_PARAMETER_HEADER, rows.values(), folded=f"All {len(rows)} parameters")
    return page.inline()


def _listed(choices: tuple[str, ...]) -> str:
    return f" ({', '.join(choices)})" if choices else ""

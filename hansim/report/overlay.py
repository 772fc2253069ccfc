"""Lay the curves of an earlier run under those of a later one."""

import re
from dataclasses import replace

import numpy as np

from hansim.base.chart import Chart, Panel
from hansim.base.units import parse_quantity
from hansim.report.figures import Faint

_PREFIXED = re.compile(r"(.*\()([mµnp]?)([VAs]\))")
# Each close-up begins at a time of its own.
_ORIGIN = re.compile(r"Time after (\S+) s \(ms\)")


def over_start(chart: Chart, start: Chart) -> Chart:
    """With each curve of `start` that differs, where the two have like axes."""
    axes = [(_ORIGIN.sub("", c.x_label), c.x_names, c.log_x) for c in (chart, start)]
    if axes[0] != axes[1]:
        return chart
    earlier = {_unprefixed(panel)[0]: panel for panel in start.panels}
    shift = _origin_ms(start) - _origin_ms(chart)
    panels = (_over(panel, earlier.get(_unprefixed(panel)[0]), shift) for panel in chart.panels)
    return replace(chart, panels=tuple(panels))


def _origin_ms(chart: Chart) -> float:
    found = _ORIGIN.fullmatch(chart.x_label)
    return 1e3 * float(found[1]) if found else 0.0


def _over(panel: Panel, start: Panel | None, shift: float) -> Panel:
    if start is None:
        return panel
    # Each figure chooses the prefix that suits its own values.
    scale = _unprefixed(start)[1] / _unprefixed(panel)[1]
    places = {series.label: place for place, series in enumerate(panel.series)}
    faint = []
    for old in start.series:
        if (place := places.get(old.label)) is None:
            continue
        now, x, y = panel.series[place], old.x + shift, scale * old.y
        if not (np.array_equal(x, now.x, True) and np.array_equal(y, now.y, True)):
            faint.append(Faint(f"{old.label} at the start".strip(), x, y, old.style, place))
    return replace(panel, series=(*faint, *panel.series))


def _unprefixed(panel: Panel) -> tuple[str, float]:
    """Its label without the unit's prefix, and what that stood for."""
    if found := _PREFIXED.fullmatch(panel.y_label):
        return found[1] + found[3], parse_quantity(f"1{found[2]}")
    return panel.y_label, 1.0

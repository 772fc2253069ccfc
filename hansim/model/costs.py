"""What each block of a chain does to the signal, and what that costs."""

import itertools
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from hansim.base.chart import Chart, Panel, Series, thinned
from hansim.base.errors import InputError
from hansim.base.findings import Findings, merged
from hansim.base.units import decibels
from hansim.fidelity.comparison import Comparison, compare_anywhere
from hansim.model.gather import POWER
from hansim.model.pipeline import Step
from hansim.signals.events import Events
from hansim.signals.stimulus import Stimulus, carried, smoothed
from hansim.signals.waveform import Waveform

_SPENT = (POWER, "bit_rate")
_POINTS_PER_CYCLE, _MOST_POINTS = 16, 400_000


def block_costs(steps: Sequence[Step], stimulus: Stimulus, whole: Comparison) -> Findings:
    """The `blocks` of result.json, and the figure of the signal after each."""
    rows, panels = [], [_panel("input", stimulus.waveform, stimulus)]
    before = stimulus.waveform
    for name, own in itertools.groupby(steps, lambda step: step.stage.path[0]):
        found = [step.findings for step in own]
        value, metrics = found[-1].value, merged(found).metrics
        if powers := [part.metrics[POWER] for part in found if POWER in part.metrics]:
            metrics = {**metrics, POWER: sum(powers)}
        row: dict[str, Any] = {
            "name": name,
            "metrics": {k: metrics[k] for k in _SPENT if k in metrics},
        }
        if isinstance(value, Waveform):
            so_far = whole if found[-1] is steps[-1].findings else None
            row["metrics"] = _errors(stimulus, before, value, so_far) | row["metrics"]
            before = value
        rows.append(row)
        panels.append(_panel(f"after {name}", value, stimulus))
    caption = "Each as it stands there, with no gain, offset or delay removed."
    chart = Chart("blocks", "The signal after each block", "Time (s)", tuple(panels), caption)
    return Findings(details={"blocks": rows}, charts=[chart])


def _errors(
    stimulus: Stimulus, before: Waveform, after: Waveform, so_far: Comparison | None
) -> dict[str, float]:
    """The scores up to `after`, and from `before` alone. What cannot be scored is left out."""
    errors = {}
    with suppress(InputError):
        so_far = so_far or compare_anywhere(stimulus, after)
        if so_far.share <= 1:  # or else it was not found
            counted = so_far.counted
            errors = {"error_db": counted.error_db, "prdn_percent": 100 * counted.share}
        given = carried(stimulus, before, stimulus.bandwidth)
        # A block that hands on a DAC's steps is not to blame for them.
        alike = after if given.waveform is before else smoothed(after)
        alone = so_far if given is so_far.stimulus else compare_anywhere(given, alike)
        errors |= {
            "own_error_db": alone.error_db - decibels(abs(given.gain / stimulus.gain)),
            "own_prdn_percent": 100 * alone.share,
            "own_gain": alone.fit.gain,
            "own_delay_s": alone.fit.delay,
        }
    return errors


def _panel(title: str, value: Any, stimulus: Stimulus) -> Panel:
    if isinstance(value, Waveform):
        count = _POINTS_PER_CYCLE * stimulus.bandwidth * (stimulus.stop - stimulus.start)
        times = np.linspace(stimulus.start, stimulus.stop, int(min(count, _MOST_POINTS)) + 2)
        values = value(times)
        known = np.isfinite(values)
        return Panel(f"{title}\n(V)", (Series("", *thinned(times[known], values[known])),))
    if not isinstance(value, Events):
        return Panel(f"{title}\n(not a signal)", ())
    if len(np.unique(value.levels)) > 2:
        return Panel(
            f"{title}\n(level)", (Series("", *thinned(value.times, value.levels), "dots"),)
        )
    intervals = thinned(value.times[:-1], 1e3 * np.diff(value.times))
    return Panel(f"{title}\n(interval, ms)", (Series("", *intervals, "dots"),))

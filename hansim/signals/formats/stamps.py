"""A table's column of times, in whatever unit and from whatever origin, as a clock."""

from dataclasses import replace

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import InputError
from hansim.base.units import format_quantity
from hansim.base.wording import option
from hansim.signals.formats.clock import Clock, fit_clock
from hansim.signals.formats.headings import SECONDS_PER, Heading, folded
from hansim.signals.formats.instruments import Settings
from hansim.signals.formats.table import Table

_DAY = 86400.0
# Times from here on are dates, counted from 1970.
_DATES = 1e8
# Bare times that would give a slower rate than this as seconds are taken to be in a smaller unit.
_SLOWEST_RATE = 20.0
_NAMED_UNITS = {"millis": "ms", "micros": "us", "ms": "ms", "us": "us", "ns": "ns", "s": "s"}


def column_clock(
    table: Table, time: int, heading: Heading, settings: Settings, rate: float | None, signal: int
) -> Clock:
    """The clock in column `time`. With a `rate` from the user, faulty stamps are let go."""
    try:
        stamps, warnings = _seconds(table, time, heading, rate or settings.rate)
        if _is_peak_detect(stamps, table.columns[signal]):
            clock = replace(fit_clock(stamps[::2], lambda row: table.place(2 * row)), paired=True)
        else:
            clock = fit_clock(stamps, table.place)
    except InputError:
        if rate is None:
            raise
        return Clock(rate, warnings=(f"{table.source}: its times are faulty, and were ignored.",))
    if settings.rate and clock.rate and abs(settings.rate / clock.rate - 1) < 1e-6:
        clock = replace(clock, rate=settings.rate)
    return replace(clock, warnings=(*warnings, *clock.warnings))


def _seconds(
    table: Table, time: int, heading: Heading, rate: float | None
) -> tuple[Array, list[str]]:
    """The stamps in seconds, and a warning if their unit was guessed."""
    stamps = table.columns[time]
    if not np.all(finite := np.isfinite(stamps)):
        raise InputError(
            f"{table.place(int(np.argmin(finite)))}: the time is missing. Mend or delete the row, "
            f"or give {option('rate')} to ignore the file's times."
        )
    first_cell = table.layout.clocks.get(table.layout.columns[time])
    if first_cell is not None:
        elapsed = first_cell.count(":") == 1 or "elapsed" in folded(heading.name)
        stamps = _unwrapped(stamps, 3600.0 if first_cell.count(":") == 1 else _DAY)
        return (stamps if elapsed else _from_zero(stamps, 1.0)), []
    unit, warnings = heading.unit if heading.unit in SECONDS_PER else named_unit(heading), []
    if unit is None and len(stamps) > 1:
        step = float(stamps[-1] - stamps[0]) / (len(stamps) - 1)
        unit = _likely_unit(step, rate)
        if unit != "s":
            warnings.append(
                f"{table.source} gives no unit for its times. They were taken as {unit}, which "
                f"makes the rate {format_quantity(1 / (step * SECONDS_PER[unit]), 'Hz')}. If that "
                f"is wrong, give {option('rate')}, or name the unit in the heading, as in time_ms."
            )
    scale = SECONDS_PER[unit or "s"]
    if stamps[0] * scale > _DATES:
        return _from_zero(stamps, scale), warnings
    return (stamps if scale == 1 else stamps / round(1 / scale, 12)), warnings


def named_unit(heading: Heading) -> str | None:
    """The unit in a name such as `millis` or `TimeSec`."""
    name = folded(heading.name)
    if name in ("ts", "times", "timestamps", "temps"):
        return None
    if name.endswith(("second", "seconds", "sec", "secs")):
        return "ms" if "milli" in name or "msec" in name else "us" if "micro" in name else "s"
    return next((unit for end, unit in _NAMED_UNITS.items() if name.endswith(end)), None)


def _likely_unit(step: float, rate: float | None) -> str:
    units = ("s", "ms", "us", "ns")
    for unit in units:
        if rate and 0.5 < step * SECONDS_PER[unit] * rate < 2:
            return unit
    return next((unit for unit in units if step * SECONDS_PER[unit] * _SLOWEST_RATE <= 1), "s")


def _unwrapped(stamps: Array, period: float) -> Array:
    """Clock times carried on past midnight, or past the hour where they show only minutes."""
    steps = np.diff(stamps, prepend=stamps[0])
    return stamps + period * np.cumsum((steps < -0.99 * period) & (steps >= -period))


def _from_zero(stamps: Array, scale: float) -> Array:
    """Seconds since the first stamp, cleared of the rounding that so large a number brings."""
    blur = float(np.spacing(stamps[-1])) * scale
    return np.round((stamps - stamps[0]) * scale, int(-np.log10(max(2 * blur, 1e-12))))


def _is_peak_detect(stamps: Array, values: Array) -> bool:
    """Whether each stamp comes twice, with the least value first each time or last each time."""
    if len(stamps) < 4 or len(stamps) % 2 or stamps[0] != stamps[1]:
        return False
    if not np.array_equal(stamps[::2], stamps[1::2]):
        return False
    return not np.any(values[::2] > values[1::2]) or not np.any(values[::2] < values[1::2])

"""Write a signal for the waveform generator that drives a time encoder on the bench."""

import os
from typing import Any

from hansim.base.arguments import user_path
from hansim.base.errors import InputError, suggest
from hansim.signals.generator import FORMATS, generator_loop, write_loop
from hansim.signals.signal import Signal, require_signal
from hansim.systems.tem import Tem, given_tem

FORMAT = 1


def export(
    signal: Signal,
    path: str | os.PathLike[str],
    system: Tem | None = None,
    *,
    format: str = "arbexpress",
    points: int | None = None,
) -> dict[str, Any]:
    """Write `signal` as one band-limited period in volts, and return the generator's settings.

    `system` gives the `bandwidth` and the `input_gain`. `format` is "arbexpress" or "csv".
    """
    require_signal(signal, "export()")
    if format not in FORMATS:
        raise InputError(f"There is no format '{format}'. {suggest(str(format), FORMATS)}")
    if not (points is None or float(points).is_integer()):
        raise InputError(f"points must be a whole number, not {points}.")
    tem = given_tem(system)
    wanted, count = tem._input_range(), None if points is None else int(points)
    loop = generator_loop(signal, wanted.bandwidth, wanted.amplitude, count, tem.input_gain)
    write_loop(loop, user_path(path), format)
    return {
        "format": FORMAT,
        "file": os.fspath(path),
        "kind": format,
        "points": len(loop.volts),
        "rate_hz": loop.rate,
        "period_s": loop.period,
        "harmonics": loop.harmonics,
        "low_v": float(loop.volts.min()),
        "high_v": float(loop.volts.max()),
        "gain": loop.gain,
        "offset_v": loop.offset,
        "warnings": [*signal.warnings, *loop.warnings],
    }

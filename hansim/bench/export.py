"""Write a signal for the waveform generator that drives a time encoder on the bench."""

import os
from typing import Any

from hansim.base.arguments import user_path
from hansim.base.errors import InputError, suggest
from hansim.base.inputs import keeping_inputs
from hansim.model.stages import input_range
from hansim.signals.generator import FORMATS, generator_loop, write_loop
from hansim.signals.record_files import record_files
from hansim.signals.signal import Signal, require_signal
from hansim.systems.tem import Tem, time_encoding

FORMAT = 1


def export(
    signal: Signal,
    path: str | os.PathLike[str],
    system: Tem | None = None,
    *,
    format: str = "arbexpress",
    points: int | None = None,
) -> dict[str, Any]:
    """Write a signal for a waveform generator, and give the generator's settings.

    The file holds the signal in volts, low-pass filtered, as one period to play in a loop.

    Args:
        signal: The `Signal` to play.
        path: The file to write.
        system: A `Tem` whose `bandwidth` and `input_gain` set the filter and the scale; `Tem()` by
            default.
        format: "arbexpress" (the default) for Tektronix ArbExpress, or "csv" for plain times and
            volts.
        points: The number of points in the period. By default, up to 131,072.

    Example:
        >>> hansim.export(hansim.example_ecg().window(0, 2), "ecg.csv", points=4096)["period_s"]
        2.0
    """
    require_signal(signal, "export()")
    if format not in FORMATS:
        raise InputError(f"There is no format '{format}'. {suggest(str(format), FORMATS)}")
    if not (points is None or float(points).is_integer()):
        raise InputError(f"points must be a whole number, not {points}.")
    tem = time_encoding(system)
    wanted, count = input_range(tem), None if points is None else int(points)
    loop = generator_loop(signal, wanted.bandwidth, wanted.amplitude, count, tem.input_gain)
    with keeping_inputs(record_files(signal.source)):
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

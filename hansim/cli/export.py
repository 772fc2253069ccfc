"""hansim export"""

from pathlib import Path
from typing import Any

import click

from hansim.base.errors import InputError
from hansim.base.units import format_quantity
from hansim.base.writing import require_replaceable
from hansim.cli import options, output
from hansim.cli.inputs import InputChoice, input_options

_USED = ("bandwidth", "input_gain")


@click.command()
@input_options
@click.option(
    "--format",
    "kind",
    type=click.Choice(["arbexpress", "csv"]),
    default="arbexpress",
    show_default=True,
    help="The file's format: Tektronix ArbExpress CSV, or a plain CSV of times and volts.",
)
@click.option(
    "--points",
    type=click.IntRange(min=4),
    metavar="N",
    help="The number of points in the period.  [default: up to 131072]",
)
@options.set_option
@click.option(
    "--out",
    type=options.UserPath(),
    default="generator.csv",
    show_default=True,
    metavar="FILE",
    help="The file to write, or a folder for generator.csv.",
)
@options.json_option
def export(
    kind: str,
    points: int | None,
    settings: tuple[str, ...],
    out: Path,
    as_json: bool,
    **chosen: Any,
) -> None:
    """Write a signal as a file for a waveform generator.

    The signal is low-pass filtered, scaled for the time encoder, and written as one period to play
    in a loop.

    --set takes bandwidth and input_gain. Without --duration, the period is the part of the signal
    that `hansim sim tem` would run.
    """
    from hansim.base.parameters import changed
    from hansim.bench.export import export as write_for_generator
    from hansim.systems.tem import time_encoding

    tem = time_encoding().with_params(options.split_settings(settings))
    if idle := [name for name in changed(tem) if name not in _USED]:
        raise InputError(f"Export does not use {', '.join(idle)}. It takes {', '.join(_USED)}.")
    choice = InputChoice(**chosen)
    out = out if out.suffix and not out.is_dir() else out / "generator.csv"
    require_replaceable([out])
    signal = choice.signal_for(tem, "spice")
    written = write_for_generator(signal, out, tem, format=kind, points=points)
    output.print_warnings(written["warnings"])
    if as_json:
        output.print_json(written)
        return
    low, high = written["low_v"], written["high_v"]
    output.say(
        f"Wrote {out}: {written['period_s']:.6g} s of {signal.source} as {written['harmonics']:,} "
        f"harmonics in {written['points']:,} points, at {written['gain']:.4g} V per "
        f"{signal.unit or 'unit'}."
    )
    rows = [
        ("Frequency", format_quantity(1 / written["period_s"], "Hz", 9)),
        ("Or sample clock", format_quantity(written["rate_hz"], "Hz", 9)),
        ("Amplitude, peak to peak", format_quantity(high - low, "V")),
        ("Offset", format_quantity(round((high + low) / 2, 9), "V")),
        ("Load", "High Z"),
    ]
    output.print_table(("Set the generator's", "To"), rows)
    output.say(f"Then capture z(t), and run: hansim decode CAPTURE --reference {out}")

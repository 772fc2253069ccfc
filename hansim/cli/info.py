"""hansim info"""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hansim.base.units import format_quantity
from hansim.cli import options, output
from hansim.cli.inputs import file_options

if TYPE_CHECKING:
    from hansim.signals.formats.record import Channel

FORMAT = 1
_AT_ONCE = 1_000_000
_HEADER = ("Channel", "Unit", "Samples", "Rate", "Start", "Length", "Min", "Max", "Missing")


@click.command()
@click.argument("file", type=options.UserPath())
@file_options
@options.json_option
def info(
    file: Path, channel: str | None, rate: float | None, unit: str | None, as_json: bool
) -> None:
    """Show how hansim reads a signal file.

    It lists FILE's channels with their sample rates and units, and says what it had to assume.
    """
    from hansim.signals.channels import choose_channel, reading_warnings
    from hansim.spice.raw_record import open_record_or_raw

    with output.progress_bars():
        record = open_record_or_raw(file, rate=rate, unit=unit)
        chosen, _ = choose_channel(record, channel)
        described = [_described(each, record.source) for each in record.channels]
    if chosen.blank:
        chosen.read()  # which says why it cannot be read
    rows = [row for row, _ in described]
    warnings = [
        *record.warnings,
        *(warning for _, said in described for warning in said),
        *(w for c in record.channels for w in reading_warnings(record, c)),
    ]
    if chosen.clock.rate is None:
        warnings.append(f"{file} does not give its sample rate. Give it with --rate HZ.")
    if chosen.unit is None and not chosen.clock.held:
        warnings.append(
            f"{file} gives no unit for {chosen.name}. Give it with --unit, as in --unit mV."
        )
    if gapped := [f"{row['missing']} in {row['name']}" for row in rows if row["missing"]]:
        warnings.append(f"{file} has missing samples: {', '.join(gapped)}.")
    warnings = list(dict.fromkeys(warnings))
    output.print_warnings(warnings)
    if as_json:
        output.print_json(
            {
                "format": FORMAT,
                "file": record.source,
                "kind": record.kind,
                "channel": chosen.name,
                "channels": rows,
                "beats": None if record.beats is None else len(record.beats),
                "notes": record.notes,
                "warnings": warnings,
            }
        )
        return
    output.say(f"{record.source}: {record.kind}", bold=True)
    for note in record.notes:
        output.say(note)
    output.print_table(_HEADER, list(map(_cells, rows, record.channels)))
    if len(rows) > 1 and not chosen.clock.held:
        output.say(f"As an input, it gives channel {chosen.name}. --channel picks another.")


def _described(channel: "Channel", source: str) -> tuple[dict[str, Any], list[str]]:
    """The values as they stand in the file, in its own unit, and any warning about them."""
    import numpy as np

    from hansim.signals.channels import without_overrange

    parts: Iterable[np.ndarray] = ()
    said = [f"{source}: channel {channel.name} has no range or no samples."] * channel.blank
    if channel.part and not channel.blank:
        firsts = range(0, channel.count, _AT_ONCE)
        parts = (channel.part(first, min(first + _AT_ONCE, channel.count)) for first in firsts)
    elif not channel.blank:
        parts = [channel.read()]
    slots = None if channel.blank else channel.clock.slots
    samples = missing = 0 if slots is None else int(slots[-1]) + 1 - len(slots)
    ends: list[float] = []
    for part in parts:
        values, marked = without_overrange(part, channel, source)
        known = values[np.isfinite(values)]
        samples, missing = samples + len(values), missing + len(values) - len(known)
        ends += [float(known.min()), float(known.max())] if len(known) else []
        said += marked
    row = {
        "name": channel.name,
        "unit": channel.unit,
        "samples": samples,
        "rate_hz": None if channel.clock.held else channel.clock.rate,
        "start_s": channel.clock.start,
        "min": min(ends, default=None),
        "max": max(ends, default=None),
        "missing": missing,
    }
    return row, said


def _cells(row: dict[str, Any], channel: "Channel") -> list[str]:
    def shown(value: float | None, unit: str = "") -> str:
        return "?" if value is None else format_quantity(value, unit, 6)

    rate = row["rate_hz"]
    length = rate and row["samples"] / rate / (1 + channel.clock.paired)
    if (stamps := channel.clock.stamps) is not None and channel.clock.held:
        length, pace = float(stamps[-1] - stamps[0]), "changes only"
    else:
        pace = shown(rate, "Hz") + ("" if stamps is None else " (mean)")
    return [
        row["name"],
        row["unit"] or "?",
        f"{row['samples']:,}",
        pace,
        shown(row["start_s"], "s"),
        shown(length, "s"),
        shown(row["min"]),
        shown(row["max"]),
        str(row["missing"]),
    ]

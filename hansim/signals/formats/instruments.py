"""The settings that scopes, generators and recorders write above or beside their numbers."""

import contextlib
import re
from dataclasses import dataclass, field

from hansim.base.errors import InputError
from hansim.base.units import parse_quantity
from hansim.signals.formats.cells import number
from hansim.signals.formats.headings import (
    SECONDS_PER,
    Heading,
    folded,
    known_unit,
    opensignals_devices,
    setting_number,
    settings_in,
)
from hansim.signals.formats.table import Table

_RATE_KEY = re.compile(r"(sampl(e|ing)(rate|freq|frequency)|fs|rate|clock)(hz)?")
_STEP_KEY = re.compile(r"(sampl(e|ing)(interval|period)|xincrement|xinc|tinc|deltax|dt)s?")
_LENGTH_KEYS = ("recordlength", "numberofdatapoints", "size", "points")


@dataclass
class Settings:
    """What a file says of its table. Columns are counted among those that hold numbers."""

    headings: list[Heading]
    signal_columns: list[int]
    kind: str = "text"
    rate: float | None = None
    start: float = 0.0
    length: int | None = None
    sensors: dict[int, str] = field(default_factory=dict)
    envelopes: set[int] = field(default_factory=set)


def read_settings(table: Table) -> Settings:
    """All that the lines around a table add to it."""
    layout = table.layout
    settings = Settings(list(layout.headings), list(range(len(layout.columns))))
    keys = settings_in([*layout.preamble, *next(iter(layout.margins.values()), [])])
    settings.rate = _stated_rate(keys)
    settings.length = int(setting_number(keys, *_LENGTH_KEYS) or 0) or None
    _apply_stated_unit(settings, keys)
    _apply_tektronix(settings, table, keys)
    _apply_rigol(settings, table, keys)
    _apply_opensignals(settings, table)
    if "clock" in keys and not any(heading.name for heading in layout.headings):
        settings.kind = "ArbExpress CSV"
        settings.headings[0] = Heading("waveform")
        settings.signal_columns = [0]  # the others are markers
    return settings


def _stated_rate(keys: dict[str, list[str]]) -> float | None:
    for key, values in keys.items():
        is_rate = bool(_RATE_KEY.fullmatch(key))
        if not is_rate and not _STEP_KEY.fullmatch(key):
            continue
        unit = values[1] if values[1:] and re.fullmatch(r"[kM]?Hz|[mun]?s", values[1]) else ""
        text = re.sub(r"(?i)hertz|sa(mples)?/s(ec)?", "Hz", values[0]) + unit
        with contextlib.suppress(InputError):
            value = number(text)
            if value is None:
                value = parse_quantity(text.replace(",", "."), "Hz" if is_rate else "s")
            if 1e-15 < value < 1e15:
                return value if is_rate else float(f"{1 / value:.15g}")
    return None


def _apply_stated_unit(settings: Settings, keys: dict[str, list[str]]) -> None:
    stated = next((keys[k] for k in ("verticalunits", "yunits", "unit", "units") if k in keys), [])
    units = {unit for cell in stated if (unit := known_unit(cell)) and unit not in SECONDS_PER}
    if len(units) != 1:
        return
    for n, heading in enumerate(settings.headings):
        first_of_several = n == 0 and len(settings.headings) > 1
        if not heading.unit and not first_of_several and folded(heading.name) != "time":
            settings.headings[n] = Heading(heading.name, next(iter(units)))


def _apply_tektronix(settings: Settings, table: Table, keys: dict[str, list[str]]) -> None:
    if "recordlength" in keys and "sampleinterval" in keys:
        settings.kind = "Tektronix CSV"
    columns = table.layout.columns
    for first, rows in table.layout.margins.items():
        if first + 3 not in columns or first + 4 not in columns:
            continue
        block = settings_in(rows)
        n = columns.index(first + 4)
        name = block.get("source", [""])[0]
        settings.headings[n - 1] = Heading("time", "s")
        settings.headings[n] = Heading(name, known_unit(block.get("verticalunits", [""])[0]))
        if name.lower().startswith("glitch") or block.get("ptfmt", [""])[0].upper() == "ENV":
            settings.envelopes.add(n)
    for n, heading in enumerate(settings.headings):
        if "peakdetect" in folded(heading.name):
            settings.envelopes.add(n)


def _apply_rigol(settings: Settings, table: Table, keys: dict[str, list[str]]) -> None:
    layout = table.layout
    rows = [row for row in layout.preamble if any(row)]
    if "channeldata" in keys:
        settings.kind = "Rigol CSV"
        for n, name in enumerate(keys["channeldata"][: len(settings.headings) - 1], start=1):
            settings.headings[n] = Heading(name, settings.headings[n].unit)
    # The first column counts samples, and the time of the first and the step stand to the right.
    above = dict(zip(map(folded, rows[-2]), rows[-1], strict=False)) if len(rows) > 1 else {}
    timing = {key: [cell] for key, cell in above.items()} | keys
    step = setting_number(timing, "increment", "tinc")
    if step and step > 1e-15:
        settings.kind = "Rigol CSV"
        settings.rate = float(f"{1 / step:.15g}")
        settings.start = setting_number(timing, "start", "t0") or 0.0
    elif rows[-2:] and folded(rows[-2:][0][0]) == "xaxis":
        settings.kind = "Keysight CSV"


def _apply_opensignals(settings: Settings, table: Table) -> None:
    devices = opensignals_devices(table.head)
    names = [str(name) for device in devices for name in device["column"]]
    if len(names) != len(settings.headings):
        return
    settings.kind = "OpenSignals text"
    settings.headings = [Heading(name) for name in names]
    settings.rate = setting_number({"rate": [str(devices[0].get("sampling rate"))]}, "rate")
    settings.signal_columns = []
    end = 0
    for device in devices:
        # Each device's analog channels come last, after its counter and its digital pins.
        end += len(device["column"])
        analog = range(max(0, end - len(device["label"])), end)
        settings.signal_columns.extend(analog)
        settings.sensors.update(zip(analog, map(str, device.get("sensor") or []), strict=False))

"""Read tolerances and specs from a TOML file."""

from pathlib import Path
from typing import NamedTuple

from hansim.base.errors import InputError
from hansim.base.tomlfile import dotted_items, read_toml

_EXAMPLE = 'Put names and values in straight quotes, as in "R*" = "2%".'


class Entry(NamedTuple):
    """A tolerance or a spec as it was written. `place` begins any message about it."""

    name: str
    text: str
    place: str = ""


class ToleranceFile(NamedTuple):
    tolerances: list[Entry]
    specs: list[Entry]


def read_tolerance_file(path: Path) -> ToleranceFile:
    file = read_toml(path, "a list of tolerances", _EXAMPLE)
    data = file.data

    def place(written: str) -> str:
        return f"{file.place(written)}: "

    table = data.pop("tolerances", {})
    if not isinstance(table, dict):
        raise InputError(f"{place('tolerances')}Write [tolerances], and then one part a line.")
    # TOML puts a key that follows a table's heading inside that table.
    specs = data.pop("specs", None) or table.pop("specs", [])
    specs = [specs] if isinstance(specs, str) else specs
    if not (isinstance(specs, list) and all(isinstance(spec, str) for spec in specs)):
        raise InputError(f'{place("specs")}Write specs as a list: specs = ["snr_db>=60"].')
    entries = [Entry(name, str(value), place(name)) for name, value in dotted_items(data | table)]
    if not entries and not specs:
        raise InputError(f"{path} holds no tolerances. {_EXAMPLE}")
    return ToleranceFile(entries, [Entry("", spec, place(spec)) for spec in specs])

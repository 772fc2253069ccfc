"""Read tolerances and specs from a TOML file."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from hansim.base.errors import InputError
from hansim.base.textfile import read_text, reading

_FORMAT = 1
_MOST_BYTES = 1 << 20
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
    with reading(path):
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"{path} is over 1 MB, too large to be a list of tolerances.")
    text = read_text(path).replace("\u00a0", " ")
    try:
        data = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_EXAMPLE}") from None
    if (version := data.pop("format", _FORMAT)) != _FORMAT:
        raise InputError(f"{path} is in format {version!r}, and this hansim reads {_FORMAT}.")

    def place(written: str) -> str:
        wanted = re.compile(rf"^[^#]*(?<![\w.]){re.escape(written)}(?![\w*])")
        lines = (n for n, line in enumerate(text.split("\n"), 1) if wanted.search(line))
        return f"{path}, line {line}: " if (line := next(lines, 0)) else f"{path}: "

    table = data.pop("tolerances", {})
    if not isinstance(table, dict):
        raise InputError(f"{place('tolerances')}Write [tolerances], and then one part a line.")
    # TOML puts a key that follows a table's heading inside that table.
    specs = data.pop("specs", None) or table.pop("specs", [])
    specs = [specs] if isinstance(specs, str) else specs
    if not (isinstance(specs, list) and all(isinstance(spec, str) for spec in specs)):
        raise InputError(f'{place("specs")}Write specs as a list: specs = ["snr_db>=60"].')
    entries = [Entry(name, str(value), place(name)) for name, value in _flat(data | table)]
    if not entries and not specs:
        raise InputError(f"{path} holds no tolerances. {_EXAMPLE}")
    return ToleranceFile(entries, [Entry("", spec, place(spec)) for spec in specs])


def _flat(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads U1.vos without quotes as a table within a table."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value

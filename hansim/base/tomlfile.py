"""Read a user's TOML file, and find the line that a message about it should name."""

import itertools
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hansim.base.errors import InputError
from hansim.base.textfile import read_text, reading

_FORMAT = 1
_MOST_BYTES = 1 << 20


@dataclass(frozen=True)
class TomlFile:
    path: Path
    text: str
    data: dict[str, Any]

    def place(self, written: str, table: str = "") -> str:
        """The file, and the first line that has `written`, from the heading of a `table` on."""
        lines = list(enumerate(self.text.split("\n"), 1))
        if table:
            heading = re.compile(rf"""\s*\[*\s*["']?{re.escape(table)}["']?\s*[].=]""")
            lines = list(itertools.dropwhile(lambda line: not heading.match(line[1]), lines))
        wanted = re.compile(rf"^[^#]*(?<![\w.]){re.escape(written)}(?![\w*])")
        found = [number for number, line in lines if wanted.search(line)]
        if table:
            found += [number for number, _ in lines[:1]]
        return f"{self.path}, line {found[0]}" if found else str(self.path)


def read_toml(path: Path, holds: str, example: str) -> TomlFile:
    """It is meant to be what `holds` says, and `example` is a sentence on how to write that."""
    with reading(path):
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"{path} is over 1 MB, too large to be {holds}.")
    text = read_text(path).replace("\u00a0", " ")
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. {example}") from None
    if (version := data.pop("format", _FORMAT)) != _FORMAT:
        raise InputError(f"{path} is in format {version!r}, and this hansim reads {_FORMAT}.")
    return TomlFile(path, text, data)


def dotted_items(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads U1.vos without quotes as a table within a table."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from dotted_items(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value

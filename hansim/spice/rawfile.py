"""Read ngspice's binary raw files, whole or a piece at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from hansim.core.errors import InputError, suggest

_PIECE_BYTES = 16_000_000


@dataclass(frozen=True)
class RawPlot:
    """One analysis in a raw file. `names[0]` is its scale, such as time, where it has one."""

    path: Path
    analysis: str
    names: tuple[str, ...]
    points: int
    is_complex: bool
    offset: int

    @property
    def row_bytes(self) -> int:
        return len(self.names) * (16 if self.is_complex else 8)

    def read(self, *names: str, first: int = 0, count: int | None = None) -> list[np.ndarray]:
        """One array for each name: `count` rows, or all, from row `first` on."""
        columns = [self._column(name) for name in names]
        count = self.points - first if count is None else min(count, self.points - first)
        rows = np.fromfile(
            self.path,
            np.complex128 if self.is_complex else np.float64,
            count * len(self.names),
            offset=self.offset + first * self.row_bytes,
        ).reshape(count, len(self.names))
        return [rows[:, column].copy() for column in columns]

    def pieces(self, *names: str, overlap: int = 0) -> Iterator[list[np.ndarray]]:
        """The same in bounded memory. Each piece repeats `overlap` rows of the one before."""
        stride = max(1, _PIECE_BYTES // self.row_bytes)
        for first in range(0, max(1, self.points - overlap), stride):
            yield self.read(*names, first=first, count=stride + overlap)

    def _column(self, name: str) -> int:
        if name.lower() not in self.names:
            raise InputError(f"{self.path} has no vector {name}. {suggest(name, self.names)}")
        return self.names.index(name.lower())


def read_raw(path: Path) -> list[RawPlot]:
    """The analyses in a raw file. Only their headers are read now."""
    plots = []
    size = path.stat().st_size
    with path.open("rb") as file:
        while file.tell() < size:
            plot = _read_header(path, file)
            end = plot.offset + plot.points * plot.row_bytes
            # An aborted run leaves its rows under a header that claims none.
            if plot.points == 0 or end > size:
                rows = (size - plot.offset) // plot.row_bytes
                raise InputError(
                    f"{path} is unfinished: its header counts {plot.points} rows, and it holds "
                    f"{rows}. Run the simulation to its end."
                )
            plots.append(plot)
            file.seek(end)
    return plots


def _read_header(path: Path, file: BinaryIO) -> RawPlot:
    """The header's lines differ between versions, so read them by key."""
    fields: dict[str, str] = {}
    names: list[str] = []
    while line := file.readline(65536).decode("utf-8", "replace"):
        key, _, value = line.partition(":")
        if key == "Binary" and names and fields.get("No. Points", "").isdecimal():
            return RawPlot(
                path,
                fields.get("Plotname", ""),
                tuple(names),
                int(fields["No. Points"]),
                "complex" in fields.get("Flags", ""),
                file.tell(),
            )
        if "Variables" not in fields:
            fields[key] = value.strip()
        elif line[0].isspace() and len(line.split()) >= 3:
            names.append(line.split()[1].lower())
        else:
            break
    raise InputError(f"{path} is not a binary raw file of ngspice.")

"""What a netlist's own analyses gave, and its form on disk."""

import copy
import csv
import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from hansim.base.arguments import user_path
from hansim.base.folder import (
    Contents,
    csv_table,
    is_plain_name,
    json_text,
    write_folder,
    written_files,
)
from hansim.spice.deck import DECK_FILE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Vectors: TypeAlias = Mapping[str, np.ndarray]

FORMAT = 1
_FIELDS = ("format", "title", "analyses", "final", "measurements", "warnings", "changes")


@dataclass(frozen=True, eq=False)
class NetlistResult:
    """What a netlist's own analyses gave, as `run_netlist` returns it.

    Attributes:
        title: The netlist's first line.
        analyses: For each of op, dc, ac, noise and tran that ran, its vectors by name, in SI units,
            with the swept one first.
        final: Each vector's last value.
        measurements: The values of the netlist's .meas lines.
        warnings: Sentences on whatever may make it mislead.
        changes: What was done to the netlist without bearing on the result.

    Example:
        >>> result = hansim.run_netlist("Half\\nV1 in 0 2\\nR1 in out 1k\\nR2 out 0 1k\\n.op")
        >>> round(result.final["v(out)"], 6)
        1.0
    """

    title: str
    analyses: Mapping[str, Vectors] = field(repr=False)
    final: Mapping[str, float]
    measurements: Mapping[str, float]
    warnings: tuple[str, ...]
    changes: tuple[str, ...] = field(repr=False)
    _details: Mapping[str, Any] = field(repr=False)
    _files: Mapping[str, bytes] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The contents of result.json.

        Example:
            >>> result = hansim.run_netlist("Half\\nV1 in 0 2\\nR1 in out 1k\\nR2 out 0 1k\\n.op")
            >>> result.to_dict()["title"]
            'Half'
        """
        analyses = [
            {"name": name, "points": len(next(iter(vectors.values()))), "vectors": list(vectors)}
            for name, vectors in self.analyses.items()
        ]
        return {
            "format": FORMAT,
            "title": self.title,
            "analyses": analyses,
            "final": dict(self.final),
            "measurements": dict(self.measurements),
            "warnings": list(self.warnings),
            "changes": list(self.changes),
            **copy.deepcopy(dict(self._details)),
        }

    def plot(self, name: str | None = None) -> "Figure":
        """The figure of one analysis, for matplotlib.

        Args:
            name: Such as "ac". By default, the last analysis.

        Example:
            >>> result = hansim.run_netlist("Half\\nV1 in 0 2\\nR1 in out 1k\\nR2 out 0 1k\\n.op")
            >>> figure = result.plot("op")
        """
        from hansim.report.netlist import plot_analysis

        return plot_analysis(self, name)

    def _repr_html_(self) -> str:
        from hansim.report.netlist import netlist_inline

        return netlist_inline(self)

    def save(self, folder: str | Path) -> None:
        """Write a CSV file and a figure for each analysis, the deck, and a report.

        Args:
            folder: It is made if need be. Only files that hansim put there are replaced.

        Example:
            >>> result = hansim.run_netlist("Half\\nV1 in 0 2\\nR1 in out 1k\\nR2 out 0 1k\\n.op")
            >>> result.save("out")
        """
        from hansim.report.netlist import report_files

        tables = {f"{name}.csv": _table(vectors) for name, vectors in self.analyses.items()}
        summary = {"result.json": json_text(self.to_dict()).encode()}
        write_folder(user_path(folder), {**self._files, **tables, **report_files(self), **summary})


def _table(vectors: Vectors) -> Contents:
    columns = {}
    for name, values in vectors.items():
        if np.iscomplexobj(values):
            columns[f"{name}_magnitude"] = np.abs(values)
            columns[f"{name}_phase_deg"] = np.angle(values, deg=True)
        else:
            columns[{"time": "time_s", "frequency": "frequency_hz"}.get(name, name)] = values
    return csv_table(list(columns), list(columns.values()))


def restored_analyses(folder: Path, summary: Mapping[str, Any]) -> NetlistResult:
    """The result with this result.json, from the CSV files beside it."""
    tables = {each["name"]: f"{each['name']}.csv" for each in summary["analyses"]}
    if not all(map(is_plain_name, tables.values())):
        raise ValueError("an analysis has the name of a folder")
    analyses = {
        each["name"]: _vectors(folder / tables[each["name"]], each) for each in summary["analyses"]
    }
    made = {"result.json", "report.html", *tables.values(), *(f"{name}.png" for name in tables)}
    return NetlistResult(
        summary["title"],
        analyses,
        summary["final"],
        summary["measurements"],
        tuple(summary["warnings"]),
        tuple(summary["changes"]),
        {key: value for key, value in summary.items() if key not in _FIELDS},
        {
            name: (folder / name).read_bytes()
            for name in sorted({DECK_FILE, *written_files(folder)} - made)
        },
    )


def _vectors(path: Path, listed: Mapping[str, Any]) -> Vectors:
    with path.open(encoding="utf-8-sig", newline="") as file:
        header, first = next(csv.reader(file), []), file.readline()
        rows = (
            np.loadtxt(itertools.chain([first], file), delimiter=",", ndmin=2)
            if first
            else np.empty((0, 0))
        )
    if rows.shape != (listed["points"], len(header)):
        raise ValueError(f"{path.name} has been cut or changed")
    columns, vectors = list(zip(header, rows.T, strict=True)), {}
    for name in listed["vectors"]:
        _, vectors[name] = columns.pop(0)
        if columns and columns[0][0].endswith("_phase_deg"):
            vectors[name] = vectors[name] * np.exp(1j * np.radians(columns.pop(0)[1]))
    return vectors

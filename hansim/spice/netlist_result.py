"""What a netlist's own analyses gave, and its form on disk."""

import copy
import csv
import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from hansim.base.arguments import user_path
from hansim.base.folder import csv_table, is_plain_name, json_text, write_folder, written_files
from hansim.base.writing import Contents
from hansim.spice.deck import DECK_FILE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Vectors: TypeAlias = Mapping[str, np.ndarray]

FORMAT = 1
_FIELDS = ("format", "title", "analyses", "final", "measurements", "warnings", "changes", "checks",
           "settings", "steps")  # fmt: skip
_OF_A_STEP = ("settings", "analyses", "final", "measurements", "warnings", "checks")


@dataclass(frozen=True, eq=False)
class NetlistResult:
    """The result of `run_netlist`: the data from each of a netlist's analyses.

    Attributes:
        title: The netlist's first line.
        analyses: For each of op, dc, ac, noise and tran that ran, its vectors (voltages, currents
            and so on) by name, in SI units. The swept one, such as time, comes first.
        final: Each vector's last value.
        measurements: The values of the netlist's .meas lines and, after a noise analysis,
            `inoise_total` and `onoise_total`.
        warnings: Messages about anything that may make the result misleading.
        changes: Notes on the edits that hansim made to its copy of the netlist, and that do not
            affect the result.
        checks: Notes on the repeat runs that confirmed the result; none by default.
        settings: For a netlist with .step lines, the stepped parameters' values in this step; none
            by default.
        steps: For a netlist with .step lines, the result of each step; none by default. The other
            attributes, except `warnings`, then describe the first step.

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
    checks: tuple[str, ...] = field(default=(), repr=False)
    settings: Mapping[str, float] = field(default_factory=dict, repr=False)
    steps: tuple["NetlistResult", ...] = field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the dict that `save` writes as result.json.

        Example:
            >>> result = hansim.run_netlist("Half\\nV1 in 0 2\\nR1 in out 1k\\nR2 out 0 1k\\n.op")
            >>> result.to_dict()["title"]
            'Half'
        """
        analyses = [
            {"name": name, "points": len(next(iter(vectors.values()))), "vectors": list(vectors)}
            for name, vectors in self.analyses.items()
        ]
        steps = [step.to_dict() for step in self.steps]
        added = {
            "checks": list(self.checks),
            "settings": dict(self.settings),
            "steps": [{key: step[key] for key in _OF_A_STEP if key in step} for step in steps],
        }
        return {
            "format": FORMAT,
            "title": self.title,
            "analyses": analyses,
            "final": dict(self.final),
            "measurements": dict(self.measurements),
            "warnings": list(self.warnings),
            "changes": list(self.changes),
            **{key: value for key, value in added.items() if value},
            **copy.deepcopy(dict(self._details)),
        }

    def plot(self, name: str | None = None) -> "Figure":
        """Plot one analysis, and return the matplotlib figure.

        Args:
            name: The analysis, such as "ac". By default, the last one.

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
        """Write a CSV file and a figure for each analysis, the netlist that ran, and a report.

        Args:
            folder: The folder to write into. It is created if missing, and only files that hansim
                wrote there are replaced.

        Example:
            >>> result = hansim.run_netlist("Half\\nV1 in 0 2\\nR1 in out 1k\\nR2 out 0 1k\\n.op")
            >>> result.save("out")
        """
        from hansim.report.netlist import report_files

        tables = {
            _table_name(name, number): _table(vectors)
            for number, step in enumerate(self.steps or [self], 1)
            for name, vectors in step.analyses.items()
        }
        summary = {"result.json": json_text(self.to_dict()).encode()}
        write_folder(user_path(folder), {**self._files, **tables, **report_files(self), **summary})


def step_label(settings: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={value:.6g}" for name, value in settings.items())


def _table_name(analysis: str, step: int) -> str:
    return f"{analysis}.csv" if step == 1 else f"{analysis}-step{step}.csv"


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
    made = {"result.json", "report.html"}

    def restored(own: Mapping[str, Any], step: int) -> NetlistResult:
        tables = {each["name"]: _table_name(each["name"], step) for each in own["analyses"]}
        if not all(map(is_plain_name, tables.values())):
            raise ValueError("an analysis has the name of a folder")
        made.update(tables.values(), (f"{name}.png" for name in tables))
        return NetlistResult(
            summary["title"],
            {
                each["name"]: _vectors(folder / tables[each["name"]], each)
                for each in own["analyses"]
            },
            own["final"],
            own["measurements"],
            tuple(own["warnings"]),
            tuple(summary["changes"]),
            {key: value for key, value in summary.items() if key not in _FIELDS},
            {},
            tuple(own.get("checks", ())),
            own.get("settings", {}),
        )

    whole = restored(summary, 1)
    steps = tuple(restored(own, step) for step, own in enumerate(summary.get("steps", ()), 1))
    others = sorted({DECK_FILE, *written_files(folder)} - made - {"measurements.png"})
    files = {name: (folder / name).read_bytes() for name in others}
    return replace(whole, _files=files, steps=steps)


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

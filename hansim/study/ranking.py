"""What a comparison gives, and which of its rows are the best."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from hansim.base.arguments import user_path
from hansim.base.folder import json_text, write_folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Row: TypeAlias = dict[str, Any]

COSTS = {"raw": "bit_rate", "coded": "coded_bit_rate"}
RANKING_FILES = ("result.json", "rows.csv", "report.html")


@dataclass(frozen=True, eq=False, repr=False)
class Ranking:
    """Systems side by side. `summary` is the contents of result.json."""

    summary: dict[str, Any]

    @property
    def rows(self) -> list[Row]:
        """One for each setting of each system, with its `system`, `params` and `metrics`."""
        return self.summary["rows"]

    def to_dict(self) -> dict[str, Any]:
        """A copy of `summary`."""
        return copy.deepcopy(self.summary)

    def plot(self, name: str | None = None) -> "Figure":
        """Fidelity against the "raw" bit rate, which is the default, or the "coded" one."""
        from hansim.report.compare import plot_ranking

        return plot_ranking(self.summary, name or "raw")

    def save(self, folder: str | Path) -> None:
        """Write the rows, the figures and a report into a folder."""
        from hansim.report.compare import ranking_files

        files = {**ranking_files(self.summary), "result.json": json_text(self.summary).encode()}
        write_folder(user_path(folder), files)

    def _repr_html_(self) -> str:
        from hansim.report.compare import ranking_inline

        return ranking_inline(self.summary)

    def __repr__(self) -> str:
        return f"<Ranking of {', '.join(self.summary['systems'])}: {len(self.rows)} rows>"


def unbeaten(rows: Sequence[Row], cost: str) -> list[Row]:
    """The rows that no other matches in PRDN for fewer bits, from the cheapest up."""
    best: list[Row] = []
    for row in sorted((row for row in rows if cost in row["metrics"]), key=_by(cost)):
        if not best or row["metrics"]["prdn_percent"] < best[-1]["metrics"]["prdn_percent"]:
            best.append(row)
    return best


def cheapest(rows: Sequence[Row], systems: Sequence[str], cost: str) -> dict[str, Row | None]:
    """For each system, the cheapest row that meets the specs, if there is one."""
    good = sorted((row for row in rows if row["meets"]), key=_by(cost))
    return {name: next((row for row in good if row["system"] == name), None) for name in systems}


def _by(cost: str) -> Any:
    return lambda row: (row["metrics"].get(cost, math.inf), row["metrics"]["prdn_percent"])

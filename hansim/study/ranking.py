"""What a comparison gives, and which of its rows are the best."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from hansim.base.arguments import user_path
from hansim.base.folder import json_text, write_folder
from hansim.model.energy import TOTAL

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Row: TypeAlias = dict[str, Any]

COSTS = {"raw": "bit_rate", "coded": "coded_bit_rate"}
# Only a row that has supplies and sends bits has this cost.
POWER_COST = TOTAL
RANKING_FILES = ("result.json", "rows.csv", "report.html")


@dataclass(frozen=True, eq=False, repr=False)
class Ranking:
    """The result of `compare`: the scores of each system at each setting that was tried.

    Attributes:
        summary: The whole comparison as a dict, as saved in result.json.

    Example:
        >>> ranking = hansim.compare(hansim.example_ecg().window(0, 1), hansim.Pcm(bits=9))
        >>> ranking.rows[0]["knobs"]
        {'sample_rate': 100.0, 'bits': 9}
    """

    summary: dict[str, Any]

    @property
    def rows(self) -> list[Row]:
        """The table's rows: a dict for each setting, with its `system`, `params` and `metrics`."""
        return self.summary["rows"]

    def to_dict(self) -> dict[str, Any]:
        """Return a copy of `summary`: the dict that is saved as result.json.

        Example:
            >>> ranking = hansim.compare(hansim.example_ecg().window(0, 1), hansim.Pcm(bits=9))
            >>> ranking.to_dict()["systems"]
            ['pcm']
        """
        return copy.deepcopy(self.summary)

    def plot(self, name: str | None = None) -> "Figure":
        """Plot fidelity against bit rate or power, and return the matplotlib figure.

        Args:
            name: What to plot against: "raw" (the default) for the bit rate, "coded" for the bit
                rate after lossless compression, or "power".

        Example:
            >>> ranking = hansim.compare(hansim.example_ecg().window(0, 1), hansim.Pcm(bits=9))
            >>> figure = ranking.plot("coded")
        """
        from hansim.report.compare import plot_ranking

        return plot_ranking(self.summary, name or "raw")

    def save(self, folder: str | Path) -> None:
        """Write the rows, the figures and a report into a folder, for `load_result`.

        Args:
            folder: The folder to write into. It is created if missing, and only files that hansim
                wrote there are replaced.

        Example:
            >>> ranking = hansim.compare(hansim.example_ecg().window(0, 1), hansim.Pcm(bits=9))
            >>> ranking.save("out")
        """
        from hansim.report.compare import ranking_files

        files = {**ranking_files(self.summary), "result.json": json_text(self.summary).encode()}
        write_folder(user_path(folder), files)

    def _repr_html_(self) -> str:
        from hansim.report.compare import ranking_inline

        return ranking_inline(self.summary)

    def __repr__(self) -> str:
        return f"<Ranking of {', '.join(self.summary['systems'])}: {len(self.rows)} rows>"


def unbeaten(rows: Sequence[Row], cost: str) -> list[Row]:
    """The rows that no other matches in PRDN at a lower cost, from the cheapest up."""
    best: list[Row] = []
    for row in sorted((row for row in rows if cost in row["metrics"]), key=_by(cost)):
        if not best or row["metrics"]["prdn_percent"] < best[-1]["metrics"]["prdn_percent"]:
            best.append(row)
    return best


def cheapest(rows: Sequence[Row], systems: Sequence[str], cost: str) -> dict[str, Row | None]:
    """For each system, the cheapest row that meets the specs, if there is one."""
    good = sorted((row for row in rows if row["meets"]), key=_by(cost))
    return {name: next((row for row in good if row["system"] == name), None) for name in systems}


def cheapest_within(rows: Sequence[Row], cost: str, prdn: float) -> list[Row]:
    """Each system's cheapest row of that PRDN or better, from the cheapest up."""
    best: dict[str, Row] = {}
    for row in sorted((row for row in rows if cost in row["metrics"]), key=_by(cost)):
        if row["metrics"]["prdn_percent"] <= prdn:
            best.setdefault(row["system"], row)
    return list(best.values())


def _by(cost: str) -> Any:
    return lambda row: (row["metrics"].get(cost, math.inf), row["metrics"]["prdn_percent"])


def restored_ranking(summary: dict[str, Any]) -> Ranking:
    """The ranking with this result.json."""
    if missing := [key for key in ("rows", "systems", "failed", "specs") if key not in summary]:
        raise KeyError(missing[0])
    return Ranking(summary)

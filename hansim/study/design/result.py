"""What a search for a design found, and its form on disk."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hansim.base.arguments import user_path
from hansim.base.folder import json_text, write_folder, written_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
_REPORT_FILES = ("result.json", "report.html", "cost-against-yield.png")
DESIGN_FILES = (*_REPORT_FILES, "bom.csv", "tolerances.toml", "design.cir", "design.toml")


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """The result of `design`: the parts that it chose, or the nearest miss if none would do.

    Attributes:
        summary: A dict, as saved in result.json. It says whether a design was `found`, and gives
            its `params`, `tolerances`, `cost` and `yield`.

    Example:
        >>> half = "Half\\nV1 in 0 2\\nR1 in out 1k\\nR2 out 0 1k\\n.op"
        >>> hansim.design(half, specs="v(out)=1±10%", runs=20).summary["found"]
        True
    """

    summary: Mapping[str, Any]
    _files: Mapping[str, bytes]

    def to_dict(self) -> dict[str, Any]:
        """Return a copy of `summary`: the dict that is saved as result.json.

        Example:
            >>> half = "Half\\nV1 in 0 2\\nR1 in out 1k\\nR2 out 0 1k\\n.op"
            >>> hansim.design(half, specs="v(out)=1±10%", runs=20).to_dict()["kind"]
            'design'
        """
        return copy.deepcopy(dict(self.summary))

    def plot(self) -> "Figure":
        """Plot cost against yield, and return the matplotlib figure.

        Example:
            >>> half = "Half\\nV1 in 0 2\\nR1 in out 1k\\nR2 out 0 1k\\n.op"
            >>> figure = hansim.design(half, specs="v(out)=1±10%", runs=20).plot()
        """
        from hansim.report.design import plot_design

        return plot_design(self.summary)

    def save(self, folder: str | Path) -> None:
        """Write the bill of materials, the new circuit and a report. `load_result` reads them.

        Args:
            folder: The folder to write into. It is created if missing, and only files that hansim
                wrote there are replaced.

        Example:
            >>> half = "Half\\nV1 in 0 2\\nR1 in out 1k\\nR2 out 0 1k\\n.op"
            >>> hansim.design(half, specs="v(out)=1±10%", runs=20).save("out")
        """
        from hansim.report.design import design_page

        # result.json goes last, so that a folder which has it is complete.
        files = {**self._files, **design_page(self.summary).files()}
        write_folder(user_path(folder), files | {"result.json": json_text(self.summary).encode()})

    def _repr_html_(self) -> str:
        from hansim.report.design import design_page

        return design_page(self.summary).inline()

    def __repr__(self) -> str:
        from hansim.report.design_words import title, verdict

        return f"<{title(self.summary)}. {verdict(self.summary)[0]}>"


def restored_design(folder: Path, summary: Mapping[str, Any]) -> Design:
    names = sorted(written_files(folder) - set(_REPORT_FILES))
    return Design(summary, {name: (folder / name).read_bytes() for name in names})

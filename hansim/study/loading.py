"""Open a result's folder, whichever kind of result it holds."""

from pathlib import Path
from typing import Any

from hansim.base.arguments import user_path
from hansim.base.errors import InputError
from hansim.model.result import Result
from hansim.model.storage import RESULT_FILES, opening, restored, tried, unpack
from hansim.spice.netlist_result import restored_analyses
from hansim.study.design.result import restored_design
from hansim.study.first_release import migrated_arrays
from hansim.study.ranking import restored_ranking


def load_result(folder: str | Path) -> Result | Any:
    """Read back a saved `Result`, `NetlistResult`, `Ranking`, `Design` or result of `check`.

    Args:
        folder: The folder that the result was saved in.

    Example:
        >>> result = hansim.Pcm().run(hansim.example_ecg().window(0, 1), "ideal")
        >>> result.save("out")
        >>> hansim.load_result("out").metrics == result.metrics
        True
    """
    folder = user_path(folder)
    folder = folder.parent if folder.name in RESULT_FILES else folder
    with opening(folder, "result") as summary:
        if summary.get("kind") == "design":
            return tried(restored_design(folder, summary))
        if summary.get("kind") == "check":
            from hansim.standards.check import restored_check

            return tried(restored_check(folder, summary))
        if "kind" in summary and "runs" in summary:
            raise InputError(f"{folder} holds a study. Open it with hansim.load_study.")
        if "params" in summary and "system" in summary:
            stored = unpack(folder / "arrays.npz")
            stored = stored if "netlists" in stored else migrated_arrays(summary, stored)
            return tried(restored(folder, summary, stored))
        if "analyses" in summary:
            return tried(restored_analyses(folder, summary))
        return tried(restored_ranking(summary))

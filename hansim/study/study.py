"""What a Monte-Carlo study, a sweep or a sensitivity study gives, and its form on disk."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hansim.base.arguments import require_count, user_path
from hansim.base.compiled import Array
from hansim.base.folder import json_text, require_writable, write_folder
from hansim.base.parameters import units_of
from hansim.base.writing import Contents
from hansim.model.experiment import Experiment
from hansim.model.result import FORMAT
from hansim.model.storage import opening, pack, tried, unpack
from hansim.study import answers
from hansim.study.boards import RECORD, Board, Outcome
from hansim.study.journal import JOURNAL_FILE, Journal, read_journal
from hansim.study.session import STUDY_FILES, Session, nominal_findings
from hansim.study.stored import rebuilt, stored_form
from hansim.study.table import Table, column_of, csv_header, csv_rows, texts

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The result of `monte_carlo`, `sensitivity` or `sweep`: many runs of one system.

    Attributes:
        table: Each run's parameters and metrics, as a dict of columns, so
            `pandas.DataFrame(study.table)` works. It is saved as runs.csv.
        summary: A dict, as saved in result.json: the yield, the statistics, and which parts matter
            most.

    Example:
        >>> ecg = hansim.example_ecg().window(0, 1)
        >>> study = hansim.sweep(hansim.Pcm(), ecg, {"bits": [6, 8]})
        >>> study.summary["runs"], study.table["bits"]
        (2, array([6, 8]))
    """

    table: Table
    summary: Mapping[str, Any]
    # What was studied, by its record. A study that was loaded makes that again for a replay.
    _experiments: Mapping[str, Experiment]
    # What study.npz holds of it.
    _stored: Mapping[str, Any]
    _seeds: Sequence[int]
    _journal: Journal

    def to_dict(self) -> dict[str, Any]:
        """Return a copy of `summary`: the dict that is saved as result.json.

        Example:
            >>> ecg = hansim.example_ecg().window(0, 1)
            >>> study = hansim.sweep(hansim.Pcm(), ecg, {"bits": [6, 8]})
            >>> study.to_dict()["kind"]
            'sweep'
        """
        return copy.deepcopy(dict(self.summary))

    def plot(self, name: str | None = None) -> "Figure":
        """Draw one of the report's figures, and return it as a matplotlib figure.

        Args:
            name: The name of a PNG file that `save` writes, or of any metric. By default, the first
                figure.

        Example:
            >>> ecg = hansim.example_ecg().window(0, 1)
            >>> study = hansim.sweep(hansim.Pcm(), ecg, {"bits": [6, 8]})
            >>> figure = study.plot("snr_db")
        """
        from hansim.report.study_charts import plot_study

        return plot_study(self.summary, self.table, name)

    def replay(self, run: int, engine: str = "spice", condition: int | None = None) -> Any:
        """Repeat one run of the study, and return its full result, with waveforms.

        That is a `Result`, or a `NetlistResult` for a plain netlist. If it ran in ngspice, saving
        it also writes the netlist that ran.

        Args:
            run: The run's number, counted from 0.
            engine: "spice", which is the default, "fast" or "ideal".
            condition: Which of the study's `conditions` to run in, counted from 0. By default, the
                first in which this run failed, or else the first of all.

        Example:
            >>> ecg = hansim.example_ecg().window(0, 1)
            >>> study = hansim.sweep(hansim.Pcm(), ecg, {"bits": [6, 8]})
            >>> study.replay(1, "fast").params["bits"]
            8
        """
        summary = self.summary
        conditions = [row["settings"] for row in summary.get("conditions", ())] or [{}]
        each = len(conditions)
        require_count("The run to replay", run, 0, len(self._seeds) // each - 1)
        if condition is None:
            passed = self.table.get("passed", np.ones(len(self._seeds)))
            condition = int(passed[run * each : (run + 1) * each].argmin())
        require_count("The condition", condition, 0, each - 1)
        row = run * each + condition
        names = summary.get("tolerances") or [n for axis in summary["vary"] for n in axis["names"]]
        settings = {name: self.table[column_of(name, self.table)].item(row) for name in names}
        nominal_seed = summary["seed"] if "nominal" in summary else None
        board = Board(settings | conditions[condition], engine, int(self._seeds[row]))
        experiments = self._experiments or rebuilt(
            self._stored, summary["params"], self._journal.identity
        )
        return replayed(experiments, board, nominal_seed, summary.get("redesigning", ()))

    def save(self, folder: str | Path) -> None:
        """Write the table, the figures and the report into a folder, for `load_study`.

        Args:
            folder: The folder to write into. It is created if missing, and only files that hansim
                wrote there are replaced.

        Example:
            >>> ecg = hansim.example_ecg().window(0, 1)
            >>> study = hansim.sweep(hansim.Pcm(), ecg, {"bits": [6, 8]})
            >>> study.save("out")
        """
        folder = user_path(folder)
        require_writable(folder, STUDY_FILES)
        with self._journal.kept_in(folder):
            self._write(folder)

    def _write(self, folder: Path) -> None:
        from hansim.report.study import study_files

        columns = [(n, c.tolist() if c.dtype == object else c) for n, c in self.table.items()]
        stored = {"table": columns, "seeds": np.array(self._seeds), **self._stored}
        files: dict[str, Contents] = {
            **study_files(self.summary, self.table),
            "runs.csv": [csv_header(self.table), *csv_rows(self.table)],
            "study.npz": pack(stored),
            # It goes last, so that a folder which has it is complete.
            "result.json": json_text(self.summary).encode(),
        }
        write_folder(folder, files)

    def _repr_html_(self) -> str:
        from hansim.report.study import study_inline

        return study_inline(self.summary, self.table)

    def __repr__(self) -> str:
        from hansim.report.study_sentences import title, verdict

        return f"<Study: {title(self.summary)}. {verdict(self.summary)[0]}>"


def finished(
    session: Session,
    table: Table,
    outcomes: Sequence[Outcome],
    metrics: Mapping[str, Array],
    found: Mapping[str, Any],
    seeds: Sequence[int],
) -> Study:
    """The study, written to the session's folder if it has one. `found` is its kind's answers."""
    experiment, identity = session.plan.experiment, session.journal.identity
    each = len(found.get("conditions", ())) or 1
    boards = [outcomes[first : first + each] for first in range(0, len(outcomes), each)]
    notes = [*session.notes, *answers.trouble_warnings(outcomes, each)]
    reasons = ((row // each, o.reason) for row, o in enumerate(outcomes) if o.reason)
    summary = {
        "format": FORMAT,
        **{key: identity[key] for key in ("kind", "system", "engine", "seed")},
        "runs": len(boards),
        "failed": sum(any(outcome.reason for outcome in board) for board in boards),
        "flagged": sum(any(outcome.warnings for outcome in board) for board in boards),
        "resumed": session.resumed,
        **found,
        **({"redesigning": list(session.plan.redesigning)} if "conditions" in found else {}),
        "headline": session.headline(metrics),
        "metrics": answers.statistics(metrics),
        "failures": answers.grouped(reasons),
        "warnings": list(dict.fromkeys(notes)),
        "params": experiment.params,
        "units": units_of(experiment),
        "input": experiment.input(),
        "versions": identity["versions"],
    }
    experiments = session.plan.experiments
    study = Study(table, summary, experiments, stored_form(experiments), seeds, session.journal)
    if session.folder:
        study._write(session.folder)
    return study


def replayed(
    experiments: Mapping[str, Experiment],
    board: Board,
    nominal_seed: int | None,
    redesigning: Sequence[str] = (),
) -> Any:
    """One board in full. With a `nominal_seed`, it is judged against the board as designed, which
    has those of its settings that are `redesigning`."""
    settings = dict(board.settings)
    experiment = experiments[settings.pop(RECORD) if "" not in experiments else ""]
    experiment = experiment.with_params({k: settings.pop(k) for k in redesigning if k in settings})
    experiment.require(board.engine, board.seed)
    nominal = None
    if nominal_seed is not None:
        found = nominal_findings(experiment, board.engine, nominal_seed)
        nominal = experiment.as_nominal(nominal_seed, found)
    return experiment.with_params(settings).replay(board.engine, board.seed, nominal)


def load_study(folder: str | Path) -> Study:
    """Read back a `Study` that was saved by `Study.save` or by a study's `out` argument.

    Args:
        folder: The folder that the study was saved in.

    Example:
        >>> ecg = hansim.example_ecg().window(0, 1)
        >>> _ = hansim.sweep(hansim.Pcm(), ecg, {"bits": [6, 8]}, out="out")
        >>> hansim.load_study("out").summary["runs"]
        2
    """
    folder = user_path(folder)
    folder = folder.parent if folder.name in STUDY_FILES else folder
    with opening(folder, "study") as summary:
        stored, journal = unpack(folder / "study.npz"), read_journal(folder / JOURNAL_FILE)
        if journal is None:
            raise EOFError(JOURNAL_FILE)
        table = {n: texts(c) if isinstance(c, tuple) else c for n, c in stored.pop("table")}
        seeds = stored.pop("seeds")
        return tried(Study(table, summary, {}, stored, seeds, journal))

"""What a Monte-Carlo study, a sweep or a sensitivity study gives, and its form on disk."""

import copy
import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hansim.base.arguments import (
    require_count,
    user_path,
)
from hansim.base.compiled import Array
from hansim.base.errors import InputError
from hansim.base.folder import Contents, json_text, require_writable, write_folder
from hansim.model.result import Result
from hansim.model.storage import pack, unpack
from hansim.model.system import System, require_runnable
from hansim.signals.signal import Signal
from hansim.study import answers
from hansim.study.boards import Bench, Board, Outcome
from hansim.study.journal import JOURNAL_FILE, Journal, read_journal
from hansim.study.session import STUDY_FILES, Session, nominal_result
from hansim.study.table import Table, column_of, csv_header, csv_rows, texts
from hansim.systems.registry import SYSTEMS, system_class

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Many runs of one system.

    `table` holds the columns of runs.csv as arrays, so `pandas.DataFrame(study.table)` works.
    `summary` is the contents of result.json: the yield, the statistics and the rankings.
    """

    table: Table
    summary: Mapping[str, Any]
    # None if the study was loaded, and its system cannot be made from parameters alone.
    _system: System | None
    _signal: Signal
    _seeds: Sequence[int]
    _journal: Journal

    def to_dict(self) -> dict[str, Any]:
        """A copy of `summary`."""
        return copy.deepcopy(dict(self.summary))

    def plot(self, name: str | None = None) -> "Figure":
        """A figure by the name of its PNG file, or any metric's. By default, the first."""
        from hansim.report.study_charts import plot_study

        return plot_study(self.summary, self.table, name)

    def replay(self, run: int, engine: str = "spice") -> Result:
        """One run again, alone and in full. In ngspice, the result that it saves has its deck."""
        require_count("The run to replay", run, 0, len(self._seeds) - 1)
        if self._system is None:
            raise InputError(
                "This study ran a netlist that is not stored with it. Call the study again with "
                "the same `out`, which runs nothing twice, and replay from what that returns."
            )
        summary = self.summary
        names = summary.get("tolerances") or [n for axis in summary["vary"] for n in axis["names"]]
        settings = {name: self.table[column_of(name, self.table)].item(run) for name in names}
        nominal_seed = summary["seed"] if "nominal" in summary else None
        board = Board(settings, engine, int(self._seeds[run]))
        return replayed(self._system, self._signal, board, nominal_seed)

    def save(self, folder: str | Path) -> None:
        """Write the table, the figures and the report into a folder, for `load_study`."""
        folder = user_path(folder)
        require_writable(folder, STUDY_FILES)
        with self._journal.kept_in(folder):
            self._write(folder)

    def _write(self, folder: Path) -> None:
        from hansim.report.study import study_files

        columns = [(n, c.tolist() if c.dtype == object else c) for n, c in self.table.items()]
        stored = {"table": columns, "seeds": np.array(self._seeds), "signal": _packed(self._signal)}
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
    plan, identity, signal = session.plan, session.journal.identity, session.plan.signal
    notes = [*session.notes, *answers.trouble_warnings(outcomes)]
    summary = {
        "format": FORMAT,
        **{key: identity[key] for key in ("kind", "system", "engine", "seed")},
        "runs": len(outcomes),
        "failed": sum(bool(outcome.reason) for outcome in outcomes),
        "flagged": sum(bool(outcome.warnings) for outcome in outcomes),
        "resumed": session.resumed,
        **found,
        "metrics": answers.statistics(metrics),
        "failures": answers.grouped((run, o.reason) for run, o in enumerate(outcomes) if o.reason),
        "warnings": list(dict.fromkeys(notes)),
        "params": plan.system.params,
        "units": {name: p.unit for name, p in plan.system.describe().items() if p.unit},
        "input": {"source": signal.source, "channel": signal.name}
        | {"start_s": signal.start, "duration_s": signal.duration},
        "versions": identity["versions"],
    }
    study = Study(table, summary, plan.system, signal, seeds, session.journal)
    if session.folder:
        study._write(session.folder)
    return study


def replayed(system: System, signal: Signal, board: Board, nominal_seed: int | None) -> Result:
    """One board in full. With a `nominal_seed`, it is judged against the board as designed."""
    require_runnable(system, signal, board.engine, board.seed)
    bench = Bench(system, signal, timeout=0)
    if nominal_seed is not None:
        bench = replace(bench, nominal=nominal_result(bench, board.engine, nominal_seed))
    return bench.result(board, brief=False)


def load_study(folder: str | Path) -> Study:
    """The study that `Study.save`, `out` or `--out` wrote into a folder."""
    folder = user_path(folder)
    folder = folder.parent if folder.name in STUDY_FILES else folder
    try:
        summary = json.loads((folder / "result.json").read_text("utf-8-sig"))
        if summary["format"] > FORMAT:
            raise InputError(f"{folder} was written by a later hansim. Upgrade hansim.")
        stored, journal = unpack(folder / "study.npz"), read_journal(folder / JOURNAL_FILE)
        if journal is None:
            raise EOFError(JOURNAL_FILE)
        table = {n: texts(c) if isinstance(c, tuple) else c for n, c in stored["table"]}
        system = _rebuilt(summary["params"], journal.identity)
        return Study(table, summary, system, _unpacked(stored["signal"]), stored["seeds"], journal)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{folder} does not hold a whole study ({error}). Give the folder that `--out` or "
            "`save` wrote. If the study was stopped, run it again to finish it."
        ) from None


def _rebuilt(params: Mapping[str, Any], identity: Mapping[str, Any]) -> System | None:
    if identity["system"] not in SYSTEMS or identity["circuit"]:
        return None
    return system_class(identity["system"])().with_params(params)


def _packed(signal: Signal) -> list[tuple[str, Any]]:
    values = {field.name: getattr(signal, field.name) for field in fields(signal)}
    return list((values | {"_record": signal._record and _packed(signal._record)}).items())


def _unpacked(stored: Sequence[tuple[str, Any]]) -> Signal:
    values = dict(stored)
    values["_record"] = values["_record"] and _unpacked(values["_record"])
    return Signal(**values)

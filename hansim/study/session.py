"""A study while it runs: its bench, its journal and its workers."""

import math
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from hansim.base import progress
from hansim.base.arguments import user_path
from hansim.base.errors import CircuitError, InputError, SimulatorError
from hansim.base.findings import Findings, Headline
from hansim.base.folder import require_writable, write_folder
from hansim.base.inputs import keeping_inputs
from hansim.base.parallel import core_count, using_cores
from hansim.base.writing import append_whole
from hansim.model.experiment import CHECKED, Experiment
from hansim.signals.record_files import record_files
from hansim.study import cluster
from hansim.study.backlog import Backlog
from hansim.study.boards import RECORD, Bench, Board, Outcome, outcome_of
from hansim.study.first_release import usual_headline
from hansim.study.identity import identity
from hansim.study.journal import NOMINAL, Journal, mixed_study, writing
from hansim.study.local import run_locally
from hansim.study.plan import Plan
from hansim.study.table import build_table, csv_header, csv_rows, metric_columns

STUDY_FILES = ("runs.csv", "result.json", "report.html", "study.npz")
_LEAST_TIMEOUT_SECONDS, _TIMEOUT_IN_NOMINAL_RUNS = 300.0, 30


class Session:
    """Runs boards, except those that the journal already holds."""

    def __init__(self, plan: Plan, journal: Journal, client: Any) -> None:
        self.plan, self.journal, self._client = plan, journal, client
        self.folder = None if plan.out is None else user_path(plan.out)
        timeout = plan.timeout or max(e.most_seconds() for e in plan.experiments.values())
        records = {(name,): Bench(each, timeout) for name, each in plan.records.items()}
        self.bench = Bench(
            plan.experiment, timeout, choose=(RECORD,) if records else (), variants=records
        )
        self._nominals: dict[str, Findings] = {}
        self.resumed = 0
        self._paces: dict[str, float | None] = {}
        self.notes: list[str] = []
        self.headlines: Mapping[str, Headline] = {}

    def run_nominal(self) -> Mapping[str, float]:
        """The metrics of the board as designed. Every later board is judged against it."""
        plan, began = self.plan, time.monotonic()
        self._nominals = {
            name: nominal_findings(experiment, plan.engine, plan.seed)
            for name, experiment in plan.experiments.items()
        }
        found = next(iter(self._nominals.values()))
        allowed = _LEAST_TIMEOUT_SECONDS + _TIMEOUT_IN_NOMINAL_RUNS * (time.monotonic() - began)
        nominal, timeout = plan.experiment.as_nominal(plan.seed, found), plan.timeout or allowed
        again = () if plan.engine == "spice" else (Board({}, plan.engine, plan.seed),)
        conditions = {tuple(at[k] for k in plan.redesigning): at for at in plan.conditions}
        variants = {key: self._variant(at, timeout) for key, at in conditions.items() if key}
        self.bench = Bench(
            plan.experiment, timeout, nominal, again, choose=plan.redesigning, variants=variants
        )
        earlier = self.journal.outcomes.get(NOMINAL)
        if earlier is None:
            self.journal.add({NOMINAL: outcome_of(found.metrics)})
        elif not _alike(earlier.metrics, found.metrics):
            raise mixed_study(self.folder, "The nominal circuit now gives other results")
        self.journal.mark(found.headlines)
        self.headlines = found.headlines
        self.notes += found.warnings
        newer = [name for name in found.metrics if earlier and name not in earlier.metrics]
        if newer:
            self.notes.append(
                f"The boards that an earlier release ran have no {', '.join(newer)}. For those, "
                "begin again in another folder."
            )
        return {name: value for name, value in found.metrics.items() if name not in newer}

    def _variant(self, condition: Mapping[str, Any], timeout: float) -> Bench:
        """The bench of a condition that is a design of its own."""
        plan, given = self.plan, self._nominal_on(condition)
        experiment, found = plan.design_for(condition), given
        where = ", ".join(f"{name} = {condition[name]}" for name in plan.redesigning)
        if experiment is not plan.records.get(condition.get(RECORD, "")):
            try:
                found = experiment.evaluate(plan.engine, plan.seed, None)
            except (InputError, SimulatorError) as error:
                self.notes.append(f"With {where}, even the nominal board fails. {error}")
                return Bench(experiment, timeout)
        said = next(iter(self._nominals.values())).warnings
        self.notes += [f"With {where}: {text}" for text in found.warnings if text not in said]
        # A board fails for want of any metric that the design has as it was given.
        found = replace(found, metrics={**given.metrics, **found.metrics})
        return Bench(experiment, timeout, experiment.as_nominal(plan.seed, found))

    def _nominal_on(self, condition: Mapping[str, Any]) -> Findings:
        return self._nominals.get(condition.get(RECORD, "")) or next(iter(self._nominals.values()))

    def nominal_in(self, condition: Mapping[str, Any]) -> Mapping[str, float]:
        """The metrics of the board as it was given, on that condition's record."""
        return self._nominal_on(condition).metrics

    @property
    def redesigns_quickly(self) -> bool:
        """Not on an engine that calibrates in ngspice, as it must again for values far away."""
        calibrates = "calibration" in self._nominal_on({}).details
        return self.plan.experiment.is_quick(self.plan.engine) and not calibrates

    def headline(self, metrics: Collection[str]) -> list[str]:
        """Those of the metrics that a reader wants first."""
        return [name for name in metrics if name in self.journal.headline] or usual_headline(
            metrics
        )

    def warm_up(self, boards: Sequence[Board]) -> None:
        """Let the engine calibrate for boards like these now, once and on all cores."""
        self.bench = replace(self.bench, warm_ups=tuple(boards))
        if not self._client:
            self.bench.warm_up()

    def run_table(
        self, parts: Mapping[str, NDArray[Any]], seeds: Sequence[int], each: int = 1
    ) -> list[Outcome]:
        """The study's own rows, `each` to a board. runs.csv grows as they end."""

        def board(run: int) -> Board:
            return Board(parts_of_run(parts, run), self.plan.engine, seeds[run])

        keys = [board(run).key for run in range(len(seeds))]
        self.resumed = sum(key in self.journal.outcomes for key in keys) // each
        show = self._live_table(parts, keys, each) if self.folder else None
        return self._run(self.bench, keys, board, f"{len(keys):,} runs", show)

    def run_more(self, boards: Sequence[Board], label: str) -> list[Outcome]:
        """Boards beside the table, all on one engine."""
        bench = self.bench
        if boards and boards[0].engine != self.plan.engine:
            bench = replace(
                bench, timeout=max(bench.timeout, self.plan.experiment.most_seconds()), warm_ups=()
            )
        return self._run(bench, [board.key for board in boards], boards.__getitem__, label)

    def _run(
        self,
        bench: Bench,
        keys: Sequence[str],
        board: Callable[[int], Board],
        label: str,
        show: Callable[[Sequence[str]], None] | None = None,
    ) -> list[Outcome]:
        known = self.journal.outcomes
        wanted = {key: number for number, key in enumerate(keys) if key not in known}
        if not wanted:
            return [known[key] for key in keys]
        engine, already = board(0).engine, len(known)
        with progress.task(label) as advance:

            def record(boards: Sequence[Board], outcomes: Sequence[Outcome]) -> None:
                ended = {b.key: outcome for b, outcome in zip(boards, outcomes, strict=True)}
                self.journal.add(ended)
                if show:
                    show(list(ended))
                advance((len(known) - already) / len(wanted))

            backlog = Backlog(wanted.values(), board, record, self._paces.get(engine))
            if self._client:
                cluster.run_on_cluster(bench, backlog, self._client, engine)
            else:
                run_locally(bench, backlog, core_count(), engine in ("spice", CHECKED))
        self.notes += backlog.notes
        self._paces[engine] = backlog.seconds_each
        return [known[key] for key in keys]

    def _live_table(
        self, parts: Mapping[str, NDArray[Any]], keys: Sequence[str], each: int
    ) -> Callable[[Sequence[str]], None]:
        """Start runs.csv from the journal, and give the function that appends runs to it."""
        assert self.folder
        folder, known = self.folder, self.journal.outcomes
        run_of = {key: run for run, key in enumerate(keys)}
        names: list[str] = []

        def show(ended: Sequence[str]) -> None:
            widens = any(set(o) - set(names) for o in {known[key].names for key in ended})
            if afresh := widens or not ended:
                ended = [key for key in keys if key in known]
            outcomes = [known[key] for key in ended]
            metrics = metric_columns(outcomes, names)
            names[:] = metrics
            rows = [run_of[key] for key in ended]
            table = build_table(rows, parts, outcomes, metrics, each=each)
            if afresh:
                write_folder(folder, {"runs.csv": [csv_header(table), *csv_rows(table)]})
                return
            with writing(folder):
                append_whole(folder / "runs.csv", csv_rows(table))

        # A study that is complete keeps its files until the new ones are ready.
        if self.resumed * each < len(keys):
            show([])
        return show


@contextmanager
def running(plan: Plan, kind: str, design: Mapping[str, Any]) -> Iterator[Session]:
    """A session for the plan. `design` is whatever else decides which boards it runs."""
    same = identity(plan.experiment, plan.engine, plan.seed)
    if plan.records:
        same["input"] = {name: each.identity()["input"] for name, each in plan.records.items()}
    journal = Journal({"kind": kind, **same, **design})
    with ExitStack() as stack:
        client = None if plan.scheduler is None else cluster.connect(plan.scheduler, stack)
        if plan.out is not None:
            folder = user_path(plan.out)
            sources = [(each.input() or {}).get("source", "") for each in plan.experiments.values()]
            stack.enter_context(keeping_inputs(f for each in sources for f in record_files(each)))
            require_writable(folder, STUDY_FILES)
            stack.enter_context(journal.kept_in(folder))
        # BLAS's own threads would fight the workers, and change the last digit of a sum.
        stack.enter_context(threadpool_limits(1))
        stack.enter_context(using_cores(plan.jobs))
        yield Session(plan, journal, client)


def nominal_findings(experiment: Experiment, engine: str, seed: int) -> Findings:
    try:
        return experiment.evaluate(engine, seed, None)
    except CircuitError as error:
        raise CircuitError(f"The design fails even with nominal parts. {error}") from None


def parts_of_run(parts: Mapping[str, NDArray[Any]], run: int) -> dict[str, Any]:
    return {name: values.item(run) for name, values in parts.items()}


def _alike(old: Mapping[str, float], new: Mapping[str, float]) -> bool:
    return old.keys() <= new.keys() and all(
        math.isclose(old[name], new[name], rel_tol=1e-6, abs_tol=1e-12) for name in old
    )

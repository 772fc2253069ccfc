"""Run one board, wherever that happens, and keep only its numbers."""

import functools
import hashlib
import math
import pickle
import shutil
import tempfile
from array import array
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from hansim.base import progress
from hansim.base.errors import HansimError, InputError, SimulatorError
from hansim.base.findings import Findings
from hansim.base.parallel import on_one_core, stop_if_cancelled
from hansim.base.usercode import pickled
from hansim.base.wording import Spelling, option, spelled, spelling
from hansim.model.experiment import Experiment
from hansim.model.scale import Nominal
from hansim.spice.executable import ngspice_version

# Among a board's settings, this one names its record.
RECORD = "input"
TIMED_OUT = "The run timed out"
_FULL_DISK_BYTES = 50e6
# TimeoutError is an OSError.
_FAILURES = (SimulatorError, OSError, ArithmeticError, ValueError)


class Board(NamedTuple):
    """One run that is wanted: the settings that differ from the design's, and how to run it."""

    settings: Mapping[str, Any]
    engine: str
    seed: int

    @property
    def key(self) -> str:
        return hashlib.blake2b(repr(tuple(self)).encode(), digest_size=10).hexdigest()


class Outcome(NamedTuple):
    """A run's metrics, or the `reason` that it has none.

    A failure is not `final` if the machine may be to blame. A resumed study tries it again.
    `headline` names the metrics that a reader wants first.
    """

    names: tuple[str, ...] = ()
    values: Sequence[float] = ()
    reason: str = ""
    warnings: tuple[str, ...] = ()
    final: bool = True
    headline: tuple[str, ...] = ()

    @property
    def metrics(self) -> dict[str, float]:
        return dict(zip(self.names, self.values, strict=True))


def outcome_of(
    metrics: Mapping[str, float], warnings: Iterable[str] = (), headline: Iterable[str] = ()
) -> Outcome:
    """An outcome that takes little memory: runs share their tuples of names."""
    names, values = _shared(tuple(metrics)), array("d", metrics.values())
    return Outcome(names, values, "", tuple(warnings), headline=_shared(tuple(headline)))


@functools.lru_cache(maxsize=64)
def _shared(names: tuple[str, ...]) -> tuple[str, ...]:
    return names


@dataclass(frozen=True, eq=False)
class Bench:
    """All that the runs of one study share. It is sent to each worker once.

    Without a `nominal`, each board is a design of its own. The `warm_ups` are run once in each
    process and thrown away. A board whose settings `choose` one of the `variants`, such as a
    record's, runs on that bench.
    """

    experiment: Experiment
    timeout: float
    nominal: Nominal | None = None
    warm_ups: tuple[Board, ...] = ()
    words: Spelling = field(default_factory=spelling)
    choose: tuple[str, ...] = ()
    variants: Mapping[tuple[Any, ...], "Bench"] = field(default_factory=dict)

    def findings(self, board: Board) -> Findings:
        bench, settings = self._place(board)
        experiment = bench.experiment.with_params(settings)
        return experiment.evaluate(board.engine, board.seed, bench.nominal)

    def _place(self, board: Board) -> tuple["Bench", Mapping[str, Any]]:
        """Its bench, and the settings that this does not have already."""
        if not self.choose:
            return self, board.settings
        settings = dict(board.settings)
        return self.variants.get(tuple(settings.pop(k, None) for k in self.choose), self), settings

    def pickled(self) -> bytes:
        return pickled(self, self.experiment.classes())

    def warm_up(self) -> None:
        """Import, compile and calibrate now, so that no board is timed out for that."""
        for board in self.warm_ups:
            with suppress(InputError, SimulatorError):
                self.findings(board)

    def outcomes(self, boards: Sequence[Board]) -> list[Outcome]:
        """They share a thread, until one outlasts the timeout and is left behind in it."""
        found: list[Outcome] = []

        def run_the_rest() -> None:
            for board in boards[len(found) :]:
                outcome = self._outcome(board)
                stop_if_cancelled()
                found.append(outcome)

        with progress.listening(None), spelled(self.words):
            if boards[1:] and self.experiment.is_quicker_together(boards[0].engine):
                # If they cannot be run together, each runs alone, and only the culprit fails.
                with suppress(*_FAILURES):
                    return on_one_core(lambda: self._together(boards), self.timeout)
            while len(found) < len(boards):
                try:
                    on_one_core(run_the_rest, self.timeout, found)
                except TimeoutError:
                    late = f"{TIMED_OUT} after {self.timeout:.3g} s."
                    found.append(
                        Outcome(reason=f"{late} Allow more with {option('timeout')}.", final=False)
                    )
        return found

    def _together(self, boards: Sequence[Board]) -> list[Outcome]:
        places, outcomes = [self._place(board) for board in boards], {}
        for bench in dict.fromkeys(bench for bench, _ in places):
            own = [k for k, place in enumerate(places) if place[0] is bench]
            made = [(bench.experiment.with_params(places[k][1]), boards[k].seed) for k in own]
            found = bench.experiment.evaluate_all(made, boards[0].engine, bench.nominal)
            for k, each in zip(own, found, strict=True):
                outcomes[k] = (
                    _failure(each) if isinstance(each, Exception) else bench._numbers(each)
                )
        return [outcomes[k] for k in range(len(boards))]

    def _outcome(self, board: Board) -> Outcome:
        try:
            return self._place(board)[0]._numbers(self.findings(board))
        except _FAILURES as error:
            return _failure(error)

    def _numbers(self, found: Findings) -> Outcome:
        converged = found.solver is None or found.solver.converged is not False
        usual = self.nominal.warnings if self.nominal and converged else ()
        return outcome_of(
            found.metrics, (w for w in found.warnings if w not in usual), found.headlines
        )


def _failure(error: Exception) -> Outcome:
    if isinstance(error, InputError):
        if isinstance(error.__cause__, ImportError):  # no board's fault
            raise SimulatorError(
                f"The study cannot go on. {error} Import it at the top of your file, so that "
                "it travels with the block, or install it where the boards run."
            ) from None
        return Outcome(reason=str(error))
    if isinstance(error, SimulatorError | OSError):
        _require_a_sound_machine(error)
        return Outcome(reason=str(error), final=False)
    return Outcome(reason=f"{type(error).__name__}: {error}", final=False)


def unpickled_bench(data: bytes) -> Bench:
    """In another process: the bench, ready for its first board."""
    try:
        bench: Bench = pickle.loads(data)
    except ImportError as error:
        raise SimulatorError(f"A worker lacks a package ({error}). Install it there.") from None
    on_one_core(bench.warm_up, math.inf)
    return bench


def _require_a_sound_machine(error: HansimError | OSError) -> None:
    """Stop the study if the fault is not the board's, since every run would fail alike."""
    if isinstance(error, OSError):
        raise SimulatorError(f"The study cannot go on: {error}. Mend that, and run it again.")
    ngspice_version()
    scratch = Path(tempfile.gettempdir())
    if shutil.disk_usage(scratch).free < _FULL_DISK_BYTES:
        raise SimulatorError(
            f"ngspice has no room for its files in {scratch}. Free some space, or name another "
            "folder in TMPDIR, and run the study again."
        )

"""Run one board, wherever that happens, and keep only its numbers."""

import functools
import hashlib
import math
import shutil
import tempfile
from array import array
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from hansim.base import progress
from hansim.base.errors import HansimError, InputError, SimulatorError
from hansim.base.parallel import on_one_core
from hansim.model.job import Job
from hansim.model.result import Result
from hansim.model.system import System, run_job
from hansim.signals.signal import Signal
from hansim.spice.executable import ngspice_version

TIMED_OUT = "The run timed out"
_FULL_DISK_BYTES = 50e6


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
    """

    names: tuple[str, ...] = ()
    values: Sequence[float] = ()
    reason: str = ""
    warnings: tuple[str, ...] = ()
    final: bool = True

    @property
    def metrics(self) -> dict[str, float]:
        return dict(zip(self.names, self.values, strict=True))


def measured(metrics: Mapping[str, float], warnings: Iterable[str] = ()) -> Outcome:
    """An outcome that takes little memory: runs share one tuple of names."""
    return Outcome(_shared(tuple(metrics)), array("d", metrics.values()), "", tuple(warnings))


@functools.lru_cache(maxsize=64)
def _shared(names: tuple[str, ...]) -> tuple[str, ...]:
    return names


@dataclass(frozen=True, eq=False)
class Bench:
    """All that the runs of one study share. It is sent to each worker once.

    Without a `nominal` result, each board is a design of its own. `rehearsals` are run once in
    each process and thrown away.
    """

    system: System
    signal: Signal
    timeout: float
    nominal: Result | None = None
    rehearsals: tuple[Board, ...] = ()

    def result(self, board: Board, brief: bool = True) -> Result:
        system = self.system.with_params(board.settings)
        job = Job(system.name, board.engine, system.params, board.seed)
        return run_job(system, self.signal, replace(job, nominal=self.nominal, brief=brief))

    def rehearse(self) -> None:
        """Import, compile and calibrate now, so that no board is timed out for that."""
        for board in self.rehearsals:
            with suppress(InputError, SimulatorError):
                self.result(board)

    def warmed_up(self) -> "Bench":
        on_one_core(self.rehearse, math.inf)
        return self

    def outcomes(self, boards: Iterable[Board]) -> list[Outcome]:
        with progress.listening(None):
            return [self._outcome(board) for board in boards]

    def _outcome(self, board: Board) -> Outcome:
        try:
            result = on_one_core(lambda: self.result(board), self.timeout)
        except TimeoutError:
            reason = f"{TIMED_OUT} after {self.timeout:.3g} s. Allow more with --timeout."
            return Outcome(reason=reason, final=False)
        except InputError as error:
            return Outcome(reason=str(error))
        except (SimulatorError, OSError) as error:
            _require_a_sound_machine(error)
            return Outcome(reason=str(error), final=False)
        except (ArithmeticError, ValueError) as error:
            return Outcome(reason=f"{type(error).__name__}: {error}", final=False)
        usual = self.nominal.warnings if self.nominal and _converged(result) else ()
        return measured(result.metrics, (text for text in result.warnings if text not in usual))


def _converged(result: Result) -> bool:
    return result.solver is None or result.solver.converged is not False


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

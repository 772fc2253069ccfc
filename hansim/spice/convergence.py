"""Tell the circuit's error from the solver's, and tighten the solver until its share is small.

Two runs with the same score may both be wrong, so it is their waveforms that are compared.
"""

import functools
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import SimulatorError
from hansim.base.parallel import in_parallel
from hansim.base.units import decibels
from hansim.model.job import Job
from hansim.model.result import SolverCheck
from hansim.spice.deck import SolverSettings
from hansim.spice.executable import ngspice_version

_Run = TypeVar("_Run")
_MARGIN_DB = 10.0
_NEGLIGIBLE_DB = -120.0
_STANDS_OUT_DB = 3.0
_LOOSENINGS = (30, 1000)


def is_converged(floor_db: float, error_db: float) -> bool:
    return floor_db <= error_db - _MARGIN_DB or floor_db < _NEGLIGIBLE_DB


def solve(
    job: Job,
    ladder: Sequence[SolverSettings],
    whole: Callable[[SolverSettings], tuple[_Run, float]],
    excerpt: Callable[[SolverSettings], Array],
    worst_part: Callable[[_Run, SolverSettings], tuple[Array, Array]] | None = None,
) -> _Run:
    """The whole run at the loosest settings on the ladder that converge. Sets `job.solver`.

    `whole` gives a run and its E in dB. `excerpt` gives the error waveform of a short, busy span,
    in volts, always at the same times. The ladder's last rung serves only to check the one before.
    `worst_part` gives a whole run's error around its peak, and that span's at other settings.
    """
    job.details["versions"]["ngspice"] = ngspice_version()
    if job.params["accuracy"] == "draft":
        job.solver = SolverCheck(None, None, str(ladder[0]))
        job.warnings.append("accuracy=draft skips the solver check: E may be the solver's own.")
        return whole(ladder[0])[0]

    errors = functools.cache(lambda rung: excerpt(ladder[rung]))

    def floor_at(rung: int) -> float:
        return _level(errors(rung) - errors(rung + 1))

    def floor_of(run: _Run, error_db: float, rung: int) -> float:
        """A solver may misplace one edge in thousands, and the excerpt may hold none of them."""
        floor_db = floor_at(rung)
        stands_out = error_db > _level(errors(rung)) + _STANDS_OUT_DB
        if worst_part and stands_out and is_converged(floor_db, error_db):
            loose, tight = map(_level, worst_part(run, ladder[rung + 1]))
            return max(floor_db, error_db) if loose > tight + 2 * _STANDS_OUT_DB else floor_db
        return floor_db

    first: list[tuple[_Run, float]] = []
    in_parallel([lambda: first.append(whole(ladder[0])), lambda: floor_at(0)])
    (run, error_db), rung = first.pop(), 0
    floor_db = floor_of(run, error_db, 0)
    limit = "the tightest settings that hansim tries"
    for tighter in range(1, len(ladder) - 1):
        if is_converged(floor_db, error_db):
            break
        try:
            # Climbing on the excerpt spares whole runs that could not converge either.
            last = tighter == len(ladder) - 2
            if last or is_converged(floor_at(tighter), _level(errors(tighter))):
                floor_at(tighter)
                found = whole(ladder[tighter])
                floor_db, (run, error_db), rung = floor_of(*found, tighter), found, tighter
        except SimulatorError as error:
            limit = f"the limit of what ngspice could run ({str(error).splitlines()[0]})"
            break

    job.solver = SolverCheck(floor_db, is_converged(floor_db, error_db), str(ladder[rung]))
    if not job.solver.converged:
        job.warnings.append(
            f"Not converged: at {limit}, the solver floor is {floor_db:.1f} dB and E is "
            f"{error_db:.1f} dB. E is the solver's error, and not the circuit's."
        )
    return run


def stalled(error: SimulatorError) -> bool:
    """Whether ngspice will always fail so, and not through the machine's fault."""
    return "timestep too small" in str(error).lower()


def with_looser_retries(
    job: Job, ladder: Sequence[SolverSettings], attempt: Callable[[list[SolverSettings]], _Run]
) -> _Run:
    """Some models stall the solver at tight tolerances. They get looser ones, checked as ever."""
    try:
        return attempt(list(ladder))
    except SimulatorError as error:
        failure = error
    for factor in _LOOSENINGS:
        if not stalled(failure):
            break
        try:
            run = attempt([_loosened(rung, factor) for rung in ladder])
        except SimulatorError as error:
            failure = error
        else:
            job.warnings.append(
                f"ngspice stalled on this circuit at the usual tolerances, so they were made "
                f"{factor} times looser."
            )
            return run
    raise failure


def _loosened(rung: SolverSettings, factor: float) -> SolverSettings:
    options = re.sub(r"(?<=reltol=)\S+", lambda old: f"{factor * float(old[0]):g}", rung.options)
    return replace(rung, options=f"{options} abstol={factor * 1e-12:g} itl4=100")


def _level(volts: Array) -> float:
    return decibels(float(np.sqrt(np.mean(volts**2))))

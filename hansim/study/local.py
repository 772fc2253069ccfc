"""Run boards on this machine's cores.

Threads are enough while ngspice does the work. The other engines spend much of a run in Python, so
each core after the first gets a process. It starts only if enough work is left to pay for that.
"""

import functools
import time
from collections.abc import Sequence

from hansim.base.parallel import in_parallel, stop_if_cancelled
from hansim.study.backlog import Backlog
from hansim.study.boards import TIMED_OUT, Bench, Board, Outcome
from hansim.study.worker import Worker, WorkerLost

_SECONDS_TO_START_A_PROCESS = 3.0


def run_locally(bench: Bench, backlog: Backlog, jobs: int, in_threads: bool) -> None:
    jobs = min(jobs, len(backlog))
    here = functools.partial(_work_here, bench, backlog, jobs)
    others = [
        here if in_threads else functools.partial(_work_in_a_process, bench, backlog, jobs, rank)
        for rank in range(1, jobs)
    ]
    in_parallel([here, *others], jobs)


def _work_here(bench: Bench, backlog: Backlog, jobs: int) -> None:
    while boards := backlog.take(jobs):
        began = time.monotonic()
        backlog.finish(boards, bench.outcomes(boards), time.monotonic() - began)


def _work_in_a_process(bench: Bench, backlog: Backlog, jobs: int, rank: int) -> None:
    while backlog and backlog.seconds_left < rank * _SECONDS_TO_START_A_PROCESS:
        stop_if_cancelled()
        time.sleep(0.05)
    with Worker(bench) as worker:
        while backlog:
            try:
                worker.start(while_wanted=lambda: len(backlog) > 0)
            except WorkerLost as loss:
                if backlog:
                    backlog.notes.append(f"A core went unused: its process did not start ({loss}).")
                return
            if boards := backlog.take(jobs):
                began = time.monotonic()
                backlog.finish(boards, _outcomes(worker, boards), time.monotonic() - began)


def _outcomes(worker: Worker, boards: Sequence[Board], again: bool = False) -> list[Outcome]:
    """If the process is lost, each board gets a second try alone, and only the culprit fails."""
    try:
        worker.start()
        outcomes = worker.outcomes(boards)
    except WorkerLost as loss:
        if again:
            return [Outcome(reason=f"The run's process was lost ({loss}).", final=False)]
        return [_outcomes(worker, [board], again=True)[0] for board in boards]
    if any(outcome.reason.startswith(TIMED_OUT) for outcome in outcomes):
        worker.stop()  # the hung run is still spinning there
    return outcomes

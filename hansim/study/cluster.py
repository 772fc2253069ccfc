"""Run boards on a Dask cluster. All that a worker needs travels to it, so no disk is shared."""

import pickle
import threading
import time
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from typing import Any

from threadpoolctl import threadpool_limits

from hansim.base.errors import InputError, SimulatorError, import_extra
from hansim.study.backlog import Backlog
from hansim.study.boards import Bench, Board, Outcome, unpickled_bench
from hansim.study.identity import installation

_SECONDS_TO_CONNECT = 10
_SECONDS_WITHOUT_WORKERS = 300
_RESUME = "Runs that ended are kept in the output folder, if there is one: run the study again."


def connect(scheduler: Any, stack: ExitStack) -> Any:
    """A client for an address or a cluster, closed with `stack`; or the user's own client."""
    import_extra("distributed", "cluster", "A scheduler needs Dask")
    from distributed import Client

    if isinstance(scheduler, Client):
        return scheduler
    try:
        client = Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
    return stack.enter_context(client)


def run_on_cluster(bench: Bench, backlog: Backlog, client: Any, engine: str) -> None:
    from distributed import wait

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # As a task and not scattered data, it is made again if the worker that holds it dies.
        parcel = client.submit(bytes, bench.pickled(), pure=False)
    expected = installation(engine)
    pending: dict[Any, Sequence[Board]] = {}

    def submit(boards: Sequence[Board]) -> None:
        # Dask would search a list of boards for names of tasks, so they go as bytes.
        order = pickle.dumps((parcel.key, boards, engine, expected))
        pending[client.submit(_outcomes, parcel, order, pure=False)] = boards

    try:
        last_had_workers = time.monotonic()
        while backlog or pending:
            if threads := sum(client.nthreads().values()):
                last_had_workers = time.monotonic()
            elif time.monotonic() > last_had_workers + _SECONDS_WITHOUT_WORKERS:
                raise SimulatorError(f"The cluster has no workers. Start some. {_RESUME}")
            while backlog and len(pending) < 2 * max(threads, 1):
                submit(backlog.take(max(threads, 1)))
            with suppress(TimeoutError), client.as_current():
                wait(list(pending), timeout=0.5, return_when="FIRST_COMPLETED")
            for future in [future for future in pending if future.done()]:
                for board in _collect(future, pending.pop(future), backlog):
                    submit([board])
    except Exception as error:
        # A closed client raises errors of several kinds.
        if isinstance(error, OSError | CancelledError) or client.status != "running":
            raise SimulatorError(f"The scheduler was lost, or gave up a task. {_RESUME}") from None
        raise
    finally:
        with suppress(Exception):
            client.cancel([*pending, parcel])


def _collect(future: Any, boards: Sequence[Board], backlog: Backlog) -> Sequence[Board]:
    """Record a batch, or give back the boards that must each be tried alone."""
    from distributed import KilledWorker

    try:
        backlog.finish(boards, *future.result())
    except KilledWorker:
        if len(boards) > 1:
            return boards
        reason = "The run killed each worker that tried it."
        backlog.finish(boards, [Outcome(reason=reason, final=False)], 0.0)
    except ImportError as error:
        raise SimulatorError(
            f"The cluster lacks a package ({error}). Install hansim there."
        ) from None
    return ()


# The bench that this worker last unpacked, by its parcel's name.
_benches: dict[str, Bench] = {}
_unpacking = threading.Lock()


def _outcomes(parcel: bytes, order: bytes) -> tuple[list[Outcome], float]:
    """On a worker: run a batch, and say how long it took."""
    name, boards, engine, expected = pickle.loads(order)
    with _unpacking:
        if name not in _benches:
            _require_same(installation(engine), expected)
            _benches.clear()
            threadpool_limits(1)
            _benches[name] = unpickled_bench(parcel)
        bench = _benches[name]
    began = time.monotonic()
    return bench.outcomes(boards), time.monotonic() - began


def _require_same(theirs: Mapping[str, str], ours: Mapping[str, str]) -> None:
    for name, version in ours.items():
        if theirs[name] != version:
            raise SimulatorError(
                f"A worker has {name} {theirs[name]} and this machine has {version}, so their runs "
                "cannot stand in one table. Install the same on both."
            )

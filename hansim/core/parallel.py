"""Run work side by side in threads, and stop all of it when one part fails or Ctrl-C comes."""

import contextvars
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from typing import TypeVar

_T = TypeVar("_T")
_stop_flags: contextvars.ContextVar[tuple[threading.Event, ...]] = contextvars.ContextVar(
    "stop_flags", default=()
)


def core_count() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def stop_if_cancelled() -> None:
    """Long work calls this now and then, so that it ends when its result is no longer wanted."""
    if any(flag.is_set() for flag in _stop_flags.get()):
        raise CancelledError


def in_parallel(calls: Sequence[Callable[[], _T]], workers: int | None = None) -> list[_T]:
    """The results of `calls`, in order. By default as many run at once as there are cores."""
    stop = threading.Event()

    def stoppable(call: Callable[[], _T]) -> _T:
        _stop_flags.set((*_stop_flags.get(), stop))
        stop_if_cancelled()
        return call()

    with ThreadPoolExecutor(workers or core_count()) as pool:
        try:
            futures = [pool.submit(contextvars.copy_context().run, stoppable, c) for c in calls]
            done, _ = wait(futures, return_when=FIRST_EXCEPTION)
            return [future.result() for future in futures if future in done]
        finally:
            stop.set()

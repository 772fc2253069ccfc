"""Run work side by side in threads, and stop all of it when one part fails or Ctrl-C comes."""

import contextvars
import functools
import itertools
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence, Sized
from concurrent.futures import FIRST_EXCEPTION, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from hansim.base import progress

_T = TypeVar("_T")
_stop_flags: contextvars.ContextVar[tuple[threading.Event, ...]] = contextvars.ContextVar(
    "stop_flags", default=()
)
_most_cores: contextvars.ContextVar[int | None] = contextvars.ContextVar("most_cores", default=None)


def core_count() -> int:
    """How many cores this work may use."""
    if most := _most_cores.get():
        return most
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def using_cores(count: int | None) -> Iterator[None]:
    """Let the work in this block use that many cores. None changes nothing."""
    token = _most_cores.set(count or _most_cores.get())
    try:
        yield
    finally:
        _most_cores.reset(token)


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
            done, running = wait(futures, timeout=0)
            while running and not any(future.exception() for future in done):
                # Ctrl-C may reach another thread, and is noticed only when this one wakes.
                done, running = wait(futures, 0.2, FIRST_EXCEPTION)
            return [future.result() for future in futures if future in done]
        finally:
            stop.set()


def as_one_task(
    label: str, calls: Sequence[Callable[[], _T]], workers: int | None = None
) -> list[_T]:
    """`in_parallel`, with one progress bar for all the calls in place of their own."""
    finished = itertools.count(1)

    def counted(call: Callable[[], _T]) -> _T:
        found = call()
        advance(next(finished) / len(calls))
        return found

    with progress.task(label) as advance, progress.listening(None):
        return in_parallel([functools.partial(counted, call) for call in calls], workers)


def on_one_core(call: Callable[[], _T], seconds: float, done: Sized = ()) -> _T:
    """The result of `call`, whose own parallel parts take turns, or TimeoutError after `seconds`.

    The time starts anew whenever `done` grows. A call that never looks at `stop_if_cancelled` is
    left behind in its thread.
    """
    stop, outcome = threading.Event(), Future[_T]()

    def confined() -> None:
        _stop_flags.set((*_stop_flags.get(), stop))
        _most_cores.set(1)
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=contextvars.copy_context().run, args=[confined], daemon=True)
    deadline, count = time.monotonic() + seconds, len(done)
    thread.start()
    try:
        while thread.is_alive() and time.monotonic() < deadline:
            thread.join(min(0.1, seconds))
            stop_if_cancelled()
            if len(done) > count:
                deadline, count = time.monotonic() + seconds, len(done)
        return outcome.result(timeout=0)
    finally:
        stop.set()
        thread.join(0.5)

"""Work that runs beside a notebook's kernel, which stays free to hear a click on Stop."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress

from hansim.base import progress
from hansim.base.parallel import in_parallel

_TICK_SECONDS = 0.1


class Job:
    """Call `work` in a thread, after a `pause` in seconds and once the job `before` has ended.

    Meanwhile `tick` gets the seconds so far, and the share of its present task that is done.
    """

    def __init__(
        self,
        work: Callable[[], None],
        tick: Callable[[float, float], None],
        before: "Job | None",
        pause: float,
    ) -> None:
        self._work, self._tick, self._began = work, tick, time.monotonic()
        self._over, self._tasks = threading.Event(), progress.OpenTasks()
        self._thread = threading.Thread(target=self._run, args=[before, pause], daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """It ends, with its ngspice runs, within a few tenths of a second."""
        self._over.set()

    def wait(self) -> None:
        self._thread.join()

    def _run(self, before: "Job | None", pause: float) -> None:
        if before:
            before.wait()
        if not self._over.wait(pause):
            with suppress(CancelledError), progress.listening(self._tasks):
                in_parallel([self._worked, self._watch], 2)

    def _worked(self) -> None:
        self._work()
        self._over.set()

    def _watch(self) -> None:
        """When one of two parallel calls fails, the other is cancelled."""
        while not self._over.wait(_TICK_SECONDS):
            self._tick(time.monotonic() - self._began, (self._tasks.oldest() or ("", 0.0))[1])
        raise CancelledError

"""Long work reports its progress here. Whoever wants to show it installs a listener.

Where nobody has, a notebook shows it under the cell that is running.
"""

import contextvars
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from html import escape
from typing import Any, TypeAlias

Advance: TypeAlias = Callable[[float], None]
Listener: TypeAlias = Callable[[str], AbstractContextManager[Advance]]

_TICK_SECONDS = 0.25
# A cell's line comes after this long, and goes when there has been no task for as long.
_PATIENCE_SECONDS = 1.0


def _unheard(description: str) -> AbstractContextManager[Advance]:
    return nullcontext(lambda share: None)


class OpenTasks:
    """A listener for one line of progress. Of tasks that run side by side, it shows the oldest."""

    def __init__(self) -> None:
        self._open: dict[object, tuple[str, float]] = {}

    @contextmanager
    def __call__(self, description: str) -> Iterator[Advance]:
        key = object()

        def advance(share: float) -> None:
            if key in self._open:
                self._open[key] = description, min(max(share, 0.0), 1.0)

        self._open[key] = description, 0.0
        try:
            yield advance
        finally:
            del self._open[key]

    def oldest(self) -> tuple[str, float] | None:
        """Its description, and the share that is done."""
        return next(iter(self._open.copy().values()), None)


class _CellLine:
    """The line of one running cell. It is gone when the cell ends."""

    def __init__(self) -> None:
        self.tasks, self._ended = OpenTasks(), threading.Event()
        # The context tells the kernel which cell an output belongs to.
        run = contextvars.copy_context().run
        self._thread = threading.Thread(target=run, args=[self._follow], daemon=True)
        self._thread.start()

    def end(self) -> None:
        self._ended.set()
        self._thread.join()

    def _follow(self) -> None:
        from IPython.display import DisplayHandle

        handle, shown = DisplayHandle(), None
        began = busy = time.monotonic()
        while not self._ended.wait(_TICK_SECONDS):
            now, line = time.monotonic(), shown
            if task := self.tasks.oldest():
                busy, words = now, f"{escape(task[0])}: {task[1]:.0%}, after {now - began:.0f} s"
                line = f'<progress value="{task[1]:.2f}" max="1"></progress> {words}'
            elif shown and now > busy + _PATIENCE_SECONDS:
                line = ""
            if line != shown and now > began + _PATIENCE_SECONDS:
                (handle.display if shown is None else handle.update)({"text/html": line}, raw=True)
                shown = line
        if shown:
            handle.update({"text/html": ""}, raw=True)


_lines: list[_CellLine] = []
_lines_lock = threading.Lock()


def _under_the_cell(description: str) -> AbstractContextManager[Advance]:
    shell: Any = "ipykernel" in sys.modules and sys.modules["IPython"].get_ipython()
    if getattr(shell, "parent_header", {}).get("msg_type") != "execute_request":
        return _unheard(description)
    with _lines_lock:
        if not _lines:
            _lines.append(_CellLine())
            shell.events.register("post_run_cell", _end_the_line)
        return _lines[0].tasks(description)


def _end_the_line(result: object) -> None:
    with _lines_lock:
        while _lines:
            _lines.pop().end()


_listener = contextvars.ContextVar[Listener]("progress_listener", default=_under_the_cell)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send the tasks begun inside this block to `listener`, or to nobody."""
    token = _listener.set(listener or _unheard)
    try:
        yield
    finally:
        _listener.reset(token)


def task(description: str) -> AbstractContextManager[Advance]:
    """A piece of work. Call what this yields with the share that is done, from 0 to 1."""
    return _listener.get()(description)

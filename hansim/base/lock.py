"""Keep other processes out for a while."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hansim.base.parallel import stop_if_cancelled


@contextmanager
def exclusive(path: Path, patience: float = 0.0) -> Iterator[bool]:
    """Hold a lock that ends with its process. False if another still has it after `patience` s.

    Some network disks have no locks, and a cache may be read-only. There, nobody is kept out.
    """
    import filelock  # slow to import

    lock, deadline = filelock.FileLock(path, fallback_to_soft=False), time.monotonic() + patience
    while not lock.is_locked:
        try:
            lock.acquire(timeout=min(patience, 0.05), poll_interval=0.02)
        except filelock.Timeout:
            stop_if_cancelled()
            if time.monotonic() >= deadline:
                yield False
                return
        except (OSError, NotImplementedError):
            break
    try:
        yield True
    finally:
        with suppress(OSError):
            path.unlink()
        lock.release()

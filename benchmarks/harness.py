"""What the benchmarks share: timers, and the record of one measurement."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

HANSIM = (sys.executable, "-m", "hansim")


@dataclass(frozen=True)
class Measurement:
    """A ratio or a size, its target if it has one, and the raw figures behind it."""

    name: str
    value: float
    unit: str
    detail: str
    at_least: float = -math.inf
    at_most: float = math.inf

    @property
    def target(self) -> str:
        if math.isfinite(self.at_least):
            return f"≥ {self.at_least:,.4g}"
        return f"≤ {self.at_most:,.4g}" if math.isfinite(self.at_most) else ""

    @property
    def met(self) -> bool:
        return self.at_least <= self.value <= self.at_most


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mb: float


def seconds(call: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time of several calls, which leaves out compiling and other load."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def command_cost(arguments: Sequence[str | Path], folder: Path | None = None) -> Cost:
    """A command's wall time, and the peak memory of its largest process."""
    # A child's peak counts from its parent's size, so a small process starts it.
    starter = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    done = subprocess.run(
        [sys.executable, "-c", starter, *arguments],
        cwd=folder,
        env={**os.environ, "OMP_THREAD_LIMIT": "1"},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(f"{arguments} failed:\n{done.stderr}")
    wall, peak = map(float, done.stdout.split())
    return Cost(wall, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))


def bare_ngspice(folder: Path) -> Cost:
    """What ngspice alone costs on the deck of a saved result."""
    from hansim.spice.executable import find_ngspice

    cost = command_cost([find_ngspice(), "-b", "-n", "-r", "bare.raw", "deck.cir"], folder)
    (folder / "bare.raw").unlink()
    return cost

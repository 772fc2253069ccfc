"""Run a deck in ngspice, and hand its results on only if the run was sound."""

import math
import os
import re
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from hansim.base import progress
from hansim.base.errors import InputError, SimulatorError, reason_for
from hansim.base.parallel import stop_if_cancelled
from hansim.spice import messages
from hansim.spice.deck import DECK_FILE, Deck
from hansim.spice.executable import find_ngspice, ngspice_version
from hansim.spice.rawfile import RawPlot, read_raw

_RAW_FILE = "out.raw"
_PROGRESS = re.compile(r"Reference value\s*:\s*([-+]?\d+\.?\d*(?:e[-+]?\d+)?)")
_STALLED = re.compile(r"too small; time = (\d+\.?\d*(?:e[-+]?\d+)?)")
# Commands can start a shell, and a card that pulls in another file could hide them.
_UNSAFE = re.compile(
    r"^\s*(\.control|\*#|\*ng_script|\.inc|\.lib|\.model\s+\S+\s+d_(process|cosim)|[^*\n]*`).*",
    re.IGNORECASE | re.MULTILINE,
)
_MOST_LINES_KEPT = 2000
_SMALL_BYTES = 1 << 20


@dataclass(frozen=True)
class Simulation:
    """A sound run. Its raw file lasts until the `simulate` block ends."""

    plots: list[RawPlot]
    warnings: tuple[str, ...]

    @property
    def plot(self) -> RawPlot:
        return self.plots[-1]


@contextmanager
def simulate(deck: Deck, timeout: float = 600.0, label: str = "ngspice") -> Iterator[Simulation]:
    """Run the deck in a scratch folder. `label` names its progress bar."""
    require_safe(deck.netlist.text())
    ngspice_version()
    with scratch_folder(deck.files()) as folder:
        transcript = Transcript()
        with progress.task(label) as advance:
            status = _run(deck, folder, timeout, transcript, advance)
        try:
            plots = checked_plots(deck, folder / _RAW_FILE, status, transcript)
        except UnsoundRun as problem:
            explanation = messages.explain(str(problem), transcript.lines, deck.netlist)
            raise SimulatorError(explanation) from None
        yield Simulation(plots, messages.warnings_in(transcript.lines))


def require_safe(text: str) -> None:
    if unsafe := _UNSAFE.search(text):
        raise InputError(f"hansim does not run a deck with this line: {unsafe[0].strip()}")


@contextmanager
def scratch_folder(files: Mapping[str, bytes]) -> Iterator[Path]:
    with ExitStack() as stack:
        try:
            # Windows cannot remove a file that a virus scanner still holds.
            scratch = tempfile.TemporaryDirectory(prefix="hansim-", ignore_cleanup_errors=True)
            folder = Path(stack.enter_context(scratch))
            for name, data in files.items():
                (folder / name).write_bytes(data)
        except OSError as error:
            raise SimulatorError(
                f"Cannot write the deck into {tempfile.tempdir or 'a scratch folder'}: "
                f"{reason_for(error)}. Free some space there, or name another folder in TMPDIR."
            ) from None
        yield folder


class UnsoundRun(Exception):
    pass


class Transcript:
    """What ngspice prints. Its two streams are read as one: versions differ in which they use."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.time_reached = 0.0
        self.has_error = False

    def follow(self, stream: Iterable[str]) -> None:
        for line in stream:
            if reached := _PROGRESS.search(line):
                self.time_reached = float(reached[1])
            if stalled := _STALLED.search(line):
                self.time_reached = float(stalled[1])
            line = _PROGRESS.sub("", line).strip()
            if messages.worth_reading(line):
                first_error = not self.has_error and messages.has_error([line])
                self.has_error |= first_error
                if first_error or len(self.lines) < _MOST_LINES_KEPT:
                    self.lines.append(line)


def started(
    folder: Path, dialect: str, arguments: list[str], stderr: int
) -> "subprocess.Popen[str]":
    """If this process is killed outright, ngspice dies of the broken pipe at its next line."""
    behaviour = ["-D", f"ngbehavior={dialect}"] if dialect else []
    return subprocess.Popen(
        [find_ngspice(), "-b", "-n", *behaviour, *arguments],
        cwd=folder,
        env={**os.environ, "OMP_THREAD_LIMIT": "1", "LC_ALL": "C"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=stderr,
        encoding="utf-8",
        errors="replace",
    )


def watched(
    folder: Path,
    dialect: str,
    arguments: list[str],
    readers: Sequence[Callable[[Iterable[str]], None]],
    timeout: float,
    place: Callable[[], object],
) -> int | None:
    """Run ngspice, and give its exit status, or None if it was stopped for outlasting `timeout`.

    Two `readers` follow its output and its errors, and a lone one follows both. `place` is called
    ten times a second, and the time begins anew whenever its answer changes.
    """
    stderr = subprocess.PIPE if readers[1:] else subprocess.STDOUT
    at, deadline = place(), time.monotonic() + timeout
    with started(folder, dialect, arguments, stderr) as process:
        threads = [
            threading.Thread(target=reader, args=[stream], daemon=True)
            for reader, stream in zip(readers, (process.stdout, process.stderr), strict=False)
        ]
        try:
            for thread in threads:
                thread.start()
            while running := [thread for thread in threads if thread.is_alive()]:
                running[0].join(0.1)
                stop_if_cancelled()
                if (now := place()) != at:
                    at, deadline = now, time.monotonic() + timeout
                if time.monotonic() > deadline:
                    return None
            return process.wait()
        finally:
            process.kill()
            process.wait()  # Windows keeps its folder until it has gone
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join(1)


def _run(
    deck: Deck, folder: Path, timeout: float, transcript: Transcript, advance: progress.Advance
) -> int:
    def show_progress() -> None:
        if deck.stop:
            advance(transcript.time_reached / deck.stop)

    dialect, arguments = deck.netlist.dialect, ["-r", _RAW_FILE, DECK_FILE]
    status = watched(folder, dialect, arguments, [transcript.follow], timeout, show_progress)
    if status is None:
        raise too_slow(deck, transcript, timeout)
    return status


def too_slow(deck: Deck, transcript: Transcript, timeout: float) -> SimulatorError:
    return SimulatorError(
        f"ngspice was stopped after {timeout:g} s{_how_far(deck, transcript)}. "
        "Shorten the run, or allow more seconds with the timeout setting."
    )


def _how_far(deck: Deck, transcript: Transcript) -> str:
    if deck.stop and transcript.time_reached:
        return f", near {transcript.time_reached:.4g} s of {deck.stop:.4g} s"
    return ""


def checked_plots(deck: Deck, raw: Path, status: int, transcript: Transcript) -> list[RawPlot]:
    if status == -getattr(signal, "SIGXFSZ", math.inf):
        raise UnsoundRun("ngspice's raw file passed the limit on a file's size (ulimit -f).")
    if status < 0:
        raise UnsoundRun(f"ngspice was killed by signal {-status}{_how_far(deck, transcript)}.")
    if status or transcript.has_error:
        raise UnsoundRun(f"ngspice failed{_how_far(deck, transcript)}.")
    try:
        plots = read_raw(raw) if raw.is_file() else []
        plots = [plot.loaded() if plot.size < _SMALL_BYTES else plot for plot in plots]
    except InputError:
        raise UnsoundRun("ngspice left an unfinished raw file. Is the disk full?") from None
    if not plots:
        raise UnsoundRun("ngspice wrote no results.")
    present = {name for plot in plots for name in plot.names}
    if absent := [vector for vector in deck.vectors if vector not in present]:
        raise UnsoundRun(f"ngspice gave no {', '.join(absent)}: the circuit has no such node.")
    # ngspice's own sums of noise are never used, and are NaN for a diode with no current.
    for plot in (plot for plot in plots if "noise_total" not in plot.names[0]):
        if not plot.is_finite():
            raise UnsoundRun("ngspice gave values that are not finite.")
    if deck.stop is not None:
        ends = [p.read("time", first=p.points - 1)[0][0] for p in plots if p.names[0] == "time"]
        if not (ends and math.isclose(ends[-1], deck.stop, rel_tol=1e-9)):
            raise UnsoundRun(f"ngspice stopped at {max(ends, default=0):g} s of {deck.stop:g} s.")
    return plots

"""Run the same steps on many netlists in one ngspice process, altering parts between analyses.

Reading a netlist in takes ngspice three times as long as one more operating point of it.
"""

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from hansim.base.errors import SimulatorError
from hansim.base.frozen import altered
from hansim.spice import messages, runner
from hansim.spice.deck import Deck
from hansim.spice.executable import ngspice_version
from hansim.spice.netlist import Netlist
from hansim.spice.rawfile import RawPlot
from hansim.spice.runner import Simulation, Transcript, UnsoundRun

# ngspice does not free all that a netlist took.
_MOST_AT_ONCE = 100
_SCRIPT = "steps.cir"
# In a step, this stands for the netlist's own raw file.
RAW = "{raw}"


def simulate_steps(
    netlists: Sequence[Netlist], steps: str, plots: int, timeout: float, usual: Collection[str] = ()
) -> list[Simulation | SimulatorError]:
    """Each one's run, or why it failed. They are one design's, and so share their data files.

    The `steps` are control lines that write that many `plots`. `timeout` is for each netlist. A
    batch with an error, or a warning that is not `usual`, is halved until that has one owner.
    """
    if len(netlists) <= _MOST_AT_ONCE:
        try:
            found = _together(netlists, steps, plots, timeout) if netlists else []
            if len(found) <= 1 or set(found[0].warnings) <= set(usual):
                return [*found]
        except SimulatorError as error:
            if len(netlists) == 1:
                return [error]
    halves = netlists[: len(netlists) // 2], netlists[len(netlists) // 2 :]
    return [run for half in halves for run in simulate_steps(half, steps, plots, timeout, usual)]


def _together(
    netlists: Sequence[Netlist], steps: str, plots: int, timeout: float
) -> list[Simulation]:
    ngspice_version()
    texts, deck, said = [netlist.text() for netlist in netlists], Deck(netlists[0]), Transcript()
    runner.require_safe("".join(texts))
    each = (f"source {k}.cir\n{steps.replace(RAW, f'{k}.raw')}remcirc\n" for k in range(len(texts)))
    script = f"Steps\n.control\nset appendwrite\nset filetype=binary\n{''.join(each)}quit\n.endc\n"
    files = {f"{k}.cir": text.encode(errors="replace") for k, text in enumerate(texts)}
    with runner.scratch_folder({**deck.netlist.files, **files, _SCRIPT: script.encode()}) as folder:
        status = _run(deck, folder, timeout, said)
        try:
            first = runner.checked_plots(deck, folder / "0.raw", status, said)
            if len(first) != plots:
                raise UnsoundRun("ngspice left out an analysis.")
            found = [_laid_out_as(first, folder / f"{k}.raw") for k in range(len(texts))]
        except UnsoundRun as problem:
            raise SimulatorError(messages.explain(str(problem), said.lines, deck.netlist)) from None
    warnings = messages.warnings_in(said.lines)
    return [Simulation(own, warnings) for own in found]


def _laid_out_as(plots: list[RawPlot], raw: Path) -> list[RawPlot]:
    """Every file of a batch has the same headers, and reading them all would be slow."""
    data, found = raw.read_bytes() if raw.is_file() else b"", []
    if len(data) != plots[-1].offset + plots[-1].size:
        raise UnsoundRun("ngspice left out an analysis.")
    for plot in plots:
        kind, count = "<c16" if plot.is_complex else "<f8", plot.points * len(plot.names)
        table = np.frombuffer(data, kind, count, plot.offset).reshape(plot.points, -1)
        found.append(altered(plot, table=table))
        if not found[-1].is_finite():
            raise UnsoundRun("ngspice gave values that are not finite.")
    return found


def _run(deck: Deck, folder: Path, timeout: float, said: Transcript) -> int:
    """The time starts anew with each netlist's raw file."""
    written = 0

    def files_written() -> int:
        nonlocal written
        while (folder / f"{written}.raw").exists():
            written += 1
        return written

    dialect = deck.netlist.dialect
    status = runner.watched(folder, dialect, [_SCRIPT], [said.follow], timeout, files_written)
    if status is None:
        raise runner.too_slow(deck, said, timeout)
    return status

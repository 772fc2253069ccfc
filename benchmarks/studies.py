"""A spice study on one core and on two, and the same boards driven by spicelib."""

import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np

import hansim
from benchmarks.harness import Measurement
from hansim.base.parallel import core_count
from hansim.blocks.encoders.encoding import lead_in
from hansim.fidelity.comparison import compare
from hansim.model.feed import fed
from hansim.model.result import findings_of
from hansim.model.stages import input_range
from hansim.signals.crossings import level_crossings
from hansim.spice.executable import find_ngspice
from hansim.systems.tem import decoder_of

_RUNS, _SECONDS = 18, 0.25
_TOLERANCES = {"R*": "2%", "Cint": "2%"}


def run() -> Iterator[Measurement]:
    # spicelib has no solver check, so neither side makes one.
    tem, ecg = hansim.Tem(accuracy="draft"), hansim.example_ecg().window(0, _SECONDS)
    nominal = tem.run(ecg)  # also compiles the loops

    def timed(jobs: int) -> tuple[float, hansim.Study]:
        start = time.perf_counter()
        study = hansim.monte_carlo(tem, ecg, _TOLERANCES, runs=_RUNS, engine="spice", jobs=jobs)
        return time.perf_counter() - start, study

    (one, _), (two, study) = timed(1), timed(2)
    detail = f"{_RUNS} boards of {_SECONDS} s and the nominal: {one:.1f} s against {two:.1f} s"
    least = 1.8 if core_count() > 1 else -np.inf
    yield Measurement("spice study, one core / two", one / two, "×", detail, at_least=least)

    with tempfile.TemporaryDirectory() as scratch:
        theirs, gains = _with_spicelib(Path(scratch), nominal, study, tem, ecg)
    apart = np.abs(gains[1:] / study.table["gain"] - 1).max()
    if not apart < 1e-4:
        raise RuntimeError(f"spicelib ran other boards: their gains differ by {apart:.2g}.")
    detail = f"{theirs:.1f} s against {two:.1f} s, with gains that agree to {apart:.0e}"
    yield Measurement("the same study by spicelib / by hansim", theirs / two, "×", detail)


def _with_spicelib(
    folder: Path, nominal: hansim.Result, study: hansim.Study, tem: hansim.Tem, ecg: hansim.Signal
) -> tuple[float, np.ndarray]:
    """spicelib edits hansim's deck, runs it on two cores and reads it, and hansim decodes."""
    from spicelib import RawRead, SimRunner, SpiceEditor
    from spicelib.simulators.ngspice_simulator import NGspiceSimulator

    _write_deck(folder, nominal)
    stimulus = fed(tem, ecg, input_range(tem))

    def gain(raw: Path, log: Path) -> float:
        plot = RawRead(raw, dialect="ngspice", verbose=False)
        times, z = (np.asarray(plot.get_trace(name).data) for name in ("time", "v(z)"))
        events = level_crossings(times + stimulus.start - lead_in(tem.bandwidth), z)
        events = events.between(stimulus.start, stimulus.stop)
        return compare(stimulus, decoder_of(tem).decoded(events, None)).fit.gain

    simulator = NGspiceSimulator.create_from(find_ngspice())
    simulator.set_compatibility_mode("")
    parts = list(study.summary["tolerances"])
    boards = [{}] + [{name: study.table[name].item(run) for name in parts} for run in range(_RUNS)]
    start = time.perf_counter()
    # hansim's own setting, without which ngspice's threads fight for the cores.
    with mock.patch.dict(os.environ, OMP_THREAD_LIMIT="1"):
        runner = SimRunner(simulator=simulator, parallel_sims=2, output_folder=folder, cwd=folder)
        editor, tasks = SpiceEditor(folder / "deck.cir"), []
        for board in boards:
            editor.set_parameters(**{name: repr(value) for name, value in board.items()})
            tasks.append(runner.run(editor, callback=gain, exe_log=True))
        runner.wait_completion()
    return time.perf_counter() - start, np.array([task.get_results() for task in tasks])


def _write_deck(folder: Path, nominal: hansim.Result) -> None:
    """spicelib cannot parse the XSPICE source, so that goes in a library, which it skips."""
    for name, data in findings_of(nominal).files.items():
        (folder / name).write_bytes(data)
    deck = (folder / "deck.cir").read_text()
    (source,) = (card for card in deck.splitlines() if card.startswith("Ainput"))
    (folder / "source.lib").write_text(f".lib input\n{source}\n.endl\n")
    (folder / "deck.cir").write_text("* " + deck.replace(source, ".lib source.lib input"))

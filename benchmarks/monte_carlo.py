"""`make monte-carlo` as a user runs it, its memory, and what a study adds to each run."""

import tempfile
import time
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from unittest import mock

import hansim
from benchmarks.harness import HANSIM, Measurement, command_cost
from hansim.model.experiment import experiment_of
from hansim.study.boards import Bench, Board

# The span is that of the Makefile.
_FEW, _MANY, _SAMPLE, _SECONDS = 200, 10_000, 400, 1.5


def run() -> Iterator[Measurement]:
    bare = yield from _overhead()
    with tempfile.TemporaryDirectory() as scratch:
        study = (*HANSIM, "mc", "tem", "--duration", str(_SECONDS), "--out")
        # Both peaks are to include two ngspice runs being read at once.
        few = command_cost([*study, Path(scratch) / "few", "--runs", str(_FEW), "--verify", "2"])
        many = command_cost([*study, Path(scratch) / "many", "--runs", str(_MANY)])
    detail = (
        f"{many.seconds:.0f} s with the check in ngspice and the report, once calibrated; "
        f"{_MANY * bare:.0f} s for the runs alone on one core"
    )
    yield Measurement(
        f"{_MANY:,} boards of {_SECONDS} s", many.seconds / 60, "min", detail, at_most=1.25
    )

    result = hansim.Tem().run(hansim.example_ecg().window(0, _SECONDS), "fast")
    arrays = (result.events.times, result.events.levels, result.output.coefficients, result.times)
    waveforms = sum(array.nbytes for array in arrays) / 1e3
    growth = 1e3 * (many.peak_mb - few.peak_mb) / (_MANY - _FEW)
    detail = f"{few.peak_mb:.0f} MB at {_FEW} boards and {many.peak_mb:.0f} MB at {_MANY:,}; "
    detail += f"a board's waveforms are {waveforms:.0f} kB"
    name = "memory for one more board / its waveforms"
    yield Measurement(name, max(growth, 0) / waveforms, "×", detail, at_most=0.1)


def _overhead() -> Generator[Measurement, None, float]:
    """Yields its measurement, and returns the seconds of one bare run."""
    tem, ecg = hansim.Tem(), hansim.example_ecg().window(0, _SECONDS)

    def study(runs: int) -> hansim.Study:
        # Drawing the report costs the same at any size, and varies by more than these runs add.
        undrawn = mock.patch("hansim.report.study.study_files", return_value={})
        with undrawn, tempfile.TemporaryDirectory() as out:
            return hansim.monte_carlo(tem, ecg, runs=runs, verify=0, jobs=1, out=out)

    drawn = study(100 + _SAMPLE)  # also calibrates, and compiles the loops
    experiment = experiment_of(tem, ecg)
    bench = Bench(experiment, 0, experiment.as_nominal(0, experiment.evaluate("fast", 0, None)))
    boards = [
        Board(
            {name: drawn.table[name].item(run) for name in drawn.summary["tolerances"]}, "fast", 0
        )
        for run in range(_SAMPLE)
    ]
    bare = _cpu(lambda: [len(bench.findings(board).metrics) for board in boards]) / _SAMPLE
    each = (_cpu(lambda: study(100 + _SAMPLE)) - _cpu(lambda: study(100))) / _SAMPLE
    detail = f"{1e3 * each:.2f} ms against {1e3 * bare:.2f} ms of CPU"
    yield Measurement("one more board in a study / a bare run", each / bare, "×", detail)
    return bare


def _cpu(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start

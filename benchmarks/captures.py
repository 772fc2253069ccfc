"""Reading and decoding a scope's capture of ten million rows."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import hansim
from benchmarks.harness import HANSIM, Measurement, command_cost, seconds
from tests import scope

ROWS = 10_000_000
RATE = 500_000
_ROWS_AT_ONCE = 250_000


def run() -> Iterator[Measurement]:
    ecg = hansim.example_ecg().window(0, ROWS / RATE + 0.2)
    with tempfile.TemporaryDirectory() as scratch:
        capture, reference, out = (Path(scratch) / name for name in ("z.csv", "ecg.csv", "out"))
        _write_capture(capture, hansim.Tem().run(ecg, "ideal").events)
        ecg.save(reference)

        theirs = seconds(lambda: np.loadtxt(capture, delimiter=",", skiprows=1), repeats=2)
        ours = seconds(lambda: hansim.load(capture), repeats=2)
        detail = f"{ours:.2f} s against {theirs:.2f} s, for {capture.stat().st_size / 1e6:.0f} MB"
        yield Measurement(
            "Reading 10 million rows", ours / theirs, "× numpy.loadtxt", detail, at_most=1.5
        )

        cost = command_cost([*HANSIM, "decode", capture, "--reference", reference, "--out", out])
        detail = f"hansim decode, with a reference and a report, in {cost.seconds:.1f} s"
        yield Measurement("Decoding them", cost.peak_mb, "MB", detail, at_most=1000)

        error = hansim.load_result(out).metrics["error_db"]
        detail = "20 s of ECG; z(t) at 500 kS/s in 8 bits, with 3 µs edges and 20 mV rms of noise"
        yield Measurement("Their error, E", error, "dB", detail, at_most=-70)


def _write_capture(path: Path, edges: hansim.Events) -> None:
    with path.open("w") as file:
        file.write("TIME,CH1\n")
        for first in range(0, ROWS, _ROWS_AT_ONCE):
            times = np.arange(first, first + _ROWS_AT_ONCE) / RATE
            z = 0.6 * scope.two_levels(edges.times, edges.levels[0], times + 0.1)
            rows = np.column_stack([times - 10, scope.digitised(z, 0.02, seed=first)])
            file.write("%.8e,%.3e\n" * len(rows) % tuple(rows.ravel().tolist()))

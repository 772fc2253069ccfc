"""A day's record through `tem` on `fast`, beside an hour of it, and a short run from each."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import hansim
from benchmarks.harness import HANSIM, Cost, Measurement, command_cost

_HOUR, _DAY = 3600, 86_400


def made_record(folder: Path, seconds: int) -> Path:
    """The built-in ECG, forwards and backwards in turn, as a WFDB record."""
    ecg = hansim.example_ecg()
    counts = np.rint(200 * ecg.values).astype("<i2")
    np.resize(np.append(counts, counts[::-1]), 360 * seconds).tofile(folder / f"r{seconds}.dat")
    header = folder / f"r{seconds}.hea"
    header.write_text(f"r{seconds} 1 360\nr{seconds}.dat 16 200/mV 16 0 0 0 0 MLII\n")
    return header


def _sim(record: Path, *more: str | Path) -> Cost:
    """Pieces run in threads, so its one process has all the memory."""
    return command_cost([*HANSIM, "sim", "tem", "--engine", "fast", "--input", record, *more])


def _both(first: Cost, second: Cost) -> str:
    return " against ".join(
        f"{cost.seconds:.1f} s and {cost.peak_mb:.0f} MB" for cost in (first, second)
    )


def run() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        short, hour, day = (made_record(folder, seconds) for seconds in (300, _HOUR, _DAY))
        _sim(short, "--stream")  # which compiles and calibrates
        far, near = (
            min(
                (_sim(record, "--start", start, "--duration", "2.5") for _ in range(3)),
                key=lambda cost: cost.seconds,
            )
            for record, start in ((day, "43260"), (short, "60"))
        )
        for what, ratio in (
            ("time", far.seconds / near.seconds),
            ("memory", far.peak_mb / near.peak_mb),
        ):
            name = f"2.5 s from a day's record, over 2.5 s from 5 minutes: {what}"
            yield Measurement(name, ratio, "times", _both(far, near), at_most=1.1)
        one, all_ = (
            _sim(record, "--stream", "--out", folder / "out", "--write", folder / "out.hea")
            for record in (hour, day)
        )
        report = (folder / "out" / "report.html").stat().st_size / 1e6
    detail = _both(all_, one)
    yield Measurement("A day through tem: memory", all_.peak_mb, "MB", detail, at_most=500)
    ratio = all_.peak_mb / one.peak_mb
    yield Measurement("A day's memory, over an hour's", ratio, "times", detail, at_most=1.1)
    ratio = all_.seconds / one.seconds
    yield Measurement("A day's time, over an hour's", ratio, "times", detail, at_most=1.1 * 24)
    yield Measurement("Its report", report, "MB", "report.html, with its figures", at_most=3)

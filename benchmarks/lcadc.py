"""The level-crossing ADC's exact engine against ngspice, and on half an hour of ECG."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import hansim
from benchmarks.harness import HANSIM, Measurement, command_cost, seconds

# MIT-BIH record 100, where it lies beside the checkout.
_RECORD = Path(__file__).resolve().parents[2] / "shared/data/ecg/100.hea"
_SAMPLES = 650_000


def run() -> Iterator[Measurement]:
    yield _against_spice()
    with tempfile.TemporaryDirectory() as scratch:
        yield from _long_record(Path(scratch))


def _against_spice() -> Measurement:
    adc, ecg = hansim.LcAdc(), hansim.example_ecg()
    exact = seconds(lambda: adc.run(ecg.window(0, 2.5), "ideal"), repeats=10)
    spice = seconds(lambda: adc.run(ecg.window(0, 2.5), "spice"), repeats=1)
    detail = f"2.5 s at 10 bits, decoded and scored: {spice:.1f} s against {1e3 * exact:.0f} ms"
    return Measurement("spice / exact engine", spice / exact, "×", detail, at_least=100)


def _long_record(folder: Path) -> Iterator[Measurement]:
    if _RECORD.is_file():
        name, options = "record 100", ["--input", _RECORD]
        record = hansim.load(_RECORD)
    else:
        name, options = (
            "the built-in ECG, repeated",
            ["--input", folder / "long.npy", "--rate", "360"],
        )
        record = hansim.Signal(np.resize(hansim.example_ecg().values, _SAMPLES), 360)
        np.save(folder / "long.npy", record.values)
    cost = command_cost([*HANSIM, "sim", "lcadc", "--engine", "ideal", *options])
    detail = f"{record.duration:.0f} s of {name} in {cost.seconds:.1f} s"
    yield Measurement("exact engine, peak memory", cost.peak_mb, "MB", detail, at_most=1000)

    # One gain for both, so that a second of either makes as many events.
    adc = hansim.LcAdc(input_gain=5e-4)
    tenth = seconds(lambda: adc.run(record.window(duration=record.duration / 10), "ideal"))
    whole = seconds(lambda: adc.run(record.window(), "ideal"), repeats=2)
    detail = f"{whole:.1f} s against {tenth:.2f} s for a tenth"
    ratio = whole / (10 * tenth)
    yield Measurement("exact engine, cost a second, whole / tenth", ratio, "×", detail, at_most=1.5)

"""Time stamps that are rounded, jittered or have gaps."""

import numpy as np
import pytest

from hansim.base.errors import InputError
from hansim.signals.read import load


@pytest.fixture
def read(tmp_path):
    def written(times, values, digits="%.17g", **options):
        path = tmp_path / "signal.csv"
        table = np.column_stack([times, values])
        np.savetxt(path, table, [digits, "%.12f"], ",", header="time_s,value", comments="")
        return load(path, **options)

    return written


@pytest.mark.parametrize("digits", ["%.3f", "%.6f", "%g", "%.17g"])
@pytest.mark.parametrize("rate", [360, 2000, 1024, 487.5, 1000 / 3])
@pytest.mark.parametrize(("start", "count"), [(0, 5000), (12, 700)])
def test_rounded_stamps_give_the_exact_rate(read, digits, rate, start, count):
    times = start + np.arange(count) / rate
    signal = read(times, np.sin(99 * times), digits)
    assert (signal.rate, signal.start, signal.warnings) == (rate, start, ())


def test_a_rate_that_is_not_round_is_not_made_so(read):
    times = np.arange(5000) / 500.013
    assert read(times, np.sin(times), "%.6f").rate == pytest.approx(500.013, rel=1e-8)


def test_stamps_in_whole_seconds(read):
    times = np.arange(5000) / 250
    assert read(np.floor(times), np.sin(99 * times), "%d").rate == 250


def test_single_precision_stamps(read):
    times = (np.arange(20000) / 5e5 - 0.02).astype(np.float32)
    signal = read(times, np.sin(999 * times), "%.9e")
    assert (signal.rate, signal.warnings) == (5e5, ())


@pytest.mark.parametrize(("rate", "digits"), [(1000, "%.3f"), (360, "%.3f"), (360, "%.9f")])
@pytest.mark.parametrize("dropped", [[700], [100, 101, 102, 900]])
def test_dropped_rows_become_missing_samples(read, rate, digits, dropped):
    times = np.delete(np.arange(2000) / rate, dropped)
    signal = read(times, np.sin(99 * times), digits)
    assert signal.rate == rate
    assert np.flatnonzero(np.isnan(signal.values)).tolist() == dropped
    assert f"line {dropped[0] + 2}: the time jumps" in signal.warnings[0]


def test_jittered_stamps_are_honoured_and_reported(read):
    times = (np.arange(2000) + np.random.default_rng(0).uniform(-0.2, 0.2, 2000)) / 1000
    signal = read(times, np.sin(99 * times))
    assert abs(signal.values - np.sin(99 * signal.times)).max() < 1e-5
    assert "uneven times" in signal.warnings[0]
    as_rows = read(times, np.sin(99 * times), rate=1000)
    assert as_rows.values == pytest.approx(np.sin(99 * times), abs=1e-11)


def test_a_gap_among_jittered_stamps_is_not_bridged(read):
    times = (np.arange(2000) + np.random.default_rng(0).uniform(-0.1, 0.1, 2000)) / 1000
    times = np.delete(times, range(500, 600))
    signal = read(times, np.sin(99 * times))
    assert 100 <= np.isnan(signal.values).sum() <= 102


def test_a_solver_s_steps_are_interpolated(read):
    times = np.cumsum(10 ** np.random.default_rng(0).uniform(-6, -3, 5000))
    signal = read(times, np.sin(99 * times))
    assert abs(signal.values - np.sin(99 * signal.times)).max() < 2e-3


def test_stamps_in_bursts_need_the_rate(read):
    arrivals = np.cumsum(np.random.default_rng(0).uniform(0.01, 0.07, 100)).repeat(10)
    values = np.sin(np.arange(1000))
    with pytest.raises(InputError, match="give `rate`"):
        read(arrivals, values)
    assert read(arrivals, values, rate=250).values == pytest.approx(values, abs=1e-11)


def test_one_wild_stamp_does_not_fill_the_memory(read):
    with pytest.raises(InputError, match="line 101: the time jumps"):
        read([*np.arange(99) / 1000, 1e7], np.zeros(100))

"""The exact engine and the timer, against closed forms and a brute-force loop."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hansim import Signal
from hansim.blocks.adcs.lcadc.fast import track
from hansim.blocks.adcs.lcadc.loop import Crossings, Loop
from hansim.blocks.adcs.lcadc.timer import measure_words, stamped
from hansim.signals.bandlimit import band_limited
from hansim.signals.waveform import from_coefficients

OMEGA = 2 * np.pi * 10
SINE = band_limited(Signal(0.9 * np.sin(OMEGA * np.arange(1000) / 1000) + 0.01, 1000), 200)


def loop(bits=5, delay=0.0, hysteresis=0.0, coarse_step=1, quick=1e-3, errors=None):
    return Loop(bits, 1.0, delay, hysteresis, coarse_step, quick, errors)


@pytest.mark.parametrize("delay", [0, 1e-5])
@pytest.mark.parametrize("hysteresis", [0, 0.4])
def test_a_sine_rises_through_each_level_at_its_arcsine(delay, hysteresis):
    found = track(SINE, (0.1, 0.125), loop(delay=delay, hysteresis=hysteresis), 0)
    levels = (np.arange(1, 15) + hysteresis / 2) / 16
    expected = 0.1 + np.arcsin((levels - 0.01) / 0.9) / OMEGA + delay
    assert found.times == pytest.approx(expected, abs=1e-9)
    assert list(found.codes) == list(range(16, 31))


def test_whole_cycles_cross_each_level_twice_however_low_the_guess():
    assert len(track(SINE, (0.1, 0.9), loop(bits=10), 0).times) == 8 * 2 * (465 + 455 + 1)


def test_a_slow_loop_steps_once_in_each_delay():
    ramp = from_coefficients([-0.99, 0.99, 0.99, 0.99], 1, 0, 1e-3)
    found = track(ramp, (0, 3e-3), loop(delay=80e-6), 0)
    assert np.diff(found.times) == pytest.approx(80e-6)
    assert found.codes[-1] == 31


def by_brute_force(x, times, given):
    levels = np.pad(given.levels(), given.coarse_step, "reflect", reflect_type="odd")
    margin, code, width = given.hysteresis * given.lsb / 2, given.code_of(x(times[0])), 1
    ready, rose, events = -1.0, None, []
    for time, value in zip(times.tolist(), x(times).tolist(), strict=True):
        at = code + given.coarse_step
        if time >= ready and not levels[at] - margin <= value <= levels[at + width] + margin:
            rising = value > levels[at]
            steep = rising == rose and time - ready < given.quick * width
            after = given.coarse_step if steep else 1
            code += width if rising else -after
            ready, rose, width = time + given.delay, rising, after
            events.append((ready, code, width))
    return np.array(events).T


@pytest.mark.parametrize(
    "settings",
    [
        {"delay": 1.5e-3},
        {"coarse_step": 3, "quick": 1.3e-3, "delay": 1e-5},
        {"hysteresis": 0.3, "errors": 0.3 * np.sin(np.arange(33.0) ** 2), "delay": 1e-5},
    ],
)
def test_each_fault_matches_a_loop_stepped_finely(settings):
    found = track(SINE, (0.1, 0.2), loop(**settings), 100)
    times, codes, widths = by_brute_force(SINE, np.arange(0.1, 0.2, 1e-6), loop(**settings))
    within = times <= 0.2
    assert found.times == pytest.approx(times[within], abs=3e-5)
    assert (list(found.codes[1:]), list(found.widths[1:])) == (
        list(codes[within]),
        list(widths[within]),
    )


@given(st.integers(0, 10_000), st.integers(2, 9))
def test_the_input_is_in_its_window_at_all_times(seed, bits):
    noise = Signal(0.15 * np.random.default_rng(seed).standard_normal(60), 400)
    x, converter = band_limited(noise, 200), loop(bits)
    found, times = track(x, (0, 0.14), converter, 0), np.linspace(0, 0.14, 5000)
    codes = found.codes[np.searchsorted(found.times, times)]
    assert np.abs((x(times) + 1) / converter.lsb - codes - 0.5).max() <= 0.5 + 1e-6


def events_at(times, stop):
    codes = np.arange(len(times) + 1, dtype=np.int32)
    return Crossings(0.0, stop, np.array(times), codes, np.ones(len(codes), np.int16))


def test_the_timer_runs_freely_and_counts_its_overflows():
    events = events_at([1.2, 1.9, 9.5, 12.1], 20.5)
    assert list(stamped(events, 1.0).times) == [1, 1, 9, 12]
    found = measure_words(events, 1.0, 2, adapts=False)
    # Two bits count to 2. The silences of 8, 3 and 8 ticks need 2, 1 and 2 more words.
    assert (found.metrics["timer_overflows"], found.metrics["shared_ticks"]) == (5, 1)
    assert found.metrics["bit_rate"] == pytest.approx((4 + 5) * 3 / 20.5)


def test_an_automatic_timer_is_the_cheapest():
    events = track(SINE, (0.1, 0.9), loop(), 0)

    def rate(bits):
        return measure_words(events, 14e-6, bits, adapts=False).metrics["bit_rate"]

    assert rate(None) == min(map(rate, range(1, 17)))

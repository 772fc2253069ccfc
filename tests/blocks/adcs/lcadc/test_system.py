import subprocess

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import hansim
from hansim import CircuitError, InputError, LcAdc
from hansim.blocks.adcs.lcadc import bounded, decoder, spice
from hansim.spice.builtin import circuits_folder
from hansim.spice.executable import find_ngspice
from tests.support import as_board

ECG = hansim.example_ecg().window(0, 2.5)
BEAT = hansim.example_ecg().window(0.22, 0.25)


def snr(signal=ECG, **settings):
    return LcAdc(**settings).run(signal, "ideal").metrics["snr_db"]


@pytest.mark.parametrize(
    "settings",
    [
        {"bits": 8},
        {"bits": 10},
        {"bits": 7, "hysteresis": 0.3, "level_error": 0.1, "electrode_offset": 0.3},
        {"bits": 7, "coarse_step": 4, "quick": 4e-4, "front_end": False},
        {"bits": 7, "delay": 2e-4},
    ],
)
def test_ngspice_gives_the_exact_engines_events(settings):
    exact = LcAdc(**settings).run(BEAT, "ideal")
    circuit = LcAdc(**settings, accuracy="draft").run(BEAT)
    assert circuit.metrics["events"] == pytest.approx(exact.metrics["events"], rel=0.01)
    assert circuit.input(exact.times) == pytest.approx(exact.input(exact.times), abs=2e-4)
    assert circuit.metrics["snr_db"] == pytest.approx(exact.metrics["snr_db"], abs=0.5)
    lsb = 5 / 2 ** settings["bits"]
    assert np.std(circuit.output(exact.times) - exact.output(exact.times)) < 0.2 * lsb


def test_the_solvers_step_does_not_tip_the_choice_of_a_coarse_step(monkeypatch):
    # One crossing here takes 308 µs, which a step of 20 µs can make 300.
    adc = LcAdc(bits=8, coarse_step=8, quick="300u", level_error=0.2)
    span = hansim.example_ecg().window(0.15, 0.4)
    draft = adc.with_params({"accuracy": "draft"})
    exact, circuit = adc.run(span, "fast"), draft.run(span)
    assert circuit.events.levels.tolist() == exact.events.levels.tolist()
    assert "so nearly" not in str(circuit.warnings)
    monkeypatch.setattr(spice, "_landing_on_close_calls", lambda netlist, *_: netlist)
    tipped = draft.run(span)
    assert ("so nearly" in str(tipped.warnings)) == (len(tipped.events) != len(exact.events))


@pytest.mark.parametrize("delay", [1e-300, 1e-20, 1e-16])
def test_a_delay_that_is_lost_in_rounding_is_none(delay):
    assert LcAdc(delay=delay).run(BEAT, "fast").metrics == LcAdc(delay=0).run(BEAT, "fast").metrics


def test_a_checked_run_is_saved_with_a_deck_that_runs_alone(tmp_path):
    result = LcAdc(bits=6).run(BEAT, save="hi")
    assert result.solver.converged and result.solver.floor_db < result.metrics["error_db"] - 10
    times, hi = result.traces["v(hi)"]
    assert np.median(hi - result.input(times)) == pytest.approx(5 / 128, abs=5 / 128)
    result.save(tmp_path)
    assert {"close-up.png", "event-rate.png", "front-end.png"} < {
        p.name for p in tmp_path.iterdir()
    }
    done = subprocess.run([find_ngspice(), "-b", "deck.cir"], cwd=tmp_path, capture_output=True)
    assert b"highest" in done.stdout and not done.returncode


@pytest.mark.parametrize(
    ("netlist", "expected"),
    [
        ("lcadc-front-end", {"gain": 1000, "highpass_hz": 0.02, "lowpass_hz": 200}),
        ("lcadc-loop", {"highest_code": 614, "lowest_code": 409}),
    ],
)
def test_each_netlist_runs_alone(netlist, expected):
    folder = circuits_folder() / "netlists"
    said = subprocess.check_output([find_ngspice(), "-b", f"{netlist}.cir"], cwd=folder, text=True)
    rows = [line.split() for line in said.splitlines()]
    found = {row[0]: float(row[2]) for row in rows if row and row[0] in expected}
    assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("frequency", [5, 150])
def test_the_front_end_has_its_gain_and_is_scored_apart(frequency):
    result = LcAdc(stimulus="tone", tone_frequency=frequency).run(ECG, "ideal")
    gain = 1000 / np.hypot(1, frequency / 200)
    delay = (np.arctan(frequency / 200) - 0.02 / frequency) / (2 * np.pi * frequency)
    assert result.metrics["front_end_gain"] == pytest.approx(gain, rel=2e-3)
    assert result.metrics["front_end_delay_s"] == pytest.approx(delay, rel=0.01)
    assert result.metrics["gain"] == pytest.approx(1, abs=1e-3)
    assert result.metrics["sinad_db"] > 60


def test_the_front_end_starts_settled_on_an_electrode_offset():
    plain, offset = (LcAdc(electrode_offset=v).run(ECG, "ideal") for v in (0, 0.3))
    assert offset.input(plain.times) == pytest.approx(plain.input(plain.times), abs=1e-6)


def test_the_output_returns_to_the_records_own_unit():
    back = LcAdc(front_end=False).run(ECG, "ideal").to_signal()
    assert back.values == pytest.approx(ECG.window(back.start, back.duration).values, abs=2e-3)


@pytest.mark.parametrize("bits", [7, 8, 10])
def test_knowing_the_window_beats_the_cubic_spline(bits):
    ecg = hansim.example_ecg().window(0, 10)
    assert snr(ecg, bits=bits) > snr(ecg, bits=bits, decoder="cubic") - 20 * np.log10(0.6)


@pytest.mark.parametrize("start", [0, 600])
def test_record_100_reaches_its_targets(shared, start):
    record = hansim.load(shared / "data/ecg/100.hea").window(start, 10)
    assert snr(record) > 62
    for bits in (7, 8, 10):
        gained = snr(record, bits=bits) - snr(record, bits=bits, decoder="cubic")
        assert 10 ** (-gained / 20) < 0.6


def test_blocks_join_without_a_seam(monkeypatch):
    whole = LcAdc(bits=6).run(ECG, "ideal")
    monkeypatch.setattr(bounded, "_BLOCK_KNOTS", 700)
    parts = LcAdc(bits=6).run(ECG, "ideal")
    assert parts.output(whole.times) == pytest.approx(whole.output(whole.times), abs=0.1 * 5 / 64)

    monkeypatch.setattr(decoder, "_SAMPLES_AT_ONCE", 300)
    times = np.cumsum(np.random.default_rng(0).uniform(0.1, 1, 1000))
    spline = decoder.decode_cubic(times, np.sin(times), (times[0], times[-1]), 0.1)
    at = times[0] + 0.1 * np.arange(2, 4000)
    assert spline(at) == pytest.approx(CubicSpline(times, np.sin(times))(at), abs=1e-9)


@pytest.mark.parametrize("decoder", ["best", "cubic"])
def test_many_events_in_one_tick_still_decode(decoder):
    metrics = LcAdc(timer=1e-3, decoder=decoder).run(ECG, "ideal").metrics
    assert metrics["shared_ticks"] > metrics["events"] / 2
    assert metrics["snr_db"] > 50


def test_a_narrow_timer_costs_bits_and_loses_nothing():
    wide, narrow = (LcAdc(bits=6, timer_bits=n).run(ECG, "ideal").metrics for n in (16, 3))
    assert (wide["timer_overflows"], narrow["snr_db"]) == (0, wide["snr_db"])
    assert narrow["timer_overflows"] == pytest.approx(2.5 / 14e-6 / 7, rel=0.05)


def test_an_adaptive_step_saves_events_and_cures_overload():
    slow = LcAdc(delay=20e-6).run(ECG, "ideal")
    assert "Slope overload" in slow.warnings[0] and slow.metrics["snr_db"] < 40
    adaptive = LcAdc(delay=20e-6, coarse_step=16, quick=1e-4).run(ECG, "ideal")
    assert adaptive.metrics["snr_db"] > 50 and not adaptive.warnings
    assert adaptive.metrics["events"] < 0.7 * slow.metrics["events"]


def test_level_errors_follow_the_seed_and_cost_fidelity():
    one, again, other = (
        LcAdc(level_error=0.2).run(ECG, "ideal", seed=seed).metrics["snr_db"] for seed in (1, 1, 2)
    )
    assert one == again != other
    assert one < snr() - 6


def test_a_board_that_is_off_gets_the_nominal_boards_input_and_decoder():
    nominal = LcAdc().run(ECG, "fast")
    off = LcAdc(Rf=1.02 * LcAdc().Rf, full_scale=2.525)
    metrics = as_board(off, ECG, "fast", nominal).metrics
    assert metrics["front_end_gain"] / nominal.metrics["front_end_gain"] == pytest.approx(
        1.02, 1e-4
    )
    assert metrics["gain"] == pytest.approx(1 / 1.01, 1e-4)


@pytest.mark.parametrize(
    ("settings", "signal", "engine", "error", "words"),
    [
        ({"input_gain": 0.01}, ECG, "spice", CircuitError, "beyond full scale"),
        ({"reference": 3}, ECG, "ideal", CircuitError, "beyond full scale"),
        ({"input_gain": 1e-9}, ECG, "ideal", CircuitError, "too few levels"),
        ({"input_gain": 1e-9, "reference": 1e-3}, BEAT, "spice", CircuitError, "too few levels"),
        ({}, ECG.window(0, 0.05), "ideal", InputError, "too short"),
        ({"bits": 16}, ECG, "spice", InputError, "Set `duration` under"),
        ({"delay": 0}, ECG, "spice", InputError, "50 ns"),
    ],
)
def test_bad_input_is_named(settings, signal, engine, error, words):
    with pytest.raises(error, match=words):
        LcAdc(**settings).run(signal, engine)

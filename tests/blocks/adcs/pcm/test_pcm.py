import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hansim
from hansim import CircuitError, InputError, Pcm
from hansim.blocks.adcs.pcm.dac import ORDERS, baseline_error, peak_error, reconstruct
from hansim.papers.dotson import peak_crossover, rhythm, simulated_errors
from hansim.spice.builtin import circuits_folder
from hansim.spice.executable import find_ngspice

ECG = hansim.example_ecg().window(0, 2.5)
BEAT = hansim.example_ecg().window(0.1, 0.5)


@given(st.sampled_from(ORDERS), st.lists(st.floats(-1, 1), min_size=4, max_size=4))
def test_each_order_restores_polynomials_of_that_order(order, weights):
    curve, times = np.polynomial.Polynomial(weights[: order + 1]), np.linspace(0.5, 1.5, 37)
    output = reconstruct(curve(np.arange(20) / 10), 0, 0.1, order)
    assert output(times) == pytest.approx(curve(times), abs=1e-9)


@pytest.mark.parametrize("p", [3, 5.5, 12])
def test_the_formulas_match_simulation(p):
    for where, formula in (("baseline", baseline_error), ("peak", peak_error)):
        expected = [formula(order, p) for order in ORDERS]
        assert simulated_errors(where, 200, 200 / p, "ideal") == pytest.approx(expected, rel=0.01)


def test_the_crossover_is_at_19_5_hz():
    assert peak_crossover() == pytest.approx(19.5, abs=0.05)


def test_quantising_costs_the_textbook_noise():
    pcm = Pcm(stimulus="tone", tone_frequency=31.3, sample_rate=4000, bits=8, order=0)
    result = pcm.run(ECG, "ideal")
    volts = 5 * (result.events.levels + 0.5) / 256 - 2.5
    noise = volts - result.input(result.events.times)
    assert (noise.mean(), noise.std()) == pytest.approx((0, 5 / 256 / np.sqrt(12)), abs=3e-4)


@pytest.mark.parametrize("rate", [360, 720, 1200, 3600])
def test_a_hold_is_scored_between_its_samples_too(rate):
    pcm = Pcm(stimulus="tone", tone_frequency=10, sample_rate=rate, bits=20, order=0)
    metrics = pcm.run(ECG, "ideal").metrics
    assert metrics["prdn_percent"] == pytest.approx(100 * 20 * np.pi / rate / np.sqrt(12), rel=0.01)
    assert metrics["delay_s"] == pytest.approx(0.5 / rate, rel=0.02)
    assert metrics["worst_error_percent"] == pytest.approx(
        2 * metrics["baseline_formula_percent"], rel=0.01
    )


def test_jitter_costs_the_slope_times_its_size():
    pcm = Pcm(stimulus="tone", sample_rate=2000, bits=20, jitter=5e-6)
    result = pcm.run(ECG, "ideal", seed=1)
    noise = 5 * result.events.levels / 2**20 - result.input(result.events.times)
    assert noise.std() == pytest.approx(2 * np.pi * 31 * 0.95 * 2.5 / np.sqrt(2) * 5e-6, rel=0.05)


@pytest.mark.parametrize(
    "settings", [{}, {"Chold": "2u", "Rleak": "100k"}, {"jitter": "50u", "input_gain": 3}]
)
def test_ngspice_gives_the_fast_engines_codes(settings):
    fast, circuit = (Pcm(bits=10, **settings).run(BEAT, engine) for engine in ("fast", "spice"))
    assert circuit.solver.converged
    assert np.abs(circuit.events.levels - fast.events.levels).max() <= 1
    assert np.mean(circuit.events.levels != fast.events.levels) < 0.1


def test_a_steep_droop_is_latched_with_the_registers_lag():
    # 1 ms of decay at 1 ms, read through a lag of 20 µs.
    gain = 1e6 / (1e6 + 1e3) * np.exp(-1) / (1 - 20e-6 / 1e-3)
    for engine in ("fast", "spice"):
        result = Pcm(bits=14, Rleak="1Meg").run(BEAT, engine)
        volts = 5 * (result.events.levels + 0.5) / 2**14 - 2.5
        assert np.polyfit(result.input(result.events.times), volts, 1)[0] == pytest.approx(
            gain, rel=1e-3
        )


def test_the_netlists_own_dac_is_the_zero_order_one(tmp_path):
    result = Pcm(order=0, accuracy="draft").run(BEAT, save="out")
    settled = np.interp(result.events.times + 0.3 / 200, *result.traces["v(out)"])
    assert settled == pytest.approx(5 * (result.events.levels + 0.5) / 256 - 2.5, abs=1e-4)
    result.save(tmp_path)
    for folder, deck in ((tmp_path, "deck.cir"), (circuits_folder() / "netlists", "pcm.cir")):
        assert b"highest" in subprocess.check_output([find_ngspice(), "-b", deck], cwd=folder)


def test_a_technique_sets_its_parameters_until_one_is_changed():
    pcm = Pcm(technique="C7/T6")
    assert (pcm.sample_rate, pcm.bits, pcm.order, pcm.output_bits) == (100, 7, 3, 6)
    assert Pcm().with_params(pcm.params) == pcm
    changed = pcm.with_params({"bits": 9})
    assert (changed.technique, changed.bits, changed.output_bits) == ("custom", 9, 6)


def test_truncating_to_six_bits_misreads_each_wave_by_what_is_cut_off():
    ecg = rhythm()
    pcm = Pcm(technique="t6", sample_rate=1000, input_gain=1)
    metrics = pcm.run(ecg, "ideal").metrics
    # The peaks are 189, 110 and 155 counts, and six bits keep multiples of 4.
    found = [metrics[f"{wave}_error_counts"] for wave in "rst"]
    assert found == pytest.approx([1, 2, 3], abs=0.15)


def test_clipping_is_counted_and_named():
    result = Pcm(input_gain=3).run(ECG, "ideal")
    beyond = np.abs(result.input(result.events.times)) > 2.5
    assert result.metrics["clipped_samples"] == beyond.sum() > 0
    assert "beyond full scale" in result.warnings[0]
    assert result.events.levels.max() == 255


@pytest.mark.parametrize(
    ("settings", "engine", "error", "words"),
    [
        ({"input_gain": 1, "electrode_offset": 1}, "ideal", CircuitError, "Every sample"),
        ({"sample_rate": 2}, "ideal", InputError, "4 samples"),
        ({"sample_rate": "100k"}, "spice", InputError, "Set `duration` under"),
        ({"jitter": "1m"}, "ideal", InputError, "2% of the sample period"),
    ],
)
def test_bad_input_is_named(settings, engine, error, words):
    with pytest.raises(error, match=words):
        Pcm(**settings).run(ECG, engine)

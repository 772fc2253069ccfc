"""Whole runs."""

import subprocess

import numpy as np
import pytest

import hansim
from hansim import CircuitError, InputError, Rmpi
from hansim.blocks.adcs.rmpi.prior import from_record
from hansim.model.defaults import tradeoff_of
from hansim.spice.executable import find_ngspice
from hansim.spice.rawfile import read_raw
from tests.support import as_board

ECG = hansim.example_ecg()
SECOND = ECG.window(0, 1)


def run(signal=SECOND, engine="fast", seed=0, nominal=None, **settings):
    return as_board(Rmpi(**settings), signal, engine, nominal, seed)


def tones(metric="snr_db", **settings):
    return run(stimulus="sparse", **settings).metrics[metric]


def test_calibration_recovers_the_tones_from_ngspice_despite_mismatch():
    result = run(engine="spice", stimulus="sparse", mismatch=0.01, measurements=40)
    assert result.metrics["snr_db"] > 120
    assert result.metrics["fast_asnr_db"] > 100
    assert result.metrics["corrected_asnr_db"] < 30
    assert result.solver.converged
    assert result.solver.floor_db < -120


def test_an_ecg_through_ngspice_is_saved_with_its_nodes_and_a_deck_that_repeats_it(tmp_path):
    system, signal = Rmpi(steps=32, measurements=10, noise=True), ECG.window(10, 0.2)
    result = system.run(signal, save=["y1", "x1.vp"])
    assert result.metrics["error_db"] == pytest.approx(
        system.run(signal, "fast").metrics["error_db"], abs=0.01
    )
    # The second window's last sample is taken at step 63, and is read half a period later.
    times, y = result.traces["v(y1)"]
    assert (times[-1], y[-1]) == pytest.approx((10 + 63.5 / 360, result.events.levels[10]))
    result.save(tmp_path)
    assert {"integrator.png", "compression.png"} <= {file.name for file in tmp_path.iterdir()}
    assert hansim.load_result(tmp_path).to_dict() == result.to_dict()
    command = [find_ngspice(), "-b", "-n", "-r", "out.raw", "deck.cir"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert read_raw(tmp_path / "out.raw")[0].read("v(y2)")[0][-1] == result.events.levels[11]


@pytest.mark.parametrize("decoder", ["bp", "omp"])
def test_each_compensation_gains_what_the_paper_says(decoder):
    snr = {
        name: tones("sample_snr_db", compensation=name, decoder=decoder)
        for name in ("none", "oc", "sdc", "calibrated")
    }
    assert snr["none"] < 20 < snr["oc"] < 40
    assert 45 < snr["sdc"] < 65
    assert snr["calibrated"] > 150


def test_the_papers_compensation_knows_only_the_nominal_parts_and_calibration_needs_none():
    for compensation, low, high in (("sdc", 5, 25), ("calibrated", 150, 400)):
        settings = {"stimulus": "sparse", "compensation": compensation}
        board = run(nominal=run(**settings), seed=5, Roff="100Meg", Cs="1.02p", **settings)
        assert low < board.metrics["sample_snr_db"] < high
    assert tones(compensation="sdc", Roff="100Meg", Cs="1.02p") > 45


def test_boards_of_one_design_get_the_same_input():
    nominal = run(mismatch=0.01)
    board = run(nominal=nominal, seed=3, mismatch=0.01, Cs="1.1p", Voff="80u")
    assert np.array_equal(board.input(board.times), nominal.input(board.times))


def test_ktc_noise_has_its_textbook_size_and_follows_the_seed():
    signal = ECG.window(0, 10)
    quiet, noisy, again = (run(signal, noise=on).events.levels for on in (False, True, True))
    assert np.std(noisy - quiet) == pytest.approx(np.sqrt(128 * 4 * 4.144e-21 / 1e-12), rel=0.06)
    assert np.array_equal(noisy, again)
    assert not np.array_equal(noisy, run(signal, noise=True, seed=1).events.levels)


def test_the_adc_rounds_to_its_levels_and_sets_the_bit_rate():
    analog, digital = run(), run(bits=8)
    step = 6.6 / 256
    assert digital.events.levels / step % 1 == pytest.approx(0.5)
    assert np.abs(digital.events.levels - analog.events.levels).max() <= step / 2
    assert digital.metrics["bit_rate"] == 8 * 180
    assert "bit_rate" not in analog.metrics


def test_the_ideal_engine_with_no_compression_returns_the_samples():
    result = run(engine="ideal", measurements=128, decoder="bp")
    assert result.metrics["sample_snr_db"] > 150
    assert result.solver is None


@pytest.mark.parametrize("decoder", ["learned", "bp", "omp"])
def test_half_the_measurements_give_a_good_ecg_only_with_compensation(decoder):
    signal = ECG.window(0, 10)
    assert run(signal, decoder=decoder).metrics["prdn_percent"] < 9
    assert run(signal, decoder=decoder, compensation="none").metrics["prdn_percent"] > 12


@pytest.mark.parametrize("prior", ["record", "builtin"])
def test_record_100_meets_the_target_and_beats_the_published_reference(shared, prior):
    signal = hansim.load(shared / "data/ecg/100.hea").window(0, 30)
    half = run(signal, prior=prior)
    assert half.metrics["prdn_percent"] < 6
    assert half.metrics["beats_lost"] == 0
    assert half.to_dict()["decoder"]["prior"]["same_patient"] == (prior == "record")
    few = run(signal, prior=prior, measurements=30, bits=10).metrics
    assert few["bit_rate"] <= 0.22 * 11 * 360
    assert few["prdn_percent"] < 13


def test_nothing_is_learned_from_the_scored_span():
    changed = ECG.values.copy()
    changed[36000:39600] = np.random.default_rng(0).standard_normal(3600)
    first, second = (
        from_record(record.window(100, 10), 250.0, 64)
        for record in (ECG, hansim.Signal(changed, 360))
    )
    assert first.spans == ((0, 100), (110, 300))
    assert np.array_equal(first.mixture.around_beat, second.mixture.around_beat)
    assert np.array_equal(first.mixture.anywhere, second.mixture.anywhere)
    assert "same patient" in run().warnings[0]


def test_a_renamed_copy_of_the_built_in_ecg_is_not_decoded_with_its_own_prior():
    copy = hansim.Signal(-200 * ECG.values[5000:5900] + 7, 360)
    result = run(copy)
    assert result.to_dict()["decoder"]["prior"] is None
    assert "no ECG outside the scored span" in result.warnings[0]
    with pytest.raises(InputError, match="the very recording that is scored"):
        run(copy, prior="builtin")
    assert "another patient" in run(hansim.Signal(copy.values[::-1], 360)).warnings[0]


def test_the_default_scale_does_not_saturate():
    for settings in ({}, {"Cs": "4p"}, {"steps": 512, "measurements": 32}, {"mismatch": 0.05}):
        result = run(ECG.window(30, 20), decoder="omp", **settings)
        assert result.metrics["saturated_measurements"] == 0


@pytest.mark.parametrize("engine", ["fast", "spice"])
def test_a_few_saturated_measurements_are_left_out_and_reported(engine):
    result = run(engine=engine, stimulus="sparse", swing=6.5, measurements=64)
    assert 0 < result.metrics["saturated_measurements"] < 32
    assert result.metrics["snr_db"] > 120
    assert "saturated" in result.warnings[0]


@pytest.mark.parametrize(
    ("settings", "error", "words"),
    [
        ({"input_gain": 50}, CircuitError, "saturated.*Lower input_gain"),
        ({"Roff": "5Meg"}, CircuitError, "saturated.*Leakage alone"),
        ({"measurements": 2}, InputError, "Too few measurements"),
        ({"measurements": 9, "stimulus": "sparse"}, InputError, "Too few measurements"),
        ({"measurements": 129}, InputError, "more than the 128 samples"),
        ({"Ron": "100k", "Cs": "10n", "Cf": "10n"}, InputError, "to settle"),
        ({"steps": 512}, InputError, "too short"),
        ({"stimulus": "sparse", "decoder": "learned"}, InputError, "not tones"),
        ({"stimulus": "sparse", "hum": "1m"}, InputError, "no electrodes"),
        ({"stimulus": "sparse", "input_gain": 0}, InputError, "flat"),
    ],
)
def test_what_cannot_work_is_refused_plainly(settings, error, words):
    with pytest.raises(error, match=words):
        run(**settings)


def test_a_run_too_large_for_ngspice_is_refused():
    with pytest.raises(InputError, match="at most 3,000,000 steps"):
        run(ECG.window(0, 60), "spice", steps=256, measurements=256, decoder="bp")


def test_a_poor_result_names_its_cause():
    assert "Too few measurements" in run(measurements=6).warnings[-1]
    assert "Too few measurements" in run(stimulus="sparse", measurements=50).warnings[0]
    assert "compensation=calibrated" in " ".join(run(compensation="none", Roff="50Meg").warnings)


def test_a_study_of_the_default_tolerances_needs_calibration_to_yield():
    def passing(compensation):
        system = Rmpi(compensation=compensation, steps=64)
        return hansim.monte_carlo(system, SECOND, runs=8, seed=1, jobs=1).to_dict()["yield"]

    assert passing("sdc") < passing("calibrated") == 1


def test_the_knob_for_comparisons_trades_bits_for_fidelity():
    tradeoff = tradeoff_of(Rmpi(), 150)
    low, high = (run(**tradeoff.settings, **tradeoff.points()[n]).metrics for n in (0, -1))
    assert (low["bit_rate"], high["bit_rate"]) == (375, 3000)
    assert high["snr_db"] > low["snr_db"] + 10

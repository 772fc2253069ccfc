"""The modulator in ngspice."""

import re
import subprocess

import numpy as np
import pytest

from hansim import CircuitError, InputError, Tem, decode, example_ecg, load, load_result
from hansim.signals.crossings import level_crossings
from hansim.spice.builtin import circuits_folder
from hansim.spice.executable import find_ngspice
from hansim.spice.rawfile import read_raw
from tests.support import Tones, rms_db, write_csv

SHORT = example_ecg().window(0.27, 0.16)


def draft(signal=SHORT, **changed):
    return Tem(accuracy="draft", **changed).run(signal)


@pytest.fixture(scope="module")
def nominal():
    return Tem(accuracy="draft").run(SHORT, save=["Y", "v(xu3.pole)"])


def test_the_ecg_survives_the_circuit():
    result = Tem().run(example_ecg().window(0, 2.5))
    metrics = result.metrics
    assert metrics["error_db"] <= -110
    assert result.solver.converged
    assert result.solver.floor_db < metrics["error_db"] - 10
    assert (metrics["beats"], metrics["beats_lost"], metrics["beats_gained"]) == (4, 0, 0)
    assert (result.engine, result.warnings) == ("spice", ())


def test_tones_from_a_csv_come_out_of_the_trigger_times(tmp_path):
    tones, t = Tones([7, 41, 100], peak=0.27), np.arange(1000) / 2000
    events = draft(load(write_csv(tmp_path / "tones.csv", t, tones(t))), input_gain=1).events
    t = t[100:-100]
    decoded = decode(events.times, events.levels[0])(t)
    basis = np.column_stack([tones(t), tones(t + 1e-5), tones(t - 1e-5), np.ones(len(t))])
    weights = np.linalg.lstsq(basis, decoded)[0]
    assert rms_db((decoded - basis @ weights) / weights[:3].sum()) <= -100


def test_gain_and_power_agree_with_hand_calculation(nominal):
    # About 7.15 V drives the diode through 1k and the op-amp's 100 ohms.
    current = (7.15 - 0.7) / 1100
    clamp = 1.85 * 0.02586 * np.log(current / 2.9e-9) + 0.85 * current
    assert nominal.metrics["gain"] == pytest.approx(-0.6 / clamp, rel=0.005)
    assert nominal.metrics["supply_power_w"] == pytest.approx(3 * 5e-3 * 18 + 9 * current, rel=0.02)
    assert 850 <= nominal.metrics["idle_frequency_hz"] <= 860


def test_with_near_perfect_op_amps_the_parts_alone_set_the_frequency():
    quick = {"U*.gbw": "5GHz", "U*.slew": "5000V/us", "U*.avol": 1e8, "U*.vos": 0, "Rint": "20k"}
    metrics = draft(**quick).metrics
    assert metrics["idle_frequency_hz"] == pytest.approx(56.3 / 11.5 / (4 * 20e3 * 47e-9), rel=0.01)
    assert abs(metrics["offset_v"]) < 2e-4


def test_an_op_amps_offset_reaches_the_output_as_the_circuit_says(nominal):
    shift = draft(**{"U1.vos": "8m"}).metrics["offset_v"] - nominal.metrics["offset_v"]
    assert shift / nominal.metrics["gain"] == pytest.approx(2 * 5e-3, rel=0.01)


def test_the_distortion_is_the_comparators_delay():
    # The delay goes as 1 / sqrt(gbw), and the harmonics fall at least as fast.
    slow, quick = (
        draft(example_ecg().window(0, 0.2), stimulus="tone", tone_frequency=90, **{"U3.gbw": gbw})
        for gbw in (5e6, 80e6)
    )
    assert slow.metrics["thd_db"] - quick.metrics["thd_db"] > 12


def test_saved_nodes_are_on_the_inputs_clock(nominal):
    assert list(nominal.traces) == ["v(y)", "v(xu3.pole)"]
    assert nominal.traces["Y"] is nominal.traces["v(y)"]
    with pytest.raises(KeyError, match=r"Saved: v\(y\)"):
        nominal.traces["z"]
    y = np.interp(nominal.events.times[1:-1], *nominal.traces["v(y)"])
    # The threshold is 0.7 V * 11.5 / 56.3 = 0.143 V, and y overshoots it during the delay.
    np.testing.assert_allclose(y * nominal.events.levels[1:-1], 0.155, atol=0.012)
    with pytest.raises(InputError, match="Did you mean trip"):
        Tem().run(SHORT, save=["tripp"])


def test_bare_ngspice_repeats_the_run_from_the_saved_folder(nominal, tmp_path):
    nominal.save(tmp_path / "first")
    load_result(tmp_path / "first").save(tmp_path)
    command = [find_ngspice(), "-b", "-r", "bare.raw", "deck.cir"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    times = level_crossings(*read_raw(tmp_path / "bare.raw")[0].read("time", "v(z)")).times
    zero = float(re.search(r"from (\S+) s on the record", (tmp_path / "deck.cir").read_text())[1])
    misses = np.abs(np.subtract.outer(nominal.events.times, zero + times)).min(axis=1)
    assert misses.max() < 1e-9
    assert (tmp_path / "nodes.png").is_file()


def test_the_netlist_runs_alone():
    folder = circuits_folder() / "netlists"
    done = subprocess.run([find_ngspice(), "-b", "asdm.cir"], cwd=folder, capture_output=True)
    assert 850 <= float(re.search(rb"idle_hz\s*=\s*(\S+)", done.stdout)[1]) <= 860


def test_noise_sets_a_floor_that_the_seed_repeats():
    def run(**changed):
        return Tem(accuracy="draft", input_gain=0.01, **changed).run(SHORT, seed=3)

    quiet, noisy = run(), run(noise=True)
    # White noise at the input alone would give -118 dB. The comparator's adds to that.
    assert quiet.metrics["error_db"] < -125 < -115 < noisy.metrics["error_db"] < -103
    assert run(noise=True).metrics == noisy.metrics


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"Rfb": "1k"}, "does not oscillate"),
        ({"supply": 1.5}, "no room to swing"),
        ({"input_gain": 1}, "overloads"),
        ({"Ra1": "40k"}, "overloads"),
        ({"Cint": "100n"}, "Nyquist-type condition"),
    ],
)
def test_a_circuit_that_cannot_work_gives_no_number(changed, message):
    with pytest.raises(CircuitError, match=message):
        Tem(**changed).run(SHORT)

import functools
import json
import re
import subprocess

import numpy as np
import pytest
from click.testing import CliRunner

import hansim
from hansim.blocks.link.counter import counted
from hansim.blocks.link.pieces import Pulses
from hansim.cli import hansim as command
from hansim.cli.inputs import InputChoice
from hansim.model.result import findings_of
from hansim.spice.executable import find_ngspice


@functools.cache
def run(seconds=1.0, seed=0, **settings):
    return hansim.Link(**settings).run(hansim.example_ecg().window(0, seconds), "fast", seed=seed)


def error_db(**settings):
    return run(**settings).metrics["error_db"]


def invoke(line):
    done = CliRunner().invoke(command, [*line.split(), "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def test_at_carrier_level_a_qrs_comes_through_with_a_floor_and_a_deck_that_runs(tmp_path):
    ecg, link = (
        hansim.example_ecg().window(0.28, 0.115),
        hansim.Link(clock=2e7, agc=False, bandwidth=400),
    )
    result = link.run(ecg, save=["d", "y"])
    assert result.metrics["error_db"] < -90
    assert result.solver.converged
    assert result.solver.floor_db < -105
    assert abs(result.metrics["events"] - len(link.run(ecg, "fast").events)) <= 1
    assert set(result.traces) == {"v(d)", "v(y)"}
    for name, data in findings_of(result).files.items():
        if name == "deck.cir":  # a few milliseconds show that it runs
            data = re.sub(rb"(?m)^(\.tran \S+) \S+", rb"\1 3m", data)
        (tmp_path / name).write_bytes(data)
    bare = subprocess.run([find_ngspice(), "-b", "deck.cir"], cwd=tmp_path, capture_output=True)
    assert b"highest" in bare.stdout
    assert b"Xschmitt" in findings_of(result).files["deck.cir"]
    assert b"Rint" in findings_of(result).files["encoder.cir"]


def test_the_default_span_holds_a_whole_beat_in_spice_and_is_the_usual_one_in_fast():
    choice = InputChoice(*[None] * 6)
    short = choice.signal_for(hansim.Link(), "spice")
    assert short.duration < 0.35
    assert hansim.Link().run(short, "fast").metrics["beats"] == 1
    assert choice.signal_for(hansim.Link(), "fast").duration == 2.5


def test_the_counter_takes_the_centre_and_a_reset_one_falls_behind():
    pulses = Pulses(np.array([1.2, 7.9, 20.5]), np.array([3.1, 10.2, 22.6]))
    assert counted(pulses, 1, "free", 0).tolist() == [2.5, 9.0, 21.5]
    assert counted(pulses, 1, "reset", 0).tolist() == [1.5, 7.0, 19.0]


def test_the_clocks_error_and_bit_rate_follow_from_its_tick():
    result = run(clock=1.234e6)
    # Each edge is off by tick/√24, which is an impulse of 2b times that, seen in about 350 Hz.
    rate, level = result.metrics["events_per_s"], 0.6 / abs(result.metrics["gain"])
    expected = 10 * np.log10((2 * level / 1.234e6) ** 2 / 24 * rate * 2 * 350)
    assert result.metrics["error_db"] == pytest.approx(expected, abs=3)
    assert result.metrics["word_bits"] == 12
    assert result.metrics["bit_rate"] == pytest.approx(12 * rate, rel=1e-3)


def test_events_carry_the_encoders_signs():
    sent = hansim.Tem().run(hansim.example_ecg().window(0, 1), "fast")
    got = run(drop_rate=0.002, spurious_rate=0.002)
    assert np.array_equal(got.events.levels, sent.events.levels[: len(got.events)])
    assert got.metrics["gain"] == pytest.approx(sent.metrics["gain"], rel=1e-3)


def test_noise_is_seeded_and_costs_a_db_for_each_db():
    again = hansim.Link(noise_db=0).run(hansim.example_ecg().window(0, 1), "fast")
    assert again.metrics == run(noise_db=0).metrics != run(noise_db=0, seed=1).metrics
    assert error_db(noise_db=10) - error_db(noise_db=0) == pytest.approx(10, abs=0.3)


def test_the_budget_adds_up_and_names_the_largest_source():
    result = run(noise_db=-6, interferer=389e3, clock=2e6)
    rows = {row["source"]: row for row in result.to_dict()["error_budget"]}
    total = 10 * np.log10(sum(10 ** (row["error_db"] / 10) for row in rows.values()))
    assert total == pytest.approx(result.metrics["error_db"], abs=0.5)
    gain = result.metrics["error_db"] - error_db(interferer=389e3, clock=2e6)
    assert rows["noise"]["cost_db"] == pytest.approx(gain, abs=0.5)
    assert {"budget", "link", "disturbances", "timing"} <= {
        c.name for c in findings_of(result).charts
    }


def test_gain_control_follows_a_contact_that_loosens():
    assert error_db(final_contact=0.05) < -85
    with pytest.raises(hansim.CircuitError, match="agc=true"):
        run(final_contact=0.05, agc=False)


def test_fm_beats_am_that_keeps_its_carrier_but_not_am_that_drops_it():
    keyed = {"am_rest": 0, "agc": False, "threshold_low": 1.2, "threshold_high": 1.4}
    am, fm = error_db(noise_db=6), error_db(noise_db=6, modulation="fm")
    assert error_db(noise_db=6, **keyed) < fm < am - 5


@pytest.mark.parametrize("seed", range(4))
def test_one_pulse_in_500_lost_and_one_false_cost_no_beat(seed):
    result = run(2.5, seed, drop_rate=0.002, spurious_rate=0.002)
    metrics, repairs = result.metrics, result.to_dict()["repairs"]
    assert metrics["error_db"] < -80
    assert (metrics["beats"], metrics["beats_lost"]) == (run(2.5).metrics["beats"], 0)
    assert len(repairs) == metrics["lost_pulses"] + metrics["false_pulses"] > 5


def test_a_dropout_is_marked_and_not_scored():
    result = run(2.5, dropout=0.2)
    assert np.isnan(result.output(1.25))
    assert result.metrics["gaps"] == 1
    assert result.metrics["error_db"] < -85
    assert result.metrics["beats_lost"] == 0


def test_each_sensor_gets_its_own_lead_back(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    t = np.arange(500) / 1000
    table = np.column_stack([t, np.sin(60 * t), np.sin(150 * t)])
    np.savetxt("two.csv", table, delimiter=",", header="time_s,left,right", comments="")
    result = invoke("sim link --engine fast --input two.csv --channel right --set sensors=3")
    assert [sensor["lead"] for sensor in result["sensors"]] == ["right", "left", "stand-in"]
    assert [sensor["carrier_hz"] for sensor in result["sensors"]] == [354e3, 404e3, 454e3]
    assert result["metrics"]["worst_sensor_error_db"] < -80
    assert any("built-in ECG" in warning for warning in result["warnings"])


def test_edges_that_come_faster_than_the_links_delay_still_get_through():
    metrics = run(0.5, Cint=15e-9, agc=False).metrics
    assert metrics["error_db"] < -50
    assert metrics["delay_s"] > 1.1e-4
    assert metrics["lost_pulses"] == metrics["false_pulses"] == 0


def test_closer_carriers_cost_more():
    assert error_db(sensors=2, spacing=30e3) > error_db(sensors=2, spacing=50e3) + 15


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"threshold_high": 5}, "never cross"),
        ({"threshold_low": 0.5}, "never cross"),
        ({"threshold_low": 3}, "must lie below"),
        ({"clock": 1e3}, "too slow to count"),
        ({"noise_db": 40}, "Noise drowns"),
        ({"noise_db": 100, "agc": False}, "Noise drowns"),
        ({"interferer": 356e3}, "Crosstalk drowns"),
        ({"drop_rate": 0.4}, "Lower drop_rate"),
        ({"drop_rate": 1}, "Lower drop_rate"),
        ({"dropout": 0.9}, "leaves too little"),
        ({"sensors": 8, "spacing": 200e3}, "past the limit"),
    ],
)
def test_a_link_that_cannot_work_says_why(settings, message):
    with pytest.raises(hansim.InputError, match=message):
        run(**settings)


def test_a_setting_that_does_nothing_says_so():
    assert "deviation has no effect without modulation=fm." in run(deviation=5e3).warnings


def test_the_ideal_engine_is_the_encoder_and_the_counter_alone():
    result = hansim.Link(clock=1e12).run(hansim.example_ecg().window(0, 1), "ideal")
    assert result.metrics["error_db"] < -145


def test_studies_run_it():
    rows = invoke("sweep link --duration 0.5 --vary clock=1e5,1e7")
    assert rows["runs"] == 2
    assert rows["failed"] == 0
    assert invoke("mc link --duration 0.5 --runs 3 --jobs 1 --tol Rint=2%")["failed"] == 0


def test_a_loose_contact_costs_as_much_carrier_to_noise_as_it_costs_signal():
    tight, loose = (run(noise_db=0, contact=contact).metrics for contact in (1, 0.1))
    lost = tight["channel_gain_db"] - loose["channel_gain_db"]
    assert tight["carrier_to_noise_db"] - loose["carrier_to_noise_db"] == pytest.approx(lost)
    assert loose["error_db"] - tight["error_db"] == pytest.approx(lost, abs=1)

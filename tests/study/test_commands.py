"""The three commands on the real time encoder."""

import csv
import json
import re
import subprocess

import numpy as np
import pytest
from click.testing import CliRunner

import hansim
from hansim.cli import hansim as command
from hansim.spice.builtin import builtin_netlist
from hansim.spice.executable import find_ngspice

IDEAL = ("tem", "--engine", "ideal", "--duration", "0.4", "--jobs", "1")


def run(*arguments, code=0):
    done = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done


def test_mc_gives_the_equations_yield_and_a_report(tmp_path):
    study = ("mc", *IDEAL, "--runs", 32, "--tol", "kappa=10%", "--sampler", "sobol")
    study += ("--spec", "idle_frequency_hz>=nominal", "--out", tmp_path)
    assert "Yield 50.0%" in run(*study, "--min-yield", "51%", code=1).stdout
    found = hansim.load_study(tmp_path)
    assert found.summary == json.loads((tmp_path / "result.json").read_text())
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    for row in rows:
        assert float(row["idle_frequency_hz"]) == pytest.approx(
            0.6 / 4 / 0.17 / float(row["kappa"])
        )
    # The paper's claim: a wrong κδ spoils only the decoder that trusts it.
    assert found.table["error_db"].max() < -150 < np.median(found.table["sensitive_error_db"])
    assert found.replay(7, "ideal").metrics["error_db"] == found.table["error_db"][7]
    figures = {"idle_frequency_hz.png", "calibration.png", "sensitivity.png"}
    assert {path.name for path in tmp_path.glob("*.png")} == figures
    assert "Yield 50.0%" in (tmp_path / "report.html").read_text()
    bars = found.plot("events").axes[0].patches
    assert sum(bar.get_height() for bar in bars) == 32
    with pytest.raises(hansim.InputError, match="Did you mean calibration"):
        found.plot("calibraton")


def test_a_fast_study_agrees_with_ngspice_and_a_run_replays_with_its_deck(tmp_path, no_report):
    study = ("mc", "tem", "--duration", "0.25", "--tol", "Rint=2%", "--runs", 6, "--seed", 3)
    study += ("--set", "accuracy=draft", "--out", tmp_path, "--json")
    found = json.loads(run(*study, "--verify", 1).stdout)
    assert (found["engine"], found["failed"], found["resumed"]) == ("fast", 0, 0)
    (repeat,) = found["verification"]["runs"]
    assert 0 < found["verification"]["disagreement"]["idle_frequency_hz"] < 0.43

    replayed = json.loads(run(*study, "--replay", repeat["run"]).stdout)
    drawn = hansim.load_study(tmp_path).table["Rint"][repeat["run"]]
    assert (replayed["engine"], replayed["params"]["Rint"]) == ("spice", drawn)
    assert replayed["metrics"]["gain"] == repeat["metrics_in_spice"]["gain"]
    folder = tmp_path / f"run-{repeat['run']}"
    assert f"Rint={drawn}" in (folder / "deck.cir").read_text()
    subprocess.run([find_ngspice(), "-b", "deck.cir"], cwd=folder, check=True, capture_output=True)


def test_in_ngspice_a_board_that_does_not_oscillate_is_a_failed_run():
    study = ("mc", "tem", "--engine", "spice", "--duration", "0.25", "--set", "accuracy=draft")
    found = json.loads(run(*study, "--tol", "Rfb=100..200", "--runs", 2, "--json").stdout)
    assert (found["failed"], found["yield"]) == (2, 0)
    assert "does not oscillate" in found["failures"][0]["reason"]


def test_a_users_netlist_is_studied_by_its_own_parts_and_an_edit_is_a_new_study(
    tmp_path, no_report
):
    circuit = builtin_netlist("asdm").text()
    (netlist := tmp_path / "mine.cir").write_text(circuit)
    study = ("sweep", "tem", "--netlist", netlist, "--source", "Vin", "--probe", "z")
    study += ("--engine", "spice", "--set", "accuracy=draft", "--duration", "0.16")
    study += ("--start", "0.25", "--vary", "Rint=20k", "--out", tmp_path / "out", "--json")
    (row,) = json.loads(run(*study).stdout)["rows"]
    assert row["metrics"]["idle_frequency_hz"] == pytest.approx(857 * 28 / 20, rel=0.04)
    assert hansim.load_study(tmp_path / "out").replay(0).metrics == pytest.approx(row["metrics"])
    netlist.write_text(circuit.replace("D2 0 z", "D2 0 drive"))
    assert "differ in circuit" in run(*study, code=2).stderr
    with pytest.raises(hansim.InputError, match="has changed since it ran"):
        hansim.load_study(tmp_path / "out").replay(0)


def test_each_row_of_a_sweep_is_what_sim_gives(tmp_path):
    varied = ("--vary", "delta=0.1,0.15,5", "--vary", "decoder=spline,vandermonde")
    printed = run("sweep", *IDEAL, *varied, "--out", tmp_path).stdout
    assert "2 of the runs failed" in printed and "Nyquist" in printed
    found = hansim.load_study(tmp_path)
    ecg = hansim.example_ecg().window(0, 0.4)
    alone = hansim.Tem(delta=0.15, decoder="vandermonde").run(ecg, "ideal")
    assert found.summary["rows"][3]["metrics"] == alone.metrics == found.replay(3, "ideal").metrics
    assert len(found.plot().axes[0].lines) == 2
    assert f"The best E is {np.nanmin(found.table['error_db']):.1f} dB, with delta = " in printed
    named = hansim.sweep(hansim.Tem(), ecg, {"invert": [False, True]}, engine="ideal")
    assert [t.get_text() for t in named.plot("gain").axes[0].get_xticklabels()] == ["false", "true"]


def test_sensitivity_ranks_the_wider_tolerance_first(tmp_path):
    tolerances = ("--tol", "kappa=1%", "--tol", "delta=3%")
    printed = run("sensitivity", *IDEAL, *tolerances, "--out", tmp_path).stdout
    assert re.search(r"idle_frequency_hz +delta +90% +909.6 Hz +856.7 Hz\s+kappa +10%", printed)
    assert "Tolerances: delta ±3%; kappa ±1%." in printed
    assert "delta for idle_frequency_hz (90%)" in printed
    assert (tmp_path / "sensitivity.png").exists()


def test_a_tolerance_that_the_engine_ignores_is_pointed_out():
    done = run("mc", *IDEAL, "--tol", "Rint=2%", "--runs", 2)
    assert "In 2 of 2 runs, such as run 0: The ideal engine does not use Rint" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("mc", "--tol", "X*=2%"), "no parameter 'X*'"),
        (("mc", "--spec", "error_db"), "in quotes"),
        (("mc", "--min-yield", "most"), "like 0.95"),
        (("mc", "--timeout", "0"), "above 0"),
        (("sweep", "--vary", "b"), "NAME=VALUE"),
        (("sweep", "--vary", "b=1", "--vary", "b=2"), "varied twice"),
    ],
)
def test_bad_input_exits_with_2(arguments, message):
    assert message in run(arguments[0], *IDEAL, *arguments[1:], code=2).stderr

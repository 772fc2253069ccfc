import json
import subprocess
import sys

import numpy as np
import pytest

from tests.support import Tones, cli_json, rms_db, run_cli, write_csv

TONES = Tones([9, 70])
IDEAL = ("sim", "tem", "--engine", "ideal")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli")
    t = 100 + np.arange(2000) / 2000
    write_csv(folder / "tones.csv", t, TONES(t))
    arguments = ("--input", folder / "tones.csv", "--set", "input_gain=1", "--out", folder / "run")
    printed = cli_json(*IDEAL, *arguments)
    assert printed == json.loads((folder / "run" / "result.json").read_text())
    return folder


def test_the_json_has_the_promised_shape():
    result = cli_json("sim", "tem", "--start", "250ms", "--duration", 0.2, "--set", "Rint=27k")
    assert list(result)[:8] == [
        "format", "system", "engine", "seed", "params", "metrics", "solver", "warnings",
    ]  # fmt: skip
    assert (result["format"], result["system"], result["engine"]) == (1, "tem", "spice")
    assert (result["params"]["Rint"], result["solver"]["converged"]) == (27e3, True)
    promised = {"error_db", "snr_db", "prdn_percent", "gain", "offset_v", "delay_s", "events"}
    promised |= {"events_per_s", "idle_frequency_hz", "uncalibrated_error_db", "sensitive_error_db"}
    assert promised <= set(result["metrics"])


def test_the_table_names_the_engine_the_scale_and_the_beats():
    text = run_cli(*IDEAL).stdout
    assert "tem on the ideal engine" in text
    assert "2.5 s of the built-in ECG (MLII), scaled by 0.2243 V per mV" in text
    assert ["Beats", "lost", "0"] in [line.split() for line in text.splitlines()]


@pytest.mark.parametrize(
    ("setting", "doubt"),
    [
        ("Rint=27", "Rint=27 means 27 Ω, in place of 28 kΩ"),
        ("Cint=4.7", "Cint=4.7 means 4.7 F, in place of 47 nF"),
        ("Rint=27000", ""),
        ("Rint=27ohm", ""),
    ],
)
def test_a_part_that_seems_to_lack_its_prefix_is_queried_before_the_run(setting, doubt):
    said = run_cli("sim", "tem", "--set", setting, "--input", "absent.csv").stderr
    assert doubt in said
    assert ("prefix" in said) == bool(doubt)


@pytest.mark.parametrize("decoder", ["spline", "sinc", "vandermonde"])
def test_decode_scores_saved_events_against_the_record(folder, decoder):
    arguments = ("--reference", folder / "tones.csv", "--set", f"decoder={decoder}")
    result = cli_json("decode", folder / "run" / "events.csv", *arguments)
    assert result["metrics"]["error_db"] < -148
    assert result["solver"] is None


@pytest.mark.parametrize(("invert", "sign"), [("false", 1), ("true", -1)])
def test_decode_without_a_reference_gives_the_local_mean_of_z(folder, tmp_path, invert, sign):
    arguments = ("--set", f"invert={invert}", "--out", tmp_path)
    result = cli_json("decode", folder / "run" / "events.csv", *arguments)
    signal = np.genfromtxt(tmp_path / "signal.csv", delimiter=",", names=True)
    assert signal.dtype.names == ("time_s", "output_v")
    assert rms_db(signal["output_v"] - sign * TONES(signal["time_s"])) < -150
    assert "error_db" not in result["metrics"]


def test_decode_warns_when_the_sinc_decoder_is_told_the_wrong_constants(folder):
    settings = ("--set", "decoder=sinc", "--set", "delta=0.2")
    (warning,) = cli_json("decode", folder / "run" / "events.csv", *settings)["warnings"]
    assert "delta=0.17" in warning


def test_decode_never_overwrites_its_own_input(folder):
    done = run_cli("decode", folder / "run" / "events.csv", "--out", folder / "run")
    assert (done.exit_code, "would replace the input" in done.stderr) == (2, True)


def test_a_record_past_the_engines_limit_is_cut_openly_or_refused(tmp_path):
    t = np.arange(40_000) / 10
    path = write_csv(tmp_path / "long.csv", t, np.sin(t))
    result = cli_json(*IDEAL, "--input", path)
    assert result["input"]["duration_s"] == 2.5
    assert "only 2.5 s of it were run" in result["warnings"][-1]
    assert "at most 3600 s" in run_cli(*IDEAL, "--input", path, "--duration", 3700).stderr


@pytest.mark.parametrize("stimulus", ["tone", "multitone"])
def test_the_ideal_chain_is_flat_and_clean(stimulus):
    metrics = cli_json(*IDEAL, "--set", f"stimulus={stimulus}")["metrics"]
    if stimulus == "tone":
        assert metrics["thd_db"] < -180
    else:
        assert max(metrics["response_ripple_db"], metrics["phase_error_deg"]) < 1e-5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("sim", "tme"), "Did you mean tem"),
        (("sim", "tem", "--set", "Rint"), "NAME=VALUE"),
        (("sim", "tem", "--set", "Rnit=1k"), "Did you mean Rint"),
        (("sim", "tem", "--input", "absent.csv"), "absent.csv"),
        (("sim", "tem", "--duration", "0"), "above 0"),
        (("sim", "tem", "--duration", "nan"), "not a value in s"),
        (("sim", "tem", "--duration", "200"), "at most 60 s"),
        (("sim", "tem", "--start", "999"), "cannot start"),
        (("sim", "tem", "--rate", "500"), "--input"),
        ((*IDEAL, "--save", "y"), "no nodes"),
        (("reproduce", "kaldi"), "Did you mean kaldy"),
    ],
)
def test_bad_input_exits_2_with_a_message_and_no_json(arguments, message):
    done = run_cli(*arguments, "--json")
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_without_ngspice_it_exits_3_and_says_how_to_get_it(monkeypatch):
    monkeypatch.setenv("HANSIM_NGSPICE", "/nowhere/ngspice")
    for done in (run_cli("sim", "tem"), run_cli("doctor")):
        assert done.exit_code == 3
        assert "apt install ngspice" in done.output
    assert run_cli(*IDEAL, "--duration", 0.3).exit_code == 0


def test_doctor_tries_a_real_run():
    checks = {check["name"]: check["ok"] for check in cli_json("doctor")["checks"]}
    assert checks["ngspice"] and checks["a trial run"]


def test_params_lists_defaults_units_and_meanings():
    entry = cli_json("params", "tem")["params"]["U3.slew"]
    assert (entry["default"], entry["unit"]) == (12e6, "V/s")
    assert "Schmitt trigger: slew rate" in entry["meaning"]
    assert "28 kΩ" in run_cli("params", "tem").stdout


def test_reproduce_judges_each_figure(tmp_path):
    rows = cli_json("reproduce", "tem", "--out", tmp_path)["rows"]
    assert [row["verdict"] for row in rows if row["published"] == -148] == ["matches"] * 3
    assert all(row["reason"] for row in rows if row["verdict"] == "differs")
    assert {row["engine"] for row in rows} == {"ideal", "spice"}
    assert "882.35 Hz" in (tmp_path / "report.html").read_text()


def test_help_does_not_wait_for_numpy():
    code = "import sys, hansim.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_decode_tells_a_heartbeat_from_a_modulators_pulses(tmp_path):
    t = np.arange(10_000) / 500
    beats = write_csv(tmp_path / "ecg.csv", t, np.exp(-(((t % 0.8 - 0.4) / 0.01) ** 2)))
    done = run_cli("decode", beats)
    assert done.exit_code == 2
    assert "1.25 triggers a second" in done.stderr and "simulate it instead" in done.stderr

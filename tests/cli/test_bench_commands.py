"""info, export and decode, from the command line."""

import json
import subprocess

import numpy as np
import pytest
from click.testing import CliRunner

import hansim
from hansim.cli import hansim as command
from hansim.spice.executable import find_ngspice
from tests import scope


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(line, status=0):
        done = CliRunner().invoke(command, line.split(), catch_exceptions=False)
        assert done.exit_code == status, done.output
        return json.loads(done.stdout) if "--json" in line and not status else done.output

    return invoke


def test_info_describes_each_channel(run, tmp_path):
    (tmp_path / "a.csv").write_text("time (ms);resp;ECG [µV]\n10;1;-5\n14;2;\n18;3;7,5\n")
    summary = run("info a.csv --json")
    assert summary["channel"] == "ECG"
    assert summary["channels"][1] == {
        "name": "ECG", "unit": "uV", "samples": 3, "rate_hz": 250, "start_s": 0.01,
        "min": -5, "max": 7.5, "missing": 1,
    }  # fmt: skip
    assert "decimal commas" in run("info a.csv")


def test_info_names_the_options_that_a_bare_file_needs(run, tmp_path):
    (tmp_path / "a.txt").write_text("1\n2\n3\n")
    summary = run("info a.txt --json")
    assert summary["channels"][0]["rate_hz"] is None
    assert ["--rate" in summary["warnings"][0], "--unit" in summary["warnings"][1]] == [True, True]
    assert run("info a.txt --rate 1k --unit mV --json")["warnings"] == []


@pytest.mark.parametrize("kind", ["arbexpress", "csv"])
def test_an_export_is_periodic_band_limited_and_true_to_the_record(run, tmp_path, kind):
    summary = run(f"export --format {kind} --out g.csv --json")
    played, ecg = hansim.load("g.csv"), hansim.example_ecg().window(0, 2.5)
    assert (played.duration, summary["harmonics"]) == (2.5, 750)
    assert (played.values.min(), played.values.max()) == pytest.approx((-0.3, 0.3))
    spectrum = abs(np.fft.rfft(played.values))
    assert spectrum[751:].max() < 1e-8 * spectrum.max()
    before_seam = ecg.times < 2.45
    wanted = summary["gain"] * ecg.values + summary["offset_v"]
    assert abs(np.interp(ecg.times, played.times, played.values) - wanted)[before_seam].max() < 2e-5
    if kind == "arbexpress":
        head = (tmp_path / "g.csv").read_bytes().split(b"\r\n")[:3]
        assert head[:2] == [b"#CLOCK=5.0000000000e+004", b"#SIZE=125000"]
        assert head[2].endswith(b",0,0")


def test_export_refuses_what_cannot_be_played_and_spares_its_input(run):
    assert "Change --points" in run("export --points 1000", 2)
    assert "does not use Rint" in run("export --set Rint=1k", 2)
    run("export --duration 0.2 --points 2000 --out folder")
    assert "would replace the input" in run("export --input folder/generator.csv --out folder", 2)


def test_decode_a_scope_s_csv_against_an_export(run, tmp_path):
    run("export --duration 0.5 --points 5000 --out g.csv")
    edges = hansim.Tem(input_gain=1).run(hansim.load("g.csv"), "ideal").events
    times = np.arange(0.1, 0.4, 2e-6)
    z = scope.digitised(0.6 * scope.two_levels(edges.times, edges.levels[0], times), 0.02)
    rows = np.column_stack([np.arange(len(z)), np.zeros(len(z)), z])
    head = "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1.5e-01,2e-06"
    np.savetxt("rigol.csv", rows, "%d,%.2e,%.2e,", header=head, comments="")
    np.savetxt("bare.txt", z, "%.2f")

    scored = run("decode rigol.csv --channel CH2 --reference g.csv --out d --json")
    assert scored["metrics"]["error_db"] < -75
    assert scored["metrics"]["delay_s"] == pytest.approx(-0.25, abs=1e-5)
    assert scored["capture"] == {
        "kind": "Rigol CSV",
        "channel": "CH2",
        "waveform": "z",
        "rate_hz": 5e5,
    }
    assert (tmp_path / "d/capture.png").is_file()
    assert hansim.load_result("d").metrics == scored["metrics"]
    assert run("decode bare.txt --rate 500k --reference g.csv --json")["metrics"]["error_db"] < -75
    assert "--capture-rate" in run("decode bare.txt --reference g.csv", 2)
    assert "too few to decode" in run("decode rigol.csv --probe CH1", 2)
    run("decode rigol.csv --start 0 --duration 0.14 --write part.hea")
    part = hansim.load("part.hea")
    assert (part.unit, 0 < part.start < part.start + part.duration < 0.14) == ("V", True)


def test_a_bare_ngspice_run_decodes_as_the_simulation_did(run, tmp_path):
    simulated = run("sim tem --duration 0.2 --set accuracy=draft --out s --json")
    bare = [find_ngspice(), "-b", "-n", "-r", "bare.raw", "deck.cir"]
    subprocess.run(bare, cwd=tmp_path / "s", check=True, capture_output=True)
    decoded = run("decode s/bare.raw --reference s/signal.csv --channel input_v --json")
    assert decoded["capture"]["channel"] == "v(z)"
    assert decoded["metrics"]["snr_db"] > min(80, simulated["metrics"]["snr_db"] - 3)
    assert "v(z)" in run("info s/bare.raw")


def test_sim_writes_the_output_in_the_record_s_unit_and_rate(run):
    run("sim tem --engine ideal --start 1 --duration 1 --write a.edf --write a.hea")
    ecg = hansim.example_ecg()
    for name, limit in (("a.edf", 1e-4), ("a.hea", 1e-6)):
        back = hansim.load(name)
        assert (back.name, back.unit, back.rate) == ("MLII", "mV", 360)
        assert abs(back.values - ecg.window(back.start, back.duration).values).max() < limit
    assert "names no format" in run("sim tem --write a.xyz", 2)
    assert "would replace the input" in run("sim tem --input a --write a.hea", 2)


def test_export_in_python_writes_what_the_command_does(run, tmp_path):
    summary = run("export --format csv --points 20000 --out g.csv --json")
    ecg, path = hansim.example_ecg().window(0, 2.5), tmp_path / "python.csv"
    assert hansim.export(ecg, path, format="csv", points=2e4) == summary | {"file": str(path)}
    assert path.read_bytes() == (tmp_path / "g.csv").read_bytes()
    with pytest.raises(hansim.InputError, match="Did you mean csv"):
        hansim.export(ecg, path, format="cvs")

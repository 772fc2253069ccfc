"""Every path that a user gives may begin with ~."""

import pytest
from click.testing import CliRunner

import hansim
from hansim.cli import hansim as command_line

ECG = hansim.example_ecg().window(0, 0.5)


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A home folder, and a working folder that must stay empty."""
    for name in ("home", "here"):
        (tmp_path / name).mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path / "here")
    yield tmp_path / "home"
    assert list((tmp_path / "here").iterdir()) == []


def test_a_result_goes_to_the_home_folder_and_comes_back(home):
    result = hansim.Tem().run(ECG, "ideal")
    result.save("~/run")
    assert (home / "run" / "result.json").is_file()
    assert hansim.load_result("~/run").metrics == result.metrics


def test_a_study_reads_and_writes_there(home):
    (home / "parts.toml").write_text('kappa = "1%"')
    study = hansim.sensitivity(hansim.Tem(), ECG, "~/parts.toml", engine="ideal", out="~/first")
    study.save("~/second")
    for folder in ("~/first", "~/second"):
        assert list(hansim.load_study(folder).summary["tolerances"]) == ["kappa"]


def test_a_netlist_finds_its_includes_there(home):
    (home / "load.inc").write_text("R2 out 0 1k\n")
    (home / "divider.cir").write_text("title\nV1 in 0 2\nR1 in out 1k\n.include load.inc\n.op\n")
    assert hansim.run_netlist("~/divider.cir").final["v(out)"] == pytest.approx(1)


def test_single_files_go_there(home):
    hansim.export(ECG, "~/played.csv")
    hansim.Tem().schematic().save("~/circuit.svg")
    assert CliRunner().invoke(command_line, ["export", "--out=~/typed.csv"]).exit_code == 0
    assert {"played.csv", "circuit.svg", "typed.csv"} <= {path.name for path in home.iterdir()}


def test_a_name_that_only_begins_with_a_tilde_is_a_plain_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ECG.save("~draft.csv")
    assert hansim.load("~draft.csv").values == pytest.approx(ECG.values)

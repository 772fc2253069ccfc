import dataclasses
import pickle
from pathlib import Path

import pytest

import hansim
from hansim.blocks.encoders.circuit import LADDER
from hansim.blocks.encoders.spice import build_circuit
from hansim.model.defaults import usual_tolerances
from hansim.spice.solve import Solver
from tests.support import cli_json, run_cli

LIBRARY = Path(__file__).parent / "circuits" / "vendor.lib"


def idle_frequency(tem):
    return build_circuit(tem).idle(Solver(LADDER[0])).frequency


@pytest.mark.parametrize("name", ["classic/xx", "MODERN"])
def test_a_vendors_model_idles_as_ours_does_with_the_same_figures(name):
    alike = hansim.Tem(**{"U*.gbw": "3Meg", "U*.slew": "10Meg", "U*.headroom": 1.5})
    tem = hansim.Tem(opamp=LIBRARY, subcircuit=name)
    assert idle_frequency(tem) == pytest.approx(idle_frequency(alike), rel=0.01)
    assert "subckt lf256" not in build_circuit(tem).netlist.text()


def test_the_command_line_runs_a_pspice_model_and_says_how():
    model = ["--opamp", LIBRARY, "--subcircuit", "modern"]
    result = cli_json("sim", "tem", *model, "--duration", 0.16, "--set", "accuracy=draft")
    assert result["metrics"]["error_db"] < -70
    assert result["circuit"]["given"]["pins"] == "out,v-,in+,in-,v+"
    assert [warning for warning in result["warnings"] if "PSpice mode" in warning]
    assert "U1.gbw" not in result["params"]


def test_the_model_travels_with_its_system():
    tem = hansim.Tem(opamp=LIBRARY, subcircuit="modern", Rint="20k")
    assert pickle.loads(pickle.dumps(tem)) == dataclasses.replace(tem) == tem
    assert tem != hansim.Tem(Rint="20k")
    assert not [name for name in usual_tolerances(tem, "spice") if name.startswith("U")]


def test_pins_can_be_listed(tmp_path):
    text = LIBRARY.read_text().replace("1   2  99 50 28", "28 2 1 99 50 SHDN TRIM")
    (tmp_path / "odd.lib").write_text(text)
    model = {"opamp": tmp_path / "odd.lib", "subcircuit": "classic/xx"}
    with pytest.raises(hansim.InputError, match=r"has 7 pins .* `pins`"):
        hansim.Tem(**model)
    listed = hansim.Tem(**model, pins="out,in-,in+,v+,v-,v+,nc")
    usual = hansim.Tem(opamp=LIBRARY, subcircuit="classic/xx")
    assert idle_frequency(listed) == pytest.approx(idle_frequency(usual), rel=1e-4)


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (
            b"**$ENCRYPTED_LIB\n.subckt a 1 2 3 4 5\n$CDNENCSTART\neee8c5c7\n$CDNENCFINISH",
            "encrypted",
        ),
        (b"* LTspice Encrypted File\n* Begin:\n 9F 3A 00 1C\n", "encrypted"),
        (b"\r\n<Binary File>\r\n\r\n\x1a\x00\x9c\x01", "encrypted"),
        (b".model d D\n", "no .subckt"),
        (b".subckt a 1 2 3 4 5\nD1 1 2 absent\n.ends\n", "line 2.*\n.*no model absent"),
        (LIBRARY.read_bytes(), "Name one with `subcircuit`: CLASSIC/XX, MODERN"),
    ],
)
def test_a_file_that_cannot_serve_is_refused(tmp_path, contents, message):
    (tmp_path / "part.lib").write_bytes(contents)
    with pytest.raises(hansim.InputError, match=message):
        hansim.Tem(opamp=tmp_path / "part.lib")


def test_other_systems_and_engines_refuse_a_model():
    model = ["--opamp", LIBRARY, "--subcircuit", "modern"]
    assert "does not take --opamp" in run_cli("sim", "rmpi", *model).stderr
    assert "runs no netlist" in run_cli("sim", "tem", *model, "--engine", "ideal").stderr

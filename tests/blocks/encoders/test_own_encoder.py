import json
import pickle
from pathlib import Path

import pytest
from click.testing import CliRunner

import hansim
from hansim.blocks.encoders.spice import build_circuit
from hansim.cli import hansim as command
from hansim.model.defaults import usual_tolerances
from hansim.report.summary import title
from hansim.spice.builtin import builtin_netlist, circuits_folder
from hansim.spice.solve import Solver

CIRCUITS = Path(__file__).parent / "circuits"
SOFT = {"netlist": CIRCUITS / "soft.cir", "source": "Vsig", "probe": "out"}


@pytest.fixture(scope="module")
def beat():
    return hansim.example_ecg().window(0.26, 0.16)


def edited(tmp_path, old, new):
    text = SOFT["netlist"].read_text()
    assert old in text
    (tmp_path / "edited.cir").write_text(text.replace(old, new))
    return {**SOFT, "netlist": tmp_path / "edited.cir"}


def idle_of(tem):
    circuit = build_circuit(tem)
    return circuit.idle(Solver(circuit.ladder(noisy=False)[1]))


def test_an_inverted_logic_output_and_a_biased_input_decode(beat):
    result = hansim.Tem(**SOFT).run(beat)
    assert result.solver.converged
    assert title(result) == f"tem with {SOFT['netlist']} on the spice engine"
    assert result.metrics["error_db"] < -70
    assert result.metrics["gain"] == pytest.approx(-1, abs=0.02)
    assert result.metrics["offset_v"] == pytest.approx(0, abs=1e-3)
    assert [w for w in result.warnings if "rides on the 1.5 V of Vsig" in w]


def test_the_solver_gets_past_the_false_plateau_of_a_sharp_comparator(beat):
    tem = hansim.Tem(netlist=CIRCUITS / "sharp.cir", source="Vsig", probe="z")
    assert tem.with_params({"accuracy": "draft"}).run(beat).metrics["error_db"] > -70
    result = tem.run(beat)
    assert result.solver.converged
    assert result.metrics["error_db"] < -120
    assert result.metrics["idle_frequency_hz"] == pytest.approx(0.6 / (4 * 0.17e-3), rel=0.02)


@pytest.mark.parametrize("scale", [1e-3, 30])
def test_the_rate_and_levels_are_found_whatever_they_are(scale):
    usual = idle_of(hansim.Tem(**SOFT))
    scaled = idle_of(hansim.Tem(**SOFT, Cint=100e-9 * scale, Cz=5e-9 * scale))
    assert scaled.frequency == pytest.approx(usual.frequency / scale, rel=1e-3)
    assert (scaled.threshold, scaled.level) == pytest.approx((1.65, 1.65), rel=1e-3)


def test_the_files_parts_take_the_place_of_ours_and_survive_pickling():
    tem = hansim.Tem(**SOFT).with_params({"Rscale": "20k", "Rz": "5k", "b": 1})
    copy = pickle.loads(pickle.dumps(tem))
    assert copy == tem != hansim.Tem(**SOFT)
    assert hash(copy) == hash(tem)
    assert [copy.params[name] for name in ("Ru", "Rz", "Cint")] == [20e3, 5e3, 100e-9]
    assert not {"Rint", "U1.gbw", "kappa"} & set(copy.describe())
    assert build_circuit(copy).netlist.params()["b"] == "1"
    assert set(usual_tolerances(tem, "spice")) == {"Ru", "Rz", "Cint", "Rleak", "Rd", "Cz", "Rload"}


def test_a_parameter_named_like_a_setting_stays_within_reach(tmp_path):
    tem = hansim.Tem(**edited(tmp_path, ".param b", ".param bandwidth=5 b"))
    changed = tem.with_params({"netlist.bandwidth": 7})
    assert (changed.bandwidth, changed.params["netlist.bandwidth"]) == (300, 7)


def test_our_own_netlist_as_a_users_idles_as_the_built_in_one():
    path = circuits_folder() / "netlists" / "asdm.cir"
    own = hansim.Tem(netlist=path, source="Vin", probe="z", Rint="20k", **{"XU*.slew": "5Meg"})
    ours = hansim.Tem(Rint="20k", **{"U*.slew": "5Meg"})
    assert idle_of(own).frequency == pytest.approx(idle_of(ours).frequency, rel=1e-4)


def test_a_current_input_keeps_spices_direction(tmp_path, beat):
    circuit = edited(tmp_path, "Cint y", "Isig 0 y 0\nCint y") | {"source": "Isig"}
    circuit["netlist"].write_text(circuit["netlist"].read_text().replace("SIN(1.5 0.1 50)", "1.5"))
    result = hansim.Tem(**circuit, input_gain=1e-5, accuracy="draft").run(beat)
    assert result.metrics["gain"] == pytest.approx(-10e3, rel=0.02)


def test_the_signal_waits_for_a_circuit_that_starts_late(tmp_path, beat):
    late = edited(tmp_path, "Cz z", "Bhold y 0 I=time < 30m ? v(y) - 1 : 0\nCz z")
    circuit = build_circuit(tem := hansim.Tem(**late, accuracy="draft"))
    assert circuit.lead > 30e-3
    assert tem.run(beat).metrics["error_db"] < -70


def test_the_levels_are_measured_once_the_supply_has_ramped_up(tmp_path):
    old = "Bout out 0 V=1.65-2.75*v(z)"
    ramped = edited(tmp_path, old, "Vdd vdd 0 PWL(0 0 40m 5)\nBout out 0 V=v(vdd)*(0.5-v(z)/1.2)")
    idle = idle_of(hansim.Tem(**ramped))
    assert (idle.threshold, idle.level) == pytest.approx((2.5, 2.5), rel=1e-3)


@pytest.mark.parametrize("name", ["soft", "sharp"])
def test_a_circuit_in_perfect_balance_is_started(name, beat):
    text = (CIRCUITS / f"{name}.cir").read_text().replace(".ic v(y)=0 v(z)=0.6", "")
    result = hansim.Tem(netlist=text, source="Vsig", probe="z", accuracy="draft").run(beat)
    assert result.metrics["gain"] == pytest.approx(1, abs=0.02)
    assert [warning for warning in result.warnings if "started by a 0.1 V pulse" in warning]


def test_a_study_draws_the_files_own_parts(beat):
    tem = hansim.Tem(**SOFT)
    study = hansim.monte_carlo(tem, beat, tolerances={"Ru": "5%"}, runs=6, engine="fast", jobs=1)
    gains, ohms = study.table["gain"], study.table["Ru"]
    assert ohms.std() > 100
    assert gains * ohms == pytest.approx(gains[0] * ohms[0], rel=2e-3)


def test_an_overload_names_the_range(beat):
    with pytest.raises(hansim.CircuitError, match=r"balance only ±0\.2\d* V. Lower input_gain"):
        hansim.Tem(**SOFT, Ru="4k", accuracy="draft").run(beat)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"probe": "mid"}, "does not oscillate"),
        ({"probe": "otu"}, "Did you mean out"),
        ({"source": "Vsgi"}, "Did you mean Vsig"),
        ({"source": None}, r"`source` \(Vsig, Vmid, Vsum\)"),
        ({"netlist": None}, "Give it with `netlist`"),
        ({"Rint": "1k"}, "no parameter 'Rint'"),
    ],
)
def test_a_wrong_name_is_explained(beat, change, message):
    with pytest.raises(hansim.InputError, match=message):
        hansim.Tem(**SOFT | change).run(beat)


def test_the_command_line_takes_the_three_options():
    circuit = [word for name, value in SOFT.items() for word in (f"--{name}", str(value))]
    settings = ["--set", "Cint=50n", "--set", "accuracy=draft", "--duration", "0.2", "--json"]
    done = CliRunner().invoke(command, ["sim", "tem", *circuit, *settings])
    result = json.loads(done.stdout)
    assert result["circuit"]["set"] == {"Cint": 50e-9}
    assert result["metrics"]["idle_frequency_hz"] > 1.8 * idle_of(hansim.Tem(**SOFT)).frequency


def test_a_parts_attribute_shows_the_users_value():
    own = {"netlist": builtin_netlist("asdm").text(), "source": "Vin", "probe": "z"}
    assert hansim.Tem(**own, Rint="10k").Rint == 10e3
    assert hansim.Tem(**SOFT).Rint is None

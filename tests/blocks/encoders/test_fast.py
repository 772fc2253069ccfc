"""The fast engine against ngspice, on boards and signals that it was not calibrated on."""

from pathlib import Path

import numpy as np
import pytest

import hansim
from hansim.blocks.encoders.fast import design
from hansim.report.summary import metric_rows
from tests.support import as_board, run_cli

ECG = hansim.example_ecg().window(0.2, 0.3)
SOFT = Path(__file__).parent / "circuits" / "soft.cir"


def board(tem, nominal, signal=ECG):
    return as_board(tem, signal, "fast", nominal)


def in_spice(tem, signal=ECG):
    return tem.with_params({"accuracy": "draft"}).run(signal)


def assert_agree(fast, spice):
    fast, spice = fast.metrics, spice.metrics
    for name in ("idle_frequency_hz", "gain"):
        assert fast[name] == pytest.approx(spice[name], rel=5e-4)
    assert fast["offset_v"] == pytest.approx(spice["offset_v"], abs=5e-4)
    assert fast["error_db"] == pytest.approx(spice["error_db"], abs=3)
    assert fast["delay_s"] == pytest.approx(spice["delay_s"], rel=0.02)
    assert fast.get("supply_power_w", 0) == pytest.approx(spice.get("supply_power_w", 0), rel=2e-3)
    assert fast["outside_calibration"] == 0


@pytest.fixture(scope="module")
def nominal():
    return hansim.Tem().run(ECG, "fast")


def test_the_nominal_board_agrees_edge_by_edge(nominal):
    spice = in_spice(hansim.Tem())
    assert_agree(nominal, spice)
    assert (nominal.engine, nominal.solver, nominal.warnings) == ("fast", None, ())
    assert np.array_equal(nominal.events.levels[:200], spice.events.levels[:200])
    assert np.abs(nominal.events.times[:200] - spice.events.times[:200]).max() < 2e-5


def test_the_table_leads_with_e(nominal):
    keys = [key for _, _, key in metric_rows(nominal)]
    assert keys[0] == "error_db"
    assert sorted(keys) == sorted(nominal.metrics)


def test_a_timeout_limits_the_calibration_and_is_not_called_unused():
    assert hansim.Tem(timeout=500).run(ECG, "fast").warnings == ()
    with pytest.raises(hansim.SimulatorError, match="timeout"):
        hansim.Tem(Rint="28.123k", timeout=1e-3).run(ECG, "fast")


def forget():
    """Drop what is in memory, and keep what is on disk."""
    design._surveyed.cache_clear()
    design.family_of.cache_clear()
    design._designs.clear()


PASSIVES = {"Rint": 28.5e3, "Cint": 46.1e-9, "Rin": 11.7e3, "Rfb": 55.3e3, "Ra1": 98e3}
OPAMPS = {"U1.vos": -5e-3, "U2.vos": 4e-3, "U3.avol": 160e3, "U3.gbw": 4.4e6, "U3.slew": 10.5e6}
CLAMP = {"temperature": 65, "supply": 8.7, "D1.isat": 3.3e-9, "D2.n": 1.88}


@pytest.mark.parametrize("parts", [PASSIVES, OPAMPS, CLAMP], ids=["passives", "opamps", "clamp"])
def test_an_unseen_board_agrees(nominal, parts):
    tem = hansim.Tem().with_params(parts)
    fast = board(tem, nominal)
    assert_agree(fast, in_spice(tem))
    assert fast.warnings == ()


def test_a_full_scale_tone_shows_the_circuits_distortion():
    tem = hansim.Tem(stimulus="tone", tone_frequency=100)
    fast, spice = tem.run(ECG, "fast").metrics, in_spice(tem).metrics
    assert -85 < fast["error_db"] < -72
    assert fast["error_db"] == pytest.approx(spice["error_db"], abs=0.5)
    assert fast["thd_db"] == pytest.approx(spice["thd_db"], abs=0.5)


def test_a_boards_result_depends_on_no_other_board_and_needs_ngspice_once(nominal, monkeypatch):
    first, second = hansim.Tem(Rint="28.3k", Rin="11.3k"), hansim.Tem(**PASSIVES)
    board(second, nominal)
    after = board(first, nominal).metrics
    forget()
    monkeypatch.setattr("hansim.spice.solve.simulate", None)
    assert board(first, nominal).metrics == after


@pytest.mark.parametrize("change", ["version", "netlist"])
def test_another_ngspice_or_netlist_is_calibrated_anew(nominal, monkeypatch, change):
    def refuse(*_):
        raise hansim.SimulatorError("asked to run")

    forget()
    monkeypatch.setattr("hansim.spice.solve.simulate", refuse)
    if change == "version":
        monkeypatch.setattr("hansim.blocks.encoders.fast.probe.ngspice_version", lambda: "999")
    with pytest.raises(hansim.SimulatorError, match="asked to run"):
        hansim.Tem(**{"D1.rs": 0.86} if change == "netlist" else {}).run(ECG, "fast")


def test_a_board_that_its_input_drives_past_the_calibration_says_so():
    design = hansim.Tem(bandwidth=150)
    result = board(design.with_params({"Ra1": "66k"}), design.run(ECG, "fast"))
    assert result.metrics["outside_calibration"] == 1
    assert [w for w in result.warnings if "outside" in w and "full scale" in w]


def test_a_board_with_parts_too_far_from_nominal_says_so(nominal):
    tem = hansim.Tem(temperature=85, input_gain=0.1, **{"D1.isat": "4n", "D2.n": 1.6})
    result = board(tem, nominal)
    assert result.metrics["outside_calibration"] == 1
    assert [w for w in result.warnings if "too far from nominal" in w]


def test_a_board_beyond_the_lattice_is_calibrated_alone(nominal):
    tem = hansim.Tem(**{"U2.avol": 2e3})
    fast = board(tem, nominal)
    assert_agree(fast, in_spice(tem))
    assert [w for w in fast.warnings if "calibrated on it alone" in w]


@pytest.mark.parametrize("in_study", [False, True])
@pytest.mark.parametrize(
    ("settings", "reason"),
    [({"input_gain": 2}, "overloads"), ({"bandwidth": 900}, "Nyquist"), ({"Rin": "1Meg"}, "oscil")],
)
def test_what_spice_refuses_is_refused(nominal, settings, reason, in_study):
    with pytest.raises(hansim.CircuitError, match=reason):
        board(hansim.Tem(**settings), nominal if in_study else None)


def test_a_users_encoder_agrees_and_a_part_that_follows_a_parameter_counts_once():
    design = hansim.Tem(netlist=SOFT, source="Vsig", probe="out")
    nominal = design.run(ECG, "fast")
    for parts in ({"Rscale": 10.2e3, "b": 0.61}, {"Rscale": 10.2e3, "Ru": 9.9e3}):
        tem = design.with_params(parts)
        fast = as_board(tem, ECG, "fast", nominal, design=design)
        assert_agree(fast, in_spice(tem))
        assert not [w for w in fast.warnings if "alone" in w]


def test_an_encoder_with_more_memory_than_the_model_is_refused(tmp_path):
    filtered = "Ein raw 0 in mid 1\nRf raw slow 10k\nCf slow 0 100n\nEf u 0 slow 0 1"
    path = tmp_path / "filtered.cir"
    path.write_text(SOFT.read_text().replace("Ein u 0 in mid 1", filtered))
    own = ("--netlist", path, "--source", "Vsig", "--probe", "out")
    done = run_cli("sim", "tem", "--engine", "fast", "--duration", 0.3, *own)
    assert done.exit_code == 2
    assert "cannot calibrate on this circuit" in " ".join(done.stderr.split())

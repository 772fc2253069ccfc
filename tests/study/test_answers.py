import numpy as np
import pytest
from scipy import stats

from hansim import CircuitError, InputError, SimulatorError, monte_carlo, sensitivity, sweep
from hansim.study.answers import yield_interval
from tests.study.toys import SIGNAL, Divider

OFFSETS = {"a": "±1", "b": "±1"}


def study(system=None, tolerances=OFFSETS, **settings):
    settings = {"specs": "offset_v=0±2", "runs": 60, "jobs": 1, "engine": "ideal"} | settings
    return monte_carlo(system or Divider(), SIGNAL, tolerances, **settings)


@pytest.fixture(scope="module")
def large():
    return study(runs=2048, sampler="sobol").summary


def test_the_yield_and_spread_are_those_of_the_closed_form(large):
    # a + 2b has a trapezoid for its density, with 1/16 of its area beyond each of ±2.
    assert large["yield"] == pytest.approx(7 / 8, abs=0.005)
    assert large["yield_ci95"][0] < 7 / 8 < large["yield_ci95"][1]
    assert large["metrics"]["offset_v"]["std"] == pytest.approx((5 / 3) ** 0.5, rel=0.005)
    assert large["metrics"]["gain"] == {
        "mean": 0.5,
        "std": 0,
        "min": 0.5,
        "median": 0.5,
        "max": 0.5,
    }


def test_parts_are_ranked_and_their_corners_run(large):
    ranked = large["sensitivities"]["offset_v"]["parts"]
    assert [(p["part"], round(p["effect"], 6), round(p["share"], 2)) for p in ranked] == [
        ("b", 2, 0.8),
        ("a", 1, 0.2),
    ]
    assert [(c["metric"], c["value"], c["params"]) for c in large["corners"]] == [
        ("offset_v", -3, {"a": -1, "b": -1}),
        ("offset_v", 3, {"a": 1, "b": 1}),
    ]
    assert large["sensitivities"]["error_db"]["explained"] < 0.01  # it is a parabola
    assert [row["yield"] for row in large["upgrades"]] == [1, 1]


@pytest.mark.parametrize(("passed", "runs"), [(0, 5), (5, 5), (93, 100), (9990, 10000)])
def test_the_interval_is_the_exact_binomial_one(passed, runs):
    assert yield_interval(passed, runs) == pytest.approx(
        stats.binomtest(passed, runs).proportion_ci()
    )


def test_the_worst_runs_are_those_furthest_out():
    found = study()
    furthest = np.argsort(-np.abs(found.table["offset_v"]))[:5]
    assert [row["run"] for row in found.summary["worst"]] == furthest.tolist()


def test_parts_and_noise_depend_on_neither_engine_nor_workers_nor_runs():
    first, second = study(runs=9), study(runs=30, engine="spice", jobs=3)
    for column in ("a", "b", "noise_v"):
        assert (first.table[column] == second.table[column][:9]).all()
    assert len(set(first.table["noise_v"])) == 9
    assert first.replay(4).metrics["noise_v"] == first.table["noise_v"][4]


def test_a_failed_run_counts_against_the_yield_with_its_reason():
    found = study(Divider(edge=0.5), specs="gain>0")
    stalled = found.table["a"] > 0.5
    assert (found.table["status"] == np.where(stalled, "failed", "ok")).all()
    assert found.summary["yield"] == (~stalled).mean() < 1
    (failure,) = found.summary["failures"]
    assert failure["count"] == found.summary["failed"] == stalled.sum()
    assert "does not oscillate" in failure["reason"]


def test_a_study_in_which_every_board_fails_has_a_yield_of_zero(tmp_path):
    found = study(Divider(edge=0.5), "a=1..2", verify=2, out=tmp_path).summary
    assert (found["yield"], found["failed"], found["metrics"]) == (0, 60, {})


def test_a_design_that_fails_or_misses_its_spec_is_pointed_out():
    with pytest.raises(CircuitError, match="even with nominal parts"):
        study(Divider(edge=-1))
    assert "nominal board misses gain>1" in study(specs="gain>1").summary["warnings"][0]


def test_a_run_that_warns_is_counted_named_and_repeated_in_ngspice():
    found = study(Divider(edge=0.9, trouble="warn"), engine="fast", specs="offset_v>-9", verify=4)
    doubtful = np.flatnonzero(found.table["a"] > 0.9)
    assert found.summary["flagged"] == len(doubtful) > 0
    assert f"In {len(doubtful)} of 60 runs" in found.summary["warnings"][-1]
    assert found.summary["verification"]["runs"][1]["run"] in doubtful


def test_a_solver_that_does_not_converge_is_flagged_even_if_the_nominal_did_not_either():
    found = study(Divider(a=1, edge=0, trouble="diverge"), "R1=1%", runs=5).summary
    assert found["flagged"] == 5


def test_a_large_fast_study_is_verified_and_a_wrong_engine_is_exposed(calls):
    found = study(Divider(bias=0.01), engine="fast", runs=1000, specs="gain>0.502")
    checked = found.summary["verification"]
    assert [row["chosen"] for row in checked["runs"]] == ["worst", "worst", "random", "random"]
    assert [engine for _, engine in calls()].count("spice") == 4
    assert checked["disagreement"]["gain"] == pytest.approx(0.005)
    assert (checked["agrees"], checked["verdicts_changed"]) == (False, 4)
    assert "DISAGREES on 4" in repr(found)
    assert study(engine="fast", verify=1).summary["verification"]["agrees"]


def test_a_missing_ngspice_stops_the_study(monkeypatch):
    monkeypatch.setenv("HANSIM_NGSPICE", "/absent/ngspice")
    with pytest.raises(SimulatorError, match="HANSIM_NGSPICE"):
        study(Divider(edge=0, trouble="simulator"))


def test_sensitivity_gives_the_derivatives_of_the_closed_form():
    found = sensitivity(Divider(), SIGNAL, {"R1": "1%", "R2": "2%", "a": "±1"}, jobs=1).summary
    first, second, third = found["sensitivities"]["gain"]["parts"]
    assert (first["part"], second["part"], third["share"]) == ("R2", "R1", 0)
    assert (first["effect"], second["effect"]) == pytest.approx((0.005, -0.0025), rel=1e-3)
    assert (first["high"], first["share"]) == pytest.approx((1020 / 2020, 0.8), rel=1e-3)
    assert found["sensitivities"]["error_db"]["parts"][0]["part"] == "a"
    lowest = next(corner for corner in found["corners"] if corner["metric"] == "gain")
    assert lowest["value"] == pytest.approx(980 / 1990)


def test_sensitivity_sees_that_matched_parts_cancel_and_says_where_a_board_fails():
    given = ["R*=5% matched 0.1%", "a=±1"]
    found = sensitivity(Divider(edge=0.5), SIGNAL, given, jobs=1).summary
    shares = {row["part"]: row["share"] for row in found["sensitivities"]["gain"]["parts"]}
    assert shares == pytest.approx({"R1": 0.5, "R2": 0.5, "R* together": 0, "a": 0}, abs=1e-6)
    assert "fails with a at its upper limit" in found["warnings"][0]


def test_a_sweep_runs_every_combination():
    table = sweep(Divider(edge=1), SIGNAL, {"R1": "1k, 3k", "a": "0..2:3"}, jobs=1).table
    assert table["R1"].tolist() == [1e3] * 3 + [3e3] * 3
    assert table["status"].tolist() == ["ok", "ok", "failed"] * 2
    np.testing.assert_equal(table["gain"], [0.5, 0.5, np.nan, 0.25, 0.25, np.nan])
    together = sweep(Divider(), SIGNAL, {"R*": "1k..100k:3log"}, jobs=1).table
    assert together["R1"].tolist() == together["R2"].tolist() == [1e3, 1e4, 1e5]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "needs values"),
        ({"R1": []}, "no values"),
        ({"R1": "1k,-1"}, "above 0"),
        ({"R1": "1k..2k"}, "count of values"),
        ({"a": "-1..1:3log"}, "cross zero"),
        ({"R1": [1], "R*": [2]}, "varied twice"),
        ({"R1": "1..2:999", "R2": "1..2:999"}, "998,001 combinations"),
        ({"a": [9.5]}, "Every run"),
    ],
)
def test_a_bad_sweep_is_refused(vary, message):
    with pytest.raises(InputError, match=message):
        sweep(Divider(), SIGNAL, vary)


@pytest.mark.parametrize(
    "bad",
    [{"runs": 0}, {"runs": 2.5}, {"runs": 10**9}, {"seed": -1}, {"jobs": 0}, {"sampler": "sobel"}],
)
def test_a_bad_argument_is_refused_before_any_run(bad, calls):
    with pytest.raises(InputError, match=next(iter(bad))):
        study(**bad)
    assert not calls()

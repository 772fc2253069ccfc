import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hansim
from hansim import InputError, LcAdc, Pcm
from hansim.report import compare_words as words
from hansim.signals.waveform import from_coefficients
from hansim.study import common_band
from hansim.study.ranking import unbeaten
from hansim.systems.registry import CONVERTERS
from tests.support import Tones, cli_json, run_cli, write_csv

ECG = hansim.example_ecg().window(0, 2.5)
FEW = ("--duration", 2.5, "--system", "pcm,lcadc", "--set", "lcadc.timer=1m")
FEW += ("--vary", "pcm.sample_rate=150,300", "--vary", "pcm.bits=6,8")


@pytest.fixture(scope="module")
def everything():
    return cli_json("compare", "--duration", 2, "--spec", "prdn_percent<=2")


def test_every_system_runs_over_its_own_knobs(everything):
    rows = everything["rows"]
    assert {row["system"] for row in rows} == set(CONVERTERS)
    for row in rows:
        metrics = row["metrics"]
        assert row["knobs"].items() <= row["params"].items()
        assert {"prdn_percent", "snr_db", "events_per_s", "st_error_uv", "beats_lost"} <= set(
            metrics
        )
        assert ("bit_rate" in metrics) == (row["system"] != "tem")
        assert metrics.get("coded_bit_rate", 0) <= metrics.get("bit_rate", 0)
        if row["system"] in ("pcm", "lcadc"):
            assert "supply_power_w" not in metrics
    assert len({row["metrics"]["beats"] for row in rows}) == 1


def test_the_cheapest_setting_is_the_cheapest_that_meets_the_spec(everything):
    for kind, cost in (("raw", "bit_rate"), ("coded", "coded_bit_rate")):
        for name in set(CONVERTERS) - {"tem"}:
            own = [row["metrics"] for row in everything["rows"] if row["system"] == name]
            least = min((m[cost] for m in own if m["prdn_percent"] <= 2), default=None)
            found = everything[f"cheapest_{kind}"][name]
            assert (found and found["metrics"][cost]) == least


@given(st.lists(st.tuples(st.integers(1, 6), st.integers(1, 6)), unique=True))
def test_a_best_tradeoff_is_one_that_nothing_beats(points):
    rows = [{"metrics": {"bit_rate": rate, "prdn_percent": error}} for rate, error in points]
    best = [p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)]
    assert [tuple(row["metrics"].values()) for row in unbeaten(rows, "bit_rate")] == sorted(best)


def test_noise_counts_only_within_the_band():
    # A quantiser's noise is white, so sampling four times as fast leaves a quarter in the band.
    tones = Tones([11.3, 37.1, 61.7]).sampled(1000, 4)
    vary = {"pcm.sample_rate": [1200, 4800], "pcm.bits": [8]}
    slow, fast = (row["metrics"] for row in hansim.compare(tones, "pcm", vary=vary).rows)
    assert fast["snr_db"] - slow["snr_db"] == pytest.approx(6, abs=0.7)
    lsb, share = 0.6 / 0.95 / 256, 1.2 * 150 / 2400
    assert fast["error_db"] == pytest.approx(10 * np.log10(lsb**2 / 12 * share), abs=0.7)


def test_what_a_system_filters_out_itself_counts_against_it():
    one = {"pcm.sample_rate": [1200], "pcm.bits": [14]}
    narrow = Pcm(bandwidth=40, sample_rate=1200, bits=14)
    assert narrow.run(ECG, "fast").metrics["prdn_percent"] < 0.1
    wide, cut = (hansim.compare(ECG, pcm, vary=one).rows[0]["metrics"] for pcm in (Pcm(), narrow))
    assert wide["prdn_percent"] < 0.02 and cut["prdn_percent"] > 3


def test_the_time_encoder_is_given_a_band_as_wide_as_the_comparisons():
    tones = Tones([40, 320]).sampled(2000, 1)
    (row,) = hansim.compare(tones, "tem", bandwidth=350, engine="ideal").rows
    assert row["metrics"]["prdn_percent"] < 0.01


def test_an_output_with_gaps_is_not_scored():
    values = np.ones(1000)
    values[500] = np.nan
    with pytest.raises(hansim.CircuitError, match="gaps"):
        common_band.in_band(from_coefficients(values, 1, 0, 1e-3), 150)


def test_the_users_own_settings_win_and_a_failure_is_listed():
    adc = LcAdc(bits=6, timer=1e-3, front_end=False)
    ranking = hansim.compare(ECG, adc, vary={"lcadc.input_gain": [1, 100]})
    (row,), (failed,) = ranking.rows, ranking.summary["failed"]
    assert row["knobs"] == {"bits": 6, "timer": 1e-3, "input_gain": 1}
    assert "beyond full scale" in failed["reason"]
    assert "1 of 2 settings failed" in ranking.summary["warnings"][0]
    assert ranking.plot("coded").axes[0].get_xscale() == "log"


def test_a_row_names_its_engine():
    vary = {"pcm.sample_rate": [200], "pcm.bits": [8]}
    fast, spice = (
        hansim.compare(ECG.window(0, 1.2), "pcm", vary=vary, engine=engine).rows[0]
        for engine in (None, "spice")
    )
    assert (fast["engine"], spice["engine"]) == ("fast", "spice")
    assert spice["metrics"]["snr_db"] == pytest.approx(fast["metrics"]["snr_db"], abs=0.1)


def test_the_command_prints_and_saves_its_answer(tmp_path):
    done = run_cli("compare", *FEW, "--spec", "prdn_percent<=2", "--out", tmp_path)
    assert done.exit_code == 0
    assert "The fewest bits for prdn_percent<=2" in done.stdout and "Power" not in done.stdout
    assert {"raw.png", "coded.png", "report.html", "result.json"} < {
        p.name for p in tmp_path.iterdir()
    }
    with (tmp_path / "rows.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 4 + 7
    assert [float(row["bit_rate"]) for row in rows[:4]] == [900, 1200, 1800, 2400]
    assert "No setting" in run_cli("compare", *FEW, "--spec", "snr_db>=200").stdout
    assert run_cli("compare", *FEW).stdout.startswith("The fewest bits for a PRDN up to 2%")


def ranking_of(*settings):
    """Each is (system, PRDN, raw bit/s, coded bit/s), and may end in its power."""
    names = ("prdn_percent", "bit_rate", "coded_bit_rate", "total_power_w")
    rows = [
        {"system": name, "knobs": {"n": n}, "metrics": dict(zip(names, values, strict=False))}
        for n, (name, *values) in enumerate(settings)
    ]
    return {"rows": rows, "specs": []}


def test_with_no_spec_it_names_the_cheapest_at_each_fidelity():
    summary = ranking_of(
        ("a", 9.5, 100, 50), ("a", 9.0, 300, 200), ("a", 1.0, 900, 800),
        ("b", 4.0, 400, 150), ("b", 2.0, 950, 500), ("b", 0.6, 2000, 900), ("silent", 0.01),
    )  # fmt: skip
    assert words.fidelity_table(summary)[1] == [
        ["9%", "raw", "a", "300 bit/s", "n=1", "b +33%"],
        ["", "coded", "b", "150 bit/s", "n=3", "a +33%"],
        ["2%", "raw", "a", "900 bit/s", "n=2", "b +6%"],
        ["", "coded", "b", "500 bit/s", "n=4", "a +60%"],
        ["0.5%", "", "none reaches it", "", "", ""],
    ]
    text, tone = words.verdict(summary)
    assert tone == "good" and "raw, a at 900 bit/s; entropy-coded, b at 500 bit/s" in text
    assert "b does not reach 0.5%: its best is 0.6%" in words.fidelity_note(summary)


@pytest.mark.parametrize(
    ("setting", "opening"),
    [
        (("a", 5.0, 300, 200), "The fewest bits for a PRDN up to 9%"),
        (("a", 20.0, 300, 200), "No setting that sends bits reaches a PRDN of 2%: the best is 20%"),
        (("a", 9.001, 1, 1), "No setting that sends bits reaches a PRDN of 2%: the best is 9.001%"),
        (("a", 0.1), "None of these systems sends bits"),
    ],
)
def test_it_warns_where_none_is_very_good(setting, opening):
    text, tone = words.verdict(ranking_of(setting))
    assert text.startswith(opening) and tone == "warn"


def test_power_is_ranked_only_among_two_or_more():
    alone = ranking_of(("a", 0.1, 300, 200, 5e-6), ("b", 0.1, 400, 300))
    assert "power" not in {row[1] for row in words.fidelity_table(alone)[1]}
    both = ranking_of(("a", 0.1, 300, 200, 5e-6), ("b", 0.1, 400, 300, 2e-6))
    assert words.fidelity_table(both)[1][2] == ["", "power", "b", "2 µW", "n=1", "a +150%"]


def test_a_slow_record_narrows_the_band(tmp_path):
    signal = Tones([3.1, 17.3]).sampled(100, 5)
    path = write_csv(tmp_path / "slow.csv", signal.times, signal.values)
    found = cli_json("compare", "--input", path, "--system", "pcm", "--set", "pcm.bits=12")
    assert found["bandwidth_hz"] == 50
    assert found["rows"][-1]["metrics"]["snr_db"] > 70


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("--spec", "prd_percent<=2"), "Did you mean prdn_percent"),
        (("--spec", "prdn_percent"), "Write it like"),
        (("--spec", "snr_db>=nominal-3"), "no nominal run"),
        (("--set", "bits=8"), "Say which system"),
        (("--set", "pcn.bits=8"), "Did you mean pcm"),
        (("--set", "pcm.bits=99"), "at most 24"),
        (("--set", "pcm.stimulus=tone"), "stimulus must be input"),
        (("--set", "pcm.bits=8", "--vary", "pcm.bits=6,7"), "given twice"),
        (("--vary", "pcm.sample_rate=100..900:500"), "the limit is 1,000"),
        (("--system", "adc"), "There is no system"),
        (("--bandwidth", "500"), "half the rate"),
        (("--duration", "0.3"), "too short"),
        (("--system", "lcadc", "--set", "lcadc.input_gain=100"), "No system gave a result"),
    ],
)
def test_bad_input_is_named(arguments, said):
    done = run_cli("compare", *arguments)
    assert done.exit_code == 2 and said in done.stderr


def test_a_record_past_the_limit_is_refused():
    with pytest.raises(InputError, match="at most 300 s"):
        hansim.compare(hansim.Signal(np.arange(400.0), 1))


@pytest.mark.parametrize(("system", "moved"), [("lcadc", "front_end_gain"), ("pcm", "gain")])
def test_the_rivals_can_be_studied(system, moved):
    found = cli_json("mc", system, "--runs", 8, "--jobs", 1, "--duration", 1)
    assert (found["failed"], found["yield"]) == (0, 1) and found["metrics"][moved]["std"] > 0
    rows = cli_json("sweep", system, "--vary", "bits=5,7", "--jobs", 1, "--duration", 1)["rows"]
    assert rows[1]["metrics"]["snr_db"] > rows[0]["metrics"]["snr_db"] + 6

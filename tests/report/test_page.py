import base64
import json
import re
from pathlib import Path

import numpy as np
import pytest

import hansim
from hansim import Tem, example_ecg, monte_carlo
from hansim.base.chart import Chart, Panel, Series
from hansim.base.units import format_metric
from hansim.report.page import Page
from hansim.report.study_words import own_metrics
from hansim.report.terms import METRICS, WORDS, explained, metric_meaning
from hansim.report.zoom import zoom_data
from tests.support import run_cli

X = 1800 + np.arange(900) / 900
HOSTILE = '"></figure><script>document.title = "broken"</script>'
WAVE = Chart("wave", HOSTILE, "Time (s)", (Panel("Volts", (Series(HOSTILE, X, np.sin(X)),)),))


def test_the_browser_gets_the_curve_on_its_own_clock():
    data = json.loads(zoom_data(WAVE))
    x, y = (
        np.frombuffer(base64.b64decode(data["panels"][0]["series"][0][axis]), "<f4")
        for axis in "xy"
    )
    np.testing.assert_allclose(data["origin"] + x.astype(float), X, rtol=0, atol=1e-7)
    np.testing.assert_allclose(y, np.sin(X), atol=1e-7)
    assert zoom_data(Chart("empty", "", "", (Panel("", (Series("", X[:0], X[:0]),)),))) is None


def test_a_report_ends_with_the_command_that_made_it(tmp_path):
    run_cli("sim", "tem", "--engine", "ideal", "--set", "U*.vos=0", "--out", tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "<pre>hansim sim tem --engine ideal --set &#x27;U*.vos=0&#x27; --out" in page
    assert b"Run it again" not in Page("made in Python").files()["report.html"]


def test_results_and_studies_show_themselves_in_a_notebook():
    ecg = example_ecg().window(0, 0.5)
    result = Tem().run(ecg, "ideal")
    study = monte_carlo(Tem(), ecg, tolerances={"delta": "2%"}, runs=5, engine="ideal")
    for html, verdict in [
        (result._repr_html_(), f"E = {result.metrics['error_db']:.1f} dB"),
        (study._repr_html_(), "100"),
    ]:
        assert verdict in re.search(r'<p class="(good|warn|bad)">(.*?)</p>', html)[2]
        assert "data:image/png" in html


def test_every_metric_of_ours_has_a_line():
    source = "".join(path.read_text() for path in Path(hansim.__file__).parent.rglob("*.py"))
    written = re.findall(r'\bMetric\(\s*f?"(.*?)"', source)
    names = {re.sub(r"\{.*?\}", "hum", name) for name in written}
    assert {"error_db", "budget_hum_db"} < names
    # Those whose names are made at run time are found in real runs.
    answers = json.loads((Path(__file__).parents[1] / "release/be33573/answers.json").read_text())
    for answer in answers.values():
        names.update(answer.get("metrics", ()))
    for file in (Path(hansim.__file__).parent / "standards").glob("*.toml"):
        names.update(re.findall(r"^\[limits\.(\w+)\]", file.read_text(), re.MULTILINE))
    assert {"printed_asnr_db", "noise_pp_v"} < names
    assert [name for name in names if not metric_meaning(name)] == []


def test_a_term_takes_one_line():
    assert [term for term, line in (WORDS | METRICS).items() if len(line) > 165] == []


def test_only_the_terms_that_are_used_are_explained():
    assert explained(["Keyboards cost 1E3 in E96, or Evil.E2"]) == {}
    found = explained(
        ["Boards with sensor3_error_db and amp.noise_uv"], ["sensor3_error_db", "gaps"]
    )
    # The metric's line speaks of E, and that of E speaks of rms.
    assert list(found) == ["board", "dB re 1 V", "E", "rms", "sensor3_error_db"]
    assert "amp.noise_uv" in explained(["amp.noise_uv<=3"], ["amp.noise_uv"])


def test_a_netlists_own_name_is_not_taken_for_ours():
    summary = {"input": None, "metrics": dict.fromkeys(["gain", "noise_pp_v"])}
    assert own_metrics(summary) == ["noise_pp_v"]
    assert own_metrics(summary | {"input": {"source": "ecg"}}) == ["gain", "noise_pp_v"]


@pytest.mark.parametrize(
    ("name", "value", "shown"),
    [
        ("prdn_percent", 4.23917, "4.24 %"),
        ("coded_bit_rate", 1079.3, "1.08 kbit/s"),
        ("bit_rate", -0.9033, "-0.903 bit/s"),
        ("gain", -0.857912, "-0.8579"),
        ("events", 10453, "10453"),
        ("i(vin)", 1.355e-20, "0 A"),
    ],
)
def test_a_metric_is_rounded_to_what_means_something(name, value, shown):
    assert format_metric(name, value) == shown

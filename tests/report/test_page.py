import base64
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from hansim import Tem, example_ecg, monte_carlo
from hansim.base.chart import Chart, Panel, Series
from hansim.report.page import Page
from hansim.report.zoom import zoom_data
from tests.support import run_cli

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("chrome")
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
    assert zoom_data(Chart("bars", "", "", (Panel("", (Series("", X, X, "bars"),)),))) is None


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
def test_the_buttons_zoom_and_pan_in_a_real_browser(tmp_path):
    page = Page("title")
    page.chart(WAVE)
    clicks = b"""<script>
        const buttons = [...document.querySelectorAll("button")];
        for (const n of ["Zoom in", "\\u2192"]) buttons.find((b) => b.textContent == n).click();
    </script>"""
    (tmp_path / "page.html").write_bytes(page.files()["report.html"] + clicks)
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    flags = ["--headless", "--no-first-run", *(f"--disable-{name}" for name in quiet)]
    flags += [f"--user-data-dir={tmp_path}/profile", *["--no-sandbox"] * (os.geteuid() == 0)]
    command = [BROWSER, *flags, "--dump-dom", (tmp_path / "page.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=180).stdout
    low, high = (float(re.search(f'data-{end}="(.*?)"', dom)[1]) for end in ("low", "high"))
    assert (low, high) == pytest.approx((1800.5, 1800.833), abs=2e-3)
    assert "<title>title</title>" in dom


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
        assert "<script" not in html

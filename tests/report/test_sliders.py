"""The widgets are driven as a browser drives them. tests/browser does so with a real one."""

import json
import re
import sys
import threading
from dataclasses import replace
from html import unescape

import numpy as np
import pytest

import hansim
from hansim.base.findings import SolverCheck
from hansim.blocks.adcs.rmpi.acquisition import Acquisition
from hansim.model.result import findings_of
from hansim.report import widgets
from hansim.report.overlay import over_start
from hansim.report.result import chart_named
from hansim.spice import runner
from hansim.study.grid import axis

ECG = hansim.example_ecg().window(0.25, 0.2)


def row(panel, name):
    return next(row for row in panel._rows if row.slider.description == name)


def move(panel, name, label):
    row(panel, name).slider.label = label
    return panel.results


def confirm(panel):
    panel._confirm.click()
    return panel.results


def text(panel):
    return unescape(re.sub(r"(?s)<style>.*</style>|<[^>]*>", " ", panel._scores.value))


def curves(panel):
    """The labels in each panel of the figure that can be seen."""
    if panel._plot.layout.visibility == "hidden":
        return []
    (output,) = panel._plot.outputs
    chart = json.loads(unescape(re.search('data-chart="(.*?)"', output["data"]["text/html"])[1]))
    return [[series["label"] for series in each["series"]] for each in chart["panels"]]


def test_a_slider_runs_the_fast_engine():
    panel = hansim.sliders(hansim.Tem(), ECG, {"Rint": "20k..30k:6"}, metrics="idle_frequency_hz")
    before = panel.results["fast"].metrics["idle_frequency_hz"]
    after = move(panel, "Rint", "26 kΩ")["fast"].metrics["idle_frequency_hz"]
    assert panel.system.Rint == 26e3
    # The ramps' share of a period goes as Rint; the comparator's delay is the rest.
    assert 1.06 < after / before < 28 / 26
    assert f"{after:.5g} Hz" in text(panel)
    assert "confirms" not in text(panel)


def test_ngspice_confirms_it_once_until_a_slider_moves():
    panel = hansim.sliders(hansim.Pcm(), ECG, {"bits": "6..10"})
    move(panel, "bits", "6")
    spice = confirm(panel)["spice"]
    assert (spice.engine, spice.params["bits"]) == ("spice", 6)
    assert "ngspice confirms the fast engine" in text(panel)
    assert confirm(panel)["spice"] is spice

    assert list(move(panel, "bits", "7")) == ["fast"]
    assert "confirms" not in text(panel)


def test_an_op_amp_that_reshapes_the_error_gets_a_calibration_of_its_own():
    """Interpolated, its E was -115 dB, and ngspice's -124."""
    panel = hansim.sliders(hansim.Tem(), ECG, {"U3.gbw": ["50MHz"]})
    fast = move(panel, "U3.gbw", "50 MHz")["fast"].metrics
    assert fast == panel.system.run(ECG, "fast").metrics
    assert fast["error_db"] < -121


def test_in_a_study_such_a_board_is_flagged():
    study = hansim.monte_carlo(hansim.Tem(), ECG, {"U3.gbw": "45Meg..50Meg"}, runs=3)
    assert list(study.table["outside_calibration"]) == [1, 1, 1]
    assert "too far from nominal" in " ".join(study.summary["warnings"])


class Fussy(hansim.Block):
    drive: float = hansim.quantity(1, "", "it overloads above 2")

    def apply(self, x, context):
        if self.drive > 2:
            raise hansim.CircuitError("It overloads.")
        return hansim.Output(x)


def test_a_position_that_fails_says_why_and_leaves_no_old_figure():
    panel = hansim.sliders(hansim.Chain(amp=Fussy(), adc=hansim.Pcm()), ECG, {"amp.drive": [2, 5]})
    assert move(panel, "amp.drive", "5") == {}
    assert "overloads" in text(panel)
    assert not curves(panel)
    move(panel, "amp.drive", "2")
    assert curves(panel)


def test_a_missing_ngspice_is_shown_beside_the_fast_result(monkeypatch, tmp_path):
    panel = hansim.sliders(hansim.Pcm(), ECG, {"bits": "6..10"})
    monkeypatch.setenv("HANSIM_NGSPICE", str(tmp_path / "absent"))
    assert list(confirm(panel)) == ["fast"]
    assert "No result on the spice engine" in text(panel)
    assert curves(panel)
    assert not panel._confirm.disabled


def test_old_scores_go_at_once_and_an_overtaken_run_shows_nothing(monkeypatch):
    panel = hansim.sliders(hansim.Pcm(bits=8), ECG, {"bits": "4..8"}, metrics="bit_rate")
    begun, gate, run_system = threading.Event(), threading.Event(), widgets.run_system

    def held(*args, **how):
        begun.set()
        gate.wait(60)
        return run_system(*args, **how)

    move(panel, "bits", "7")
    assert "1.4 kbit/s" in text(panel)
    monkeypatch.setattr(widgets, "run_system", held)
    row(panel, "bits").slider.label = "6"
    assert begun.wait(60)
    assert "1.4 kbit/s" not in text(panel)
    assert not curves(panel)

    shown = []
    panel._scores.observe(lambda change: shown.append(text(panel)), "value")
    row(panel, "bits").slider.label = "5"
    gate.set()
    assert panel.results["fast"].metrics["bit_rate"] == 1000
    assert "1 kbit/s" in shown[-1]
    assert "1.2 kbit/s" not in "".join(shown)


def test_stop_ends_ngspice_and_a_second_click_starts_no_other_run(monkeypatch):
    panel = hansim.sliders(hansim.Tem(), hansim.example_ecg().window(0, 20), {"Rint": ["27k"]})
    processes, begun, started = [], threading.Event(), runner.started

    def noted(*args):
        processes.append(started(*args))
        if len(processes) > 1:  # the first is a short one, at no input
            begun.set()
        return processes[-1]

    monkeypatch.setattr(runner, "started", noted)
    panel._confirm.click()
    job = panel._job
    panel._confirm.click()
    assert panel._job is job
    assert begun.wait(120)
    assert panel._status.value.startswith("Confirming in ngspice: ")
    panel._stop.click()
    job.wait()
    codes = [process.returncode for process in processes]
    assert None not in codes
    assert any(codes), "none was cut short"
    assert (panel._status.value, list(panel.results)) == ("Stopped", ["fast"])
    assert curves(panel)
    assert not panel._confirm.disabled


def test_a_typed_value_is_read_in_si_and_reset_brings_the_start_back():
    pcm = hansim.Pcm(sample_rate=400)
    panel = hansim.sliders(pcm, ECG, {"sample_rate": "500,1k", "bits": "6..10"})
    first, rate = panel.results["fast"], row(panel, "sample_rate")
    assert curves(panel) == [["input", "output"], [""]]
    rate.box.value = "0.75k"
    assert panel.results["fast"].params["sample_rate"] == 750
    assert (rate.box.value, rate.slider.label, rate.slider.index) == ("750 Hz", "750 Hz", 2)
    assert "output at the start" in curves(panel)[0]
    assert curves(panel)[1] == ["at the start", ""]

    for bad, cause in [
        ("<b>fast", "&lt;b&gt;fast"),
        ("-1", "sample_rate must be"),
        ("", "sample_"),
    ]:
        rate.box.value = bad
        assert cause in rate.complaint.value
        assert (rate.box.value, panel.system.sample_rate) == ("750 Hz", 750)

    move(panel, "bits", "6")
    panel._reset.click()
    assert (panel.system, panel.results) == (pcm, {"fast": first})
    assert [label for label, _ in rate.slider.options] == ["400 Hz", "500 Hz", "1 kHz"]
    assert (rate.slider.label, rate.complaint.value) == ("400 Hz", "")


def test_the_starting_curves_of_a_close_up_keep_their_times():
    start, now = (
        chart_named(hansim.Tem(kappa=kappa).run(ECG, "ideal"), "close-up") for kappa in (1e-3, 7e-4)
    )
    assert start.x_label != now.x_label
    curves = {s.label: s for panel in over_start(now, start).panels for s in panel.series}
    old, new = curves["u(t) at the start"], curves["u(t)"]
    shared = (old.x > new.x[0]) & (old.x < new.x[-1])
    assert shared.sum() > 10
    assert np.interp(old.x[shared], new.x, new.y) == pytest.approx(old.y[shared], abs=1e-3)


def test_a_figure_that_is_not_shown_is_not_worked_out(monkeypatch):
    decodes, decode = [], Acquisition.decode
    monkeypatch.setattr(Acquisition, "decode", lambda *a: decodes.append(1) or decode(*a))
    rmpi = hansim.Rmpi(decoder="bp")
    panel = hansim.sliders(rmpi, hansim.example_ecg().window(0, 0.4), {"mismatch": [0.01]})
    result = move(panel, "mismatch", "0.01")["fast"]
    assert len(decodes) == 2
    assert result.plot("compression").axes[0].lines


@pytest.mark.parametrize(
    ("ours", "theirs", "floor", "words", "tone"),
    [
        (-116.0, -123.7, -132.0, "does not confirm the fast engine: error_db is -123.7", "bad"),
        (-116.0, -123.7, -122.0, "does not confirm", "bad"),
        (-140.0, -122.0, -123.0, "under the -120.0 dB that ngspice's solver can resolve", "warn"),
        (-160.0, -150.0, -170.0, "that the fast engine's model can resolve", "warn"),
        (-124.7, -123.7, -132.0, "ngspice confirms the fast engine", "good"),
    ],
)
def test_small_errors_agree_only_where_they_cannot_be_resolved(ours, theirs, floor, words, tone):
    def with_error(run, error_db, **more):
        found = replace(findings_of(run), metrics={**run.metrics, "error_db": error_db}, **more)
        return replace(run, metrics=found.metrics, _findings=found, **more)

    fast = hansim.Tem().run(ECG, "fast")
    spice = with_error(fast, theirs, solver=SolverCheck(floor, True, ""))
    sentence, shown = widgets._agreement(with_error(fast, ours), spice)
    assert words in sentence
    assert shown == tone


def test_each_slider_starts_at_the_systems_own_value():
    vary = {"Rint": ["33k", "22k"], "Ra*": ["90k"], "decoder": "sinc,spline"}
    tem = hansim.Tem(Ra3="100.1k")
    rows = [widgets._Row(tem, name, *axis(tem, name, given), None) for name, given in vary.items()]
    assert [row.box.value for row in rows] == ["28 kΩ", "as given", "spline"]
    assert [label for label, _ in rows[0].slider.options] == ["22 kΩ", "28 kΩ", "33 kΩ"]
    assert [row.slider.index for row in rows] == [1, 0, 1]
    assert rows[1].settings() == {}


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({}, {}, "Give each slider's positions"),
        ({"bits": "6..8", "bit*": [4]}, {}, "Two sliders move bits"),
        ({"bit": "6..8"}, {}, "Did you mean bits"),
        ({"sample_rate": "1k..2k"}, {}, "a count of values"),
        ({"sample_rate": "1k..2k:2000"}, {}, "at most 1,000 positions"),
        ({"bits": "6..8"}, {"figure": "signl"}, "Did you mean signal"),
        ({"bits": "6..8"}, {"metrics": ["snr"]}, "Did you mean snr_db"),
    ],
)
def test_bad_arguments_are_refused(vary, options, message):
    with pytest.raises(hansim.InputError, match=message):
        hansim.sliders(hansim.Pcm(), ECG, vary, **options)


def test_without_ipywidgets_it_says_how_to_install_them(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    with pytest.raises(hansim.InputError, match=r"pip install 'hansim\[sliders\]'"):
        hansim.sliders(hansim.Pcm(), ECG, {"bits": "6..8"})

import numpy as np
import pytest

import hansim
from hansim.base.chart import Chart, Panel, Series
from hansim.report.overlay import over_start
from hansim.signals.waveform import from_coefficients
from hansim.systems.registry import CONVERTERS, system_class


def test_a_signal_plots_its_samples_and_the_beats_in_its_span():
    beats = np.array([5.2, 9.0])
    signal = hansim.Signal([0, 1, 4, 9], 10, 5, unit="mV", name="II", beats=beats)
    (axes,) = signal.plot().axes
    samples, marks = (line.get_xydata() for line in axes.lines)
    assert samples == pytest.approx(np.array([[5, 0], [5.1, 1], [5.2, 4], [5.3, 9]]))
    assert marks == pytest.approx(np.array([[5.2, 4]]))
    assert (axes.get_ylabel(), axes.get_title("left")) == ("mV", "II")


def test_a_signal_shows_its_gaps_and_warnings_as_text():
    signal = hansim.Signal([1, np.nan, 2], 250, name="$^$", source="<b>", warnings=("<script>",))
    html = signal._repr_html_()
    assert "3 samples at 250 Hz" in html
    assert "Missing: 1." in html
    assert "&lt;script&gt;" in html
    assert "<b>" not in html


def test_a_waveform_plots_between_its_knots():
    ramp = from_coefficients([0, 2, 4], degree=1, origin=1, step=1).between(1.5, 3)
    times, values = ramp.plot().axes[0].lines[0].get_data()
    assert (times[0], times[-1]) == (1.5, 3)
    assert len(times) > 10
    assert values == pytest.approx(2 * (times - 1))
    assert "from 1.5 s to 3 s" in ramp._repr_html_()


def test_a_system_shows_what_was_set_above_the_fold():
    above, below = hansim.Tem(Rint="27k")._repr_html_().split("<details>", 1)
    assert "27 kΩ" in above
    assert "47 nF" not in above
    assert "47 nF" in below


@pytest.mark.parametrize("name", CONVERTERS)
def test_every_system_lists_every_parameter(name):
    system = system_class(name)()
    html = system._repr_html_()
    assert all(f">{parameter}</td>" in html for parameter in system.params)


def test_a_netlists_run_shows_its_figure_and_last_values():
    html = hansim.run_netlist("Divider\nV1 a 0 3\nR1 a b 1k\nR2 b 0 2k\n.op\n.end\n")._repr_html_()
    assert "<img" in html
    assert ">2 V</td>" in html


def test_a_comparison_shows_its_cheapest_setting():
    ecg = hansim.example_ecg().window(0, 1)
    pcm = hansim.Pcm(sample_rate=400)
    ranking = hansim.compare(ecg, [pcm], specs=["prdn_percent<=2"], vary={"pcm.bits": [4, 10]})
    above = ranking._repr_html_().partition("<details>")[0]
    assert "<img" in above
    assert "bits=10" in above


def test_a_figure_zooms_until_the_user_changes_it(tmp_path):
    figure = hansim.Signal([0, 1, 4], 10).plot()
    figure.savefig(tmp_path / "kept.png")
    assert "data-chart" in figure._repr_mimebundle_()["text/html"]
    figure.axes[0].axhline(2)
    assert figure._repr_mimebundle_() == {}


def test_an_earlier_curve_is_put_in_the_later_ones_unit():
    def chart(label, values):
        series = Series("", np.arange(2.0), np.array(values))
        return Chart("signal", "", "Time (s)", (Panel(label, (series,)),))

    (panel,) = over_start(chart("Error (µV)", [1, 2]), chart("Error (mV)", [3, 4])).panels
    assert panel.series[0].y == pytest.approx([3000, 4000])
    (panel,) = over_start(chart("Error (µV)", [1, 2]), chart("Gain", [3, 4])).panels
    assert len(panel.series) == 1

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from hansim import InputError, Tem, example_ecg, load_result


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    signal = replace(example_ecg().window(10, 1), source="<script>alert(1)</script> $x_$.csv")
    result = Tem(delta=0.16).run(signal, "ideal")
    folder = tmp_path_factory.mktemp("saved")
    result.save(folder)
    return result, folder


def test_a_saved_result_comes_back_whole(saved, tmp_path):
    result, folder = saved
    loaded = load_result(folder)
    assert loaded.to_dict() == result.to_dict()
    np.testing.assert_array_equal(loaded.output(result.times), result.output(result.times))
    loaded.save(tmp_path)
    for path in folder.iterdir():
        assert path.suffix == ".npz" or (tmp_path / path.name).read_bytes() == path.read_bytes()


def test_the_csv_files_keep_every_digit_and_the_inputs_clock(saved):
    result, folder = saved
    signal = np.genfromtxt(folder / "signal.csv", delimiter=",", names=True)
    events = np.genfromtxt(folder / "events.csv", delimiter=",", names=True)
    assert (signal.dtype.names, events.dtype.names) == (
        ("time_s", "input_v", "output_v"),
        ("time_s", "level"),
    )
    np.testing.assert_array_equal(signal["output_v"], result.output(signal["time_s"]))
    np.testing.assert_array_equal(events["time_s"], result.events.times)
    assert 10 <= events["time_s"][0] < signal["time_s"][0] < 10.06
    assert 10.94 < signal["time_s"][-1] < events["time_s"][-1] <= 11


def test_the_report_stands_alone_and_keeps_text_as_text(saved):
    page = (saved[1] / "report.html").read_text()
    assert "<script>alert" not in page
    assert "&lt;script&gt;alert(1)" in page
    assert "delta=0.16" in page
    assert 'src="http' not in page
    assert 'href="http' not in page
    names = {path.stem for path in saved[1].glob("*.png")}
    assert names == {"signal", "spectrum", "close-up", "intervals"}


def test_plot_draws_the_results_own_data(saved):
    result = saved[0]
    waveforms, _ = result.plot().axes
    np.testing.assert_array_equal(waveforms.lines[0].get_ydata(), result.input(result.times))
    # The ideal integrator turns at its thresholds.
    y = next(line for line in result.plot("close-up").axes[0].lines if line.get_label() == "y(t)")
    assert (y.get_ydata().min(), y.get_ydata().max()) == pytest.approx((-0.16, 0.16), abs=1e-4)
    with pytest.raises(InputError, match="Did you mean spectrum"):
        result.plot("spectrun")


def test_a_damaged_or_newer_result_is_refused(saved, tmp_path):
    with pytest.raises(InputError, match=r"result\.json: No such file"):
        load_result(tmp_path)
    shutil.copytree(saved[1], tmp_path, dirs_exist_ok=True)
    (tmp_path / "arrays.npz").write_bytes((tmp_path / "arrays.npz").read_bytes()[:999])
    with pytest.raises(InputError, match="does not hold a whole result"):
        load_result(tmp_path)
    (tmp_path / "result.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        load_result(tmp_path)

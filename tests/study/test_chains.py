"""Chains and users' own blocks in every kind of study, on every kind of worker."""

import importlib
import json
import os
import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest

import hansim
from hansim import Chain, InputError, Pcm
from hansim.base.fingerprint import code_digest
from hansim.model.experiment import experiment_of
from hansim.study.boards import Bench
from tests.own_blocks import ECG, PRESETS, Hum, Linear, LowPass, doing

pytestmark = pytest.mark.usefixtures("no_report")
CHAIN = Chain(amp=Linear(gain=100), adc=Pcm(bits=16, sample_rate=1000))


def test_the_yield_of_a_users_block_before_pcm_is_what_its_tolerance_says():
    study = hansim.monte_carlo(
        CHAIN, ECG, {"amp.gain": "4%"}, specs="gain=nominal±3%", runs=200, sampler="lhs", verify=2
    )
    assert study.table["gain"] == pytest.approx(study.table["amp.gain"], rel=1e-4)
    assert study.summary["yield"] == pytest.approx(0.75, abs=0.011)
    assert study.summary["verification"]["agrees"]


@pytest.mark.parametrize("preset", PRESETS, ids=lambda preset: preset.name)
def test_an_automatic_gain_is_the_designs_and_hides_no_board(preset):
    chain = Chain(amp=Linear(gain=100), adc=preset)
    study = hansim.sensitivity(chain, ECG, {"amp.gain": "3%"}, engine="ideal", jobs=1)
    assert study.table["gain"] / study.table["gain"][0] == pytest.approx([1, 0.97, 1.03], abs=2e-3)


def test_the_default_tolerances_are_the_converters_own_and_two_percent_on_a_users_parts():
    class Divider(hansim.Block):
        R1: float = hansim.quantity("1k", "Ω")
        ratio: float = hansim.quantity(2)

        def apply(self, x, context):
            return hansim.Output(x)

    drawn = hansim.monte_carlo(Chain(pad=Divider(), adc=Pcm()), ECG, runs=1).summary["tolerances"]
    assert list(drawn) == ["pad.R1", "adc.full_scale", "adc.Ron", "adc.Chold", "adc.Rleak"]
    assert (drawn["pad.R1"]["low"], drawn["pad.R1"]["high"]) == (980, 1020)


def test_a_spec_may_name_one_blocks_metric():
    chain = Chain(A=Hum(), B=Hum(), adc=Pcm())
    study = hansim.monte_carlo(
        chain, ECG, {"A.power": "50%"}, specs="A.supply_power_w<=2uW", runs=20
    )
    assert list(study.table["passed"]) == list(study.table["A.power"] <= 2e-6)


def test_a_sweep_resumes_and_a_loaded_one_replays(tmp_path):
    vary = {"amp.gain": "50,200", "adc.bits": [6, 12]}
    first = hansim.sweep(CHAIN, ECG, vary, out=tmp_path)
    assert first.table["snr_db"][1] - first.table["snr_db"][0] == pytest.approx(36, abs=3)
    again = hansim.sweep(CHAIN, ECG, vary, out=tmp_path).summary
    assert (again["resumed"], again["headline"]) == (4, first.summary["headline"])
    replayed = hansim.load_study(tmp_path).replay(3, "fast")
    assert replayed.metrics["snr_db"] == pytest.approx(first.table["snr_db"][3], abs=1e-9)
    assert (replayed.params["amp.gain"], replayed.params["adc.bits"]) == (200, 12)


def scaling(source):
    names = {"hansim": hansim, "__name__": "notebook"}
    exec(source, names)
    return Chain(amp=names["Scale"](), adc=Pcm())


SCALE = """
import functools
import numpy as np
FLOOR, TABLE, LOG, CACHE = 9, {"top": [8]}, [], {}
class Helper:
    def __init__(self): self.least = 7
HELPER = Helper()
def bent(x, k, *, most=6):
    LOG.append(k)
    CACHE[k] = x
    return x.scaled(k if k < min(FLOOR, TABLE["top"][0], HELPER.least, most) else 0.5 * k)
class Scale(hansim.Block):
    k: float = hansim.quantity(2)
    taps: np.ndarray = np.array([1.0, 5.0])
    how: dict = {"twice": (3,)}
    @functools.cached_property
    def spare(self): return 4
    def apply(self, x, context):
        return hansim.Output(functools.partial(bent, x)(self.k))
"""
EDITS = {
    "= 9,": "= 2.01,",
    "[8]": "[2.01]",
    "= 7": "= 2.01",
    "=6": "=2.01",
    "0.5 *": "0.6 *",
    "5.0]": "5.1]",
    "(3,)": "(3.1,)",
    "return 4": "return 4.1",
}


def test_an_edit_to_a_blocks_code_or_constants_is_a_new_study(tmp_path):
    def study(chain):
        return hansim.monte_carlo(chain, ECG, {"amp.k": "5%"}, runs=3, out=tmp_path)

    first = study(chain := scaling(SCALE))
    # What the block itself has logged or cached since is no edit.
    assert study(chain).summary["resumed"] == 3
    assert study(scaling("# a comment\n" + SCALE)).summary["resumed"] == 3
    assert hansim.load_study(tmp_path).replay(1, "fast").metrics["gain"] == first.table["gain"][1]
    for old, new in EDITS.items():
        with pytest.raises(InputError, match="differ in circuit"):
            study(scaling(SCALE.replace(old, new)))


def test_so_is_an_edit_to_a_module_beside_it_or_to_its_file(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "beside.py").write_text("K = 2")
    (tmp_path / "late.py").write_text("K = 3")
    (tmp_path / "taps.txt").write_text("1")
    names = {}
    exec("import beside\ndef f():\n    import late\n    return beside.K * late.K", names)
    edits = [
        lambda: setattr(names["beside"], "K", 4),
        lambda: (tmp_path / "late.py").write_text("K = 5"),
        lambda: (tmp_path / "taps.txt").write_text("6"),
    ]
    for edit in edits:
        before = code_digest(names["f"], tmp_path / "taps.txt")
        edit()
        assert code_digest(names["f"], tmp_path / "taps.txt") != before


def test_a_tones_gain_keeps_its_sign_from_board_to_board():
    chain = Chain(low=LowPass(corner=20), stimulus="tone", tone_frequency=20)
    gains = hansim.monte_carlo(chain, ECG, {"low.corner": "8%"}, runs=30).table["gain"]
    assert len(set(np.sign(gains))) == 1


def test_a_chain_with_no_circuit_claims_no_check_in_ngspice():
    study = hansim.monte_carlo(Chain(amp=Linear()), ECG, {"amp.gain": "1%"}, runs=4, verify=2)
    assert "hansim ran no ngspice" in repr(study) and "ngspice repeated" not in repr(study)


def test_a_module_that_is_missing_where_a_board_runs_stops_the_study():
    class Needy(Linear):
        def apply(self, x, context):
            if self != context.nominal:
                importlib.import_module("absent")
            return hansim.Output(x)

    with pytest.raises(hansim.SimulatorError, match=r"cannot go on.*No module named 'absent'"):
        hansim.monte_carlo(Chain(amp=Needy()), ECG, {"amp.gain": "1%"}, runs=4)


def test_a_loaded_study_whose_block_is_gone_opens_and_says_why_it_cannot_replay(tmp_path):
    hansim.monte_carlo(scaling(SCALE), ECG, {"amp.k": "5%"}, runs=3, out=tmp_path)
    script = "import hansim; s = hansim.load_study('.'); print(s.summary['runs']); s.replay(0)"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "3\n"
    assert "cannot be made again" in done.stderr and "import your blocks first" in done.stderr


def test_a_board_on_which_a_users_code_fails_counts_against_the_yield():
    class Fragile(Linear):
        def apply(self, x, context):
            assert self.gain <= 1, "too hot"
            return super().apply(x, context)

    study = hansim.monte_carlo(Chain(amp=Fragile(), adc=Pcm()), ECG, {"amp.gain": "1%"}, runs=20)
    assert list(study.table["status"] == "failed") == list(study.table["amp.gain"] > 1)
    assert "Fragile raised AssertionError: too hot" in study.summary["failures"][0]["reason"]


SCRIPT = """
import json, os, sys, time, traceback
import hansim
from helper import doubled
from lib import dsp

print("started", file=sys.stderr)

class Slow(hansim.Block):
    k: float = hansim.quantity(1.0)

    def apply(self, x, context):
        print("a block may print")
        # This process's first board waits until another process has one.
        if any(frame.name == "run_the_rest" for frame in traceback.extract_stack()):
            if os.getpid() != PARENT:
                os.makedirs(JOINED, exist_ok=True)
            while not os.path.exists(JOINED):
                time.sleep(0.05)
        return hansim.Output(x.scaled(doubled(dsp.same(self.k))), {"process": os.getpid()})

PARENT, JOINED = os.getpid(), os.path.join(os.path.dirname(__file__), "joined")
chain = hansim.Chain(amp=Slow(), adc=hansim.Pcm(bits=16, sample_rate=1000))
ecg, scheduler = hansim.example_ecg().window(0, 0.5), (sys.argv[1:] or [None])[0]
study = hansim.monte_carlo(chain, ecg, {"amp.k": "3%"}, runs=120, jobs=2, scheduler=scheduler)
columns = {name: study.table[name].tolist() for name in ("amp.k", "gain", "process")}
print(json.dumps(columns | {"parent": PARENT}))
"""


def run_script(folder, *arguments):
    (folder / "helper.py").write_text("def doubled(k):\n    return 2 * k\n")
    (folder / "lib").mkdir()
    (folder / "lib" / "__init__.py").touch()
    (folder / "lib" / "dsp.py").write_text("def same(k):\n    return k\n")
    (folder / "script.py").write_text(SCRIPT)
    done = subprocess.run(
        [sys.executable, folder / "script.py", *arguments], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("started") == 1
    found = json.loads(done.stdout.splitlines()[-1])
    assert found["gain"] == pytest.approx(2 * np.array(found["amp.k"]), rel=1e-3)
    return set(found["process"]), found["parent"]


def test_a_script_with_no_main_guard_uses_another_process(tmp_path):
    processes, parent = run_script(tmp_path)
    assert len(processes - {parent}) == 1


def test_a_scripts_blocks_and_the_files_beside_it_travel_to_a_cluster(tmp_path):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        processes, _ = run_script(tmp_path, cluster.scheduler_address)
    assert processes == {os.getpid()} and "helper" not in sys.modules


def test_a_block_that_cannot_travel_says_so():
    chain = Chain(amp=doing(hansim.Output, lock=threading.Lock()), adc=Pcm())
    with pytest.raises(InputError, match="cannot be sent to another process"):
        Bench(experiment_of(chain, ECG), 1).pickled()


def test_compare_takes_two_designs_of_one_kind_and_a_ranking_loads(tmp_path):
    vary = {f"{name}.bits": [12] for name in ("pcm", "pcm-2")} | {"pcm-2.sample_rate": [600]}
    ranking = hansim.compare(
        ECG, [Pcm(order=0, sample_rate=600), Pcm()], vary=vary, specs="prdn_percent<5"
    )
    hold, cubic = ranking.rows
    assert (hold["system"], cubic["system"], hold["params"]["order"]) == ("pcm", "pcm-2", 0)
    assert cubic["metrics"]["prdn_percent"] < hold["metrics"]["prdn_percent"]
    ranking.save(tmp_path)
    loaded = hansim.load_result(tmp_path)
    assert isinstance(loaded, hansim.Ranking) and loaded.to_dict() == ranking.to_dict()
    loaded.save(tmp_path / "again")
    assert (tmp_path / "again" / "report.html").read_text() == (
        tmp_path / "report.html"
    ).read_text()


def test_compare_counts_what_a_chains_first_block_adds():
    fixed = {"bits": 14, "sample_rate": 900}
    designs = {"plain": Pcm(**fixed), "noisy": Chain(mains=Hum(peak=0.1), adc=Pcm(**fixed))}
    plain, noisy = (row["metrics"]["prdn_percent"] for row in hansim.compare(ECG, designs).rows)
    assert plain < 0.1 and 5 < noisy < 20


def test_sliders_move_a_chain():
    widget = hansim.sliders(CHAIN, ECG, {"amp.gain": [50, 100]}, figure="blocks")
    widget.children[0].slider.index = 0
    assert widget.results["fast"].metrics["gain"] == pytest.approx(50, rel=1e-3)


def test_constants_that_read_alike_side_by_side_are_told_apart():
    assert code_digest([1, 23]) != code_digest([31, 2])


def test_a_study_can_be_pickled():
    study = pickle.loads(pickle.dumps(hansim.sweep(Pcm(), ECG, {"bits": [6, 8]})))
    assert study.replay(1, "fast").metrics["bit_rate"] == study.table["bit_rate"][1] == 1600

"""A run in pieces against the same run whole."""

import json
from dataclasses import replace
from functools import partial
from unittest import mock

import numpy as np
import pytest

import hansim
from hansim import Analog, Chain, InputError, LcAdc, Link, Pcm, Rmpi, Signal, Tem
from hansim.model import defaults
from hansim.model.stream import run, seams
from tests.support import run_cli

RECORD = hansim.example_ecg()
ECG = RECORD.window(20, 24)


def streamed(system, record, piece=None, **how):
    """In pieces of about that many seconds, so that a short record has seams."""
    with mock.patch.object(run, "cuts_of", partial(run.cuts_of, seconds=piece)):
        return system.stream(record, **how)


def both(system, record=RECORD, seconds=24, **how):
    pieces = streamed(system, record, start=20, duration=seconds, piece=seconds / 3, **how)
    assert pieces.to_dict()["stream"]["pieces"] == 3
    assert not [warning for warning in pieces.warnings if "seams" in warning or "rule" in warning]
    return system.run(record.window(20, seconds), "fast"), pieces


def assert_alike(whole, pieces, db, share):
    wanted, found = whole.metrics, pieces.metrics
    assert {name for name in wanted if not name.startswith("budget_")} <= set(found)
    assert pieces.to_dict()["input"]["gain"] == pytest.approx(
        whole.to_dict()["input"]["gain"], 1e-5
    )
    assert pieces.to_dict()["verdict"]["grade"] == whole.to_dict()["verdict"]["grade"]
    for name in ("error_db", "snr_db"):
        assert found[name] == pytest.approx(wanted[name], abs=db), name
    for name in ("beats", "beats_lost", "beats_gained"):
        assert found[name] == wanted[name], name
    for name in ("error_uv", "peak_error_v", "r_amplitude_error_percent", "st_error_uv"):
        assert found[name] == pytest.approx(wanted[name], share), name
    # The fit is the same, to within what the error lets anyone know.
    assert found["gain"] == pytest.approx(wanted["gain"], wanted["prdn_percent"] / 1000)
    assert found["delay_s"] == pytest.approx(wanted["delay_s"], abs=wanted["prdn_percent"] * 1e-5)
    assert found.get("events", 0) == pytest.approx(wanted.get("events", 0), 2e-3)


@pytest.mark.parametrize(
    ("system", "db", "share"),
    [
        # Its worst sample depends on the modulator's phase, which each piece starts anew.
        (Tem(), 0.02, 0.15),
        (Tem(hum="0.2m", wander="0.3m", electrode_offset="0.2m"), 0.02, 0.01),
        (Pcm(sample_rate=333), 0.05, 0.02),
        (LcAdc(bits=7, Rhp="300k"), 0.1, 0.05),
        (Rmpi(decoder="omp", steps=50), 0.01, 0.01),
    ],
    ids=["tem", "hum", "pcm", "lcadc", "rmpi"],
)
def test_pieces_give_the_whole_runs_numbers_and_output(system, db, share, tmp_path):
    whole, pieces = both(system, write=tmp_path / "out.hea")
    assert_alike(whole, pieces, db, share)
    wanted, found = whole.to_signal(), hansim.load(tmp_path / "out.hea")
    assert (found.start, found.rate) == pytest.approx((wanted.start, wanted.rate), abs=0.004)
    count = min(len(found.values), len(wanted.values))
    # At a seam or elsewhere, the two outputs differ by less than the whole run's own error.
    apart = (found.values[:count] - wanted.values[:count]) * whole.to_dict()["input"]["gain"]
    level = apart.mean() if isinstance(system, LcAdc) else 0  # which its high-pass does not pass
    assert np.abs(apart - level).max() < whole.metrics["peak_error_v"]


def test_a_links_pieces_differ_only_as_its_clock_falls():
    assert_alike(*both(Link(final_contact=0.7), seconds=12), 0.3, 0.9)


def test_a_chain_with_an_amplifier_is_given_time_to_settle(monkeypatch):
    monkeypatch.setattr(seams, "_TRIED_AT", (0.8,))  # each trial runs ngspice
    chain = Chain(amp=Analog(Rhp="1Meg"), adc=Pcm(bits=12, sample_rate=500))
    whole, pieces = both(chain, seconds=36)
    assert pieces.to_dict()["stream"]["overlap_s"][0] > 9
    assert_alike(whole, pieces, 0.2, 0.1)


def test_counts_add_up_exactly_and_annotated_beats_at_a_seam_count_once():
    marked = replace(RECORD, beats=np.arange(21.0, 44.0))
    whole, pieces = both(Pcm(input_gain=1.5), marked)
    assert whole.metrics["clipped_samples"] > 10
    for name in ("events", "clipped_samples", "beats", "beats_lost", "bit_rate"):
        assert pieces.metrics[name] == pytest.approx(whole.metrics[name], 1e-4), name


class Filter(hansim.Block):
    """A low-pass, less a running mean that starts at nothing."""

    memory: float = hansim.quantity(1, "s", "the running mean's time constant")

    def apply(self, x, context):
        from scipy.signal import lfilter

        values, kept = x(np.arange(x.start, x.stop, 1e-3)), np.exp(-1e-3 / self.memory)
        values = lfilter([0.2], [1, -0.8], values - lfilter([1 - kept], [1, -kept], values + 1))
        return hansim.Output(Signal(values, 1000, x.start), {"events": len(values), "poles": 2})


def test_a_users_block_gets_the_overlap_that_it_needs_and_its_counts_are_not_guessed():
    chain, signal = Chain(own=Filter(), input_gain=1), RECORD.window(0, 48)
    whole, pieces = chain.run(signal, "fast"), streamed(chain, signal, piece=16)
    assert pieces.to_dict()["stream"]["overlap_s"] == [10, 10]
    assert pieces.metrics["error_db"] == pytest.approx(whole.metrics["error_db"], abs=0.01)
    assert pieces.metrics["delay_s"] == pytest.approx(whole.metrics["delay_s"], rel=0.01)
    assert pieces.metrics["poles"] == 2 and "events" not in pieces.metrics
    assert "No rule makes one value of the pieces' events" in pieces.warnings[-1]


def test_a_block_that_never_forgets_is_refused_or_named(monkeypatch):
    chain = Chain(own=Filter(memory=30), input_gain=1)
    monkeypatch.setattr(seams, "_OVERLAPS", (0.0, 4.0))
    with pytest.raises(InputError, match="Block 'own' remembers its input for over 4 s"):
        streamed(chain, ECG, piece=8)
    # Even if the trial has missed it, each seam is checked.
    monkeypatch.setattr(seams, "_tried", lambda *_: [])
    assert "The seams between the pieces show" in " ".join(streamed(chain, ECG, piece=8).warnings)


class Ageing(hansim.Block):
    droop: float = hansim.quantity(0, "", "the gain that it loses in a second", 0, 1)

    def apply(self, x, context):
        times = np.arange(x.start, x.stop, 1e-3)
        values = np.tanh(x(times)) * (1 - self.droop * (times - x.start))
        return hansim.Output(Signal(values, 1000, x.start))


def test_a_drift_too_slow_to_show_at_a_seam_is_refused():
    with pytest.raises(InputError, match="Block 'own' remembers"):
        Chain(own=Ageing(droop=3e-6), input_gain=0.1).stream(RECORD)
    steady = Chain(own=Ageing(), input_gain=0.1).stream(ECG)
    assert "Block 'own' starts afresh in each piece" in steady.warnings[0]


def test_gaps_and_flat_pieces_are_stepped_over_and_reported(tmp_path):
    values = RECORD.window(0, 60).values.copy()
    values[3600:3960] = values[4320] = np.nan
    values[30 * 360 : 52 * 360] = 0.0
    signal, adc = Signal(values, 360, unit="mV", name="II"), Pcm(input_gain=0.2, bits=12)
    result = streamed(adc, signal, piece=6, write=tmp_path / "out.csv")
    missing, flat = result.to_dict()["stream"]["skipped"]
    assert missing == {"start_s": 10, "stop_s": 4321 / 360, "why": "missing samples"}
    assert flat == pytest.approx({"start_s": 30, "stop_s": 52, "why": "a flat input"}, abs=0.05)
    assert f"stepped over {result.metrics['skipped_s']:.6g} s" in result.warnings[0]
    written = hansim.load(tmp_path / "out.csv")
    assert np.isnan(written.window(10, 2).values).all()
    assert written.window(13, 15).values == pytest.approx(signal.window(13, 15).values, abs=0.15)
    with pytest.raises(InputError, match=r"\.edf cannot mark"):
        adc.stream(signal, write=tmp_path / "out.edf")


@pytest.mark.parametrize("annotated", [False, True])
@pytest.mark.parametrize(("level", "noise"), [(0, 0), (0.5, 0.005), (5, 0)])
def test_a_lead_that_is_off_is_named_and_holds_no_beat(level, noise, annotated):
    times = np.arange(40 * 360) / 360
    values = np.exp(-((times % 1 - 0.5) ** 2) / 2e-4) + 0.1 * np.sin(2 * np.pi * times)
    off = (times >= 10.2) & (times < 30.2)
    values[off] = level + noise * np.random.default_rng(0).integers(-1, 2, off.sum())
    beats = np.arange(0.5, 40) if annotated else None
    signal, adc = Signal(values, 360, unit="mV", name="II", beats=beats), Pcm(sample_rate=720)
    whole, pieces = adc.run(signal, "fast"), adc.stream(signal)
    for result in (whole, pieces):
        metrics = result.metrics
        assert (metrics["beats_lost"], metrics["beats_gained"]) == (0, 0)
        # The detector may pass over the first beat after so long a pause.
        assert metrics["beats"] in ((20,) if annotated else (19, 20))
        assert metrics["beat_interval_s"] == pytest.approx(1, abs=0.001)
    assert "The input is flat from 10.2 s to 30.2 s" in " ".join(whole.warnings)
    assert pieces.metrics["skipped_s"] == pytest.approx(20)


def test_a_faint_ecg_among_large_artefacts_is_not_flat():
    values = 0.04 * ECG.values
    values[:1440] += 5 * np.sin(np.arange(1440) / 50)
    assert Pcm(bits=16).stream(Signal(values, 360, unit="mV")).metrics["skipped_s"] == 0


class Dropper(hansim.Block):
    def apply(self, x, context):
        times = np.arange(x.start, x.stop, 1e-3)
        return hansim.Output(Signal(x(times) * (np.abs(times - 31) > 0.2), 1000, x.start))


def test_the_worst_beat_is_found_and_the_folder_opens(tmp_path):
    times = np.arange(24 * 360) / 360
    spikes = np.exp(-(((times + 0.5) % 1 - 0.5) ** 2) / 2e-4)
    signal = Signal(spikes, 360, 20, unit="mV", name="II", beats=np.arange(21.0, 44.0))
    result = streamed(Chain(own=Dropper()), signal, piece=8)
    worst = result.to_dict()["stream"]["worst_beats"][0]
    assert (worst["time_s"], worst["lost"]) == (pytest.approx(31), True)
    assert result.metrics["beats_lost"] == 1 and result.times[0] < 31 < result.times[-1]
    result.save(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "The error over time" in page and ">31.000 s</td>" in page
    table = np.genfromtxt(tmp_path / "pieces.csv", delimiter=",", names=True)
    assert table["beats_lost"].tolist() == [0, 1, 0] and table["error_uv"].argmax() == 1
    loaded = hansim.load_result(tmp_path)
    assert loaded.to_dict() == result.to_dict()
    with pytest.raises(InputError, match="only a few seconds"):
        loaded.to_signal()
    later = result.to_dict()
    later["stream"]["format"] += 1
    (tmp_path / "result.json").write_text(json.dumps(later))
    with pytest.raises(InputError, match="Upgrade hansim"):
        hansim.load_result(tmp_path)


def test_the_command_takes_a_record_past_the_limit_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(defaults, "LONGEST_WHOLE", 305.0)
    Signal(np.resize(ECG.values, 310 * 360), 360, unit="mV").save(tmp_path / "long.edf")
    asked = ("sim", "pcm", "--engine", "fast", "--input", tmp_path / "long.edf", "--json")
    done = run_cli(*asked, "--write", tmp_path / "out.bdf")
    assert json.loads(done.stdout)["stream"]["pieces"] == 5
    assert hansim.load(tmp_path / "out.bdf").duration == pytest.approx(310, abs=0.1)
    assert "stream" not in json.loads(run_cli(*asked, "--duration", 10).stdout)
    assert "stream" in json.loads(run_cli(*asked, "--duration", 10, "--stream").stdout)


@pytest.mark.parametrize(
    ("system", "signal", "how", "message"),
    [
        (Pcm(), ECG, {"engine": "spice"}, "ngspice takes no record in pieces"),
        (Pcm(), ECG, {"duration": 1}, "has no 4 s without a missing sample"),
        (Pcm(), Signal(np.ones(9000), 360), {}, "is flat"),
        (Pcm(stimulus="tone"), ECG, {}, "takes the record's place"),
        (Link(counter="reset"), ECG, {}, "With counter=reset"),
        (LcAdc(input_gain=1), ECG, {}, "From 20 s to 44 s: The signal goes beyond full scale"),
    ],
)
def test_what_cannot_run_in_pieces_is_refused(system, signal, how, message):
    with pytest.raises(InputError, match=message):
        streamed(system, signal, **how)

"""Each block's bench in bare ngspice, against closed forms."""

import re
import subprocess

import numpy as np
import pytest
from scipy import signal

from hansim.blocks.link import parts
from hansim.spice.builtin import builtin_netlist, circuits_folder
from hansim.spice.deck import Deck
from hansim.spice.executable import find_ngspice
from hansim.spice.runner import simulate


def bench(name):
    path = circuits_folder() / "netlists" / f"{name}.cir"
    done = subprocess.run(
        [find_ngspice(), "-b", "-n", path.name], cwd=path.parent, capture_output=True, text=True
    )
    assert done.returncode == 0
    assert "error" not in (done.stdout + done.stderr).lower()
    return {k: float(v) for k, v in re.findall(r"^(\w+) += +(\S+)", done.stdout, re.MULTILINE)}


def test_the_shaper_gives_one_volt_for_either_edge():
    found = bench("link/shaper")
    assert [found["rising_peak"], found["falling_peak"]] == pytest.approx([1, 1], abs=0.01)


def test_the_modulators_double_the_amplitude_and_swing_ten_kilohertz():
    found = bench("link/modulator")
    assert [found["am_rest"], found["am_peak"]] == pytest.approx([4.625, 9.25], rel=2e-3)
    assert [found["fm_rest_hz"], found["fm_peak_hz"]] == pytest.approx([344e3, 364e3], rel=1e-4)


def test_the_divider_is_the_papers():
    found = bench("link/divider")
    load = 1 / (1 / 50 + 1 / 20050)
    assert found["signal_rms"] == pytest.approx(4.625 / 2**0.5 * load / (22e3 + load), rel=0.02)
    assert 0 < found["noise_rms"] < 0.1 * found["signal_rms"]


def test_the_skin_is_a_capacitive_divider_that_a_loose_contact_weakens():
    found = bench("link/skin")
    for name, contact in (("tight_db", 1), ("loose_db", 0.1)):
        coupling = 1 / (1 / (10 * contact) + 1 / 2)
        by_hand = coupling / (150 + 2 * coupling) * coupling / (10 + coupling)
        assert found[name] == pytest.approx(20 * np.log10(by_hand), abs=0.1)
        modelled, _ = parts.channel_gains("skin", 354e3, contact)
        assert found[name] == pytest.approx(20 * np.log10(abs(modelled)), abs=0.02)


def test_the_receiver_brings_a_weak_carrier_to_its_level():
    found = bench("link/receiver")
    assert found["d_mean"] == pytest.approx(1.15 * (6.5 / np.pi - 0.3), rel=0.03)
    assert found["d_swing"] == pytest.approx(1.15 * 6.5 / np.pi, rel=0.05)


def test_the_schmitt_trigger_switches_at_the_papers_levels():
    found = bench("link/schmitt")
    assert [found["falls_at"], found["rises_at"]] == pytest.approx([2.5, 2.7], abs=0.006)


def test_the_whole_link_runs_alone_and_keeps_an_interval():
    assert bench("link")["interval"] == pytest.approx(567e-6, abs=0.1e-6)


def test_the_filters_are_scipys_butterworth_and_bessel():
    netlist = builtin_netlist("link")
    elements = [card.name for card in netlist.top_level_cards() if card.name[0] != "."]
    netlist = netlist.without(*elements, ".tran", ".meas", ".save").plus(
        "Vin in 0 0 ac 1", "X1 in band ceramic", "X2 in low bessel", ".ac lin 101 1k 401k"
    )
    with simulate(Deck(netlist)) as run:
        frequencies, band, low = run.plot.read("frequency", "v(band)", "v(low)")
    f = frequencies.real
    edges = np.hypot(354e3, 15e3) + np.array([-15e3, 15e3])
    butterworth = signal.butter(6, edges, "bandpass", analog=True, output="zpk")
    bessel = signal.bessel(4, 10e3, analog=True, output="zpk", norm="mag")
    for ours in (band, parts.ceramic(f, 354e3)):
        assert ours == pytest.approx(signal.freqs_zpk(*butterworth, f)[1], abs=1e-5)
    for ours in (low, parts.bessel(f, 10e3)):
        assert ours == pytest.approx(signal.freqs_zpk(*bessel, f)[1], abs=1e-5)

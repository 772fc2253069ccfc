"""The two engines, fed the same edges."""

from dataclasses import replace

import numpy as np
import pytest

from hansim.blocks.link import fast, spice
from hansim.blocks.link.pieces import cut, piece_between, run_all
from hansim.blocks.link.scene import Scene, Sender
from hansim.spice.solve import Solver

EDGES = np.cumsum(np.random.default_rng(0).uniform(0.38e-3, 0.75e-3, 900))
WANTED = Sender(354e3, EDGES)
NEIGHBOUR = Sender(329e3, np.arange(1000) / 2000)
QUIET = Scene(
    senders=(WANTED,),
    span=(0.0, 0.5),
    pulse_rate=1764,
    modulation="am",
    rest=1,
    deviation=10e3,
    channel="skin",
    contact=(1, 1),
    agc=False,
    thresholds=(2.5, 2.7),
    noise=0,
    noise_bandwidth=450e6,
    seed=(0, 1),
)
SCENES = {
    "quiet": QUIET,
    "noise": replace(QUIET, noise=4, channel="divider"),
    "interferer": replace(QUIET, senders=(WANTED, NEIGHBOUR)),
    "loosening": replace(QUIET, contact=(1, 0.05), agc=True, noise=1),
    "fm": replace(QUIET, modulation="fm", senders=(WANTED, NEIGHBOUR), noise=4),
}


@pytest.mark.parametrize("name", SCENES)
def test_pulse_times_agree_within_25_ns(name):
    scene = SCENES[name]
    piece = piece_between(scene, EDGES[500], EDGES[508])
    modelled = fast.run_piece(scene, piece)
    run = spice.run_piece(scene, piece, Solver(spice.ladder(scene)[0]))
    simulated = run.value
    assert len(simulated.rises) == len(modelled.rises) == 8
    assert np.std(simulated.centres - modelled.centres) < 12e-9
    assert simulated.extremes == pytest.approx(modelled.extremes, abs=0.01)
    assert not run.warnings
    # The disturbance is far larger than the limit, so it is the disturbance that they agree on.
    assert name == "quiet" or np.std(modelled.centres - EDGES[500:508]) > 100e-9


@pytest.mark.parametrize("name", SCENES)
def test_where_the_span_is_cut_does_not_matter(name):
    scene = SCENES[name]
    whole, pieces = (
        run_all(lambda p: fast.run_piece(scene, p), cut(scene, n), "") for n in (1, 37)
    )
    assert len(whole.rises) == len(pieces.rises) == np.sum(EDGES < 0.5 - 100e-6)
    assert np.abs(whole.centres - pieces.centres).max() < 10e-9


def test_a_pulse_on_the_border_of_two_pieces_is_kept_once():
    border = fast.receive(QUIET).rises[10]
    pieces = [piece_between(QUIET, 0, border), piece_between(QUIET, border, EDGES[20])]
    assert len(run_all(lambda piece: fast.run_piece(QUIET, piece), pieces, "").rises) == 20


def test_noise_at_0_db_has_the_signals_power_at_the_receiver():
    scene = replace(QUIET, noise=1, channel="divider", pulse_rate=len(EDGES) / EDGES[-1])
    piece = piece_between(scene, EDGES[500], EDGES[506])
    quiet = replace(scene, noise=0)
    times, rx = spice.run_piece(quiet, piece, Solver(spice.ladder(scene)[0], save=("rx",))).traces[
        "v(rx)"
    ]
    in_250_khz = np.mean(np.abs(scene.noise_samples(0, 100_000)) ** 2) / 2
    load = 1 / (1 / 50 + 1 / 22e3)
    noise = in_250_khz * 450e6 / 250e3 * (load / (20050 + load)) ** 2
    assert noise == pytest.approx(np.trapezoid(rx**2, times) / np.ptp(times), rel=0.05)


def test_fm_is_sent_at_the_power_of_am():
    piece = piece_between(QUIET, 0.01, 0.49)
    am, fm = (replace(QUIET, modulation=m, pulse_rate=1 / 0.565e-3) for m in ("am", "fm"))
    powers = [np.mean(fast.run_piece(s, piece, True).traces["m"].values ** 2) for s in (am, fm)]
    assert powers[0] == pytest.approx(powers[1], rel=0.01)

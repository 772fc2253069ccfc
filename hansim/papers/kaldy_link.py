"""The figures of the paper's section IV: the counter, crosstalk and noise."""

import math
from collections.abc import Mapping

import numpy as np

from hansim.base.chart import Chart, Panel, Series
from hansim.base.units import decibels, format_quantity
from hansim.model.run import run_system
from hansim.papers.claims import Claim, Reproduction, around, at_most
from hansim.papers.kaldy_encoder import PAPER as PAPER
from hansim.signals.example import example_ecg
from hansim.systems.link import Link

# It stands for the unknown faults of the paper's bench, and is no part of the circuit.
BENCH_FLOOR_DB = -73.2
_FLOOR = f"A floor of {BENCH_FLOOR_DB} dB, fitted to Fig. 12, is added for the paper's bench."
_FIG_10 = {1e4: -26.3, 1e5: -30.3, 1e6: -47.6, 1e7: -66.8, 1e9: -72.86}
_FIG_10_BIT_RATES = {1e4: 8650, 1e5: 17300, 1e6: 23800, 1e7: 30300, 1e9: 38900}
_FIG_11_BEST = -61.0
_FIG_11_CARRIERS = (329e3, 374e3, 379e3)
_FIG_12 = {-20: -73.2, -6: -72.0, 0: -69.1, 6: -63.8}


def reproduce() -> Reproduction:
    parts = (_counter(), _crosstalk(), _noise())
    return Reproduction(
        tuple(claim for part in parts for claim in part.claims),
        tuple(chart for part in parts for chart in part.charts),
    )


def _run(seconds: float, **settings: object) -> Mapping[str, float]:
    link = Link().with_params({"clock": 1e9, **settings})
    return run_system(link, example_ecg().window(0, seconds), "fast", brief=True).metrics


def _on_the_bench(error_db: float) -> float:
    return 10 * math.log10(10 ** (error_db / 10) + 10 ** (BENCH_FLOOR_DB / 10))


def _counter() -> Reproduction:
    free = {clock: _run(1.9, clock=clock) for clock in _FIG_10}
    reset = {clock: _run(1.9, clock=clock, counter="reset") for clock in _FIG_10}
    # The paper takes its error at the output, so a gain that collapses lowers its E.
    at_output = {
        clock: _on_the_bench(run["error_db"] + decibels(abs(run["gain"] / free[1e9]["gain"])))
        for clock, run in reset.items()
    }
    fitted = f"That the paper's counter is reset at each crossing is a guess from Fig. 10. {_FLOOR}"
    claims = [
        Claim(
            f"Fig. 10: E with a {format_quantity(clock, 'Hz')} clock, reset counter",
            published,
            at_output[clock],
            "dB",
            "fast",
            around(published, 4),
            fitted,
            "With this counter the time scale drifts, and the error that makes depends on the "
            "ECG. The paper does not say which segment it took, so only the trend carries over.",
            around(published, 10),
        )
        for clock, published in _FIG_10.items()
    ]
    claims += [
        Claim(
            f"Fig. 10: E with a {format_quantity(clock, 'Hz')} clock, free counter, 15 dB better",
            _FIG_10[clock],
            free[clock]["error_db"],
            "dB",
            "fast",
            at_most(_FIG_10[clock] - 15),
        )
        for clock in (1e5, 1e6)
    ]
    claims += [
        Claim(
            f"Fig. 10: bit rate with a {format_quantity(clock, 'Hz')} clock",
            published,
            free[clock]["bit_rate"],
            "bit/s",
            "fast",
            around(published, 0.1 * published),
            reason="The published rates are of 2,163 intervals a second, and the paper's own "
            "encoder gives at most 1,765. They also take 18 bits at 1 GHz, where 22 are needed.",
            explains=(0.65 * published, 1.1 * published),
        )
        for clock, published in _FIG_10_BIT_RATES.items()
    ]
    curves = {
        "paper": _FIG_10,
        "reset, with the fitted floor": at_output,
        "free, no floor": {clock: run["error_db"] for clock, run in free.items()},
    }
    chart = _chart("kaldy-fig-10", "Fig. 10: the counter", "Clock (Hz)", curves, log_x=True)
    return Reproduction(tuple(claims), (chart,))


def _crosstalk() -> Reproduction:
    errors = {f: _on_the_bench(_run(1.9, interferer=f)["error_db"]) for f in _FIG_11_CARRIERS}
    claim = Claim(
        "Fig. 11: E with an equal interferer, the best of 329, 374 and 379 kHz",
        _FIG_11_BEST,
        min(errors.values()),
        "dB",
        "fast",
        around(_FIG_11_BEST, 4),
        "The paper gives no schematic of the shaper or the receiver, and their filters were "
        f"chosen with this figure in view. {_FLOOR}",
    )
    return Reproduction((claim,))


def _noise() -> Reproduction:
    ours = {level: _run(1.6, medium="divider", noise_db=level)["error_db"] for level in _FIG_12}
    on_bench = {level: _on_the_bench(error_db) for level, error_db in ours.items()}
    width = format_quantity(Link().noise_bandwidth, "Hz")
    fitted = f"The noise's width, {width}, is fitted to Fig. 12. {_FLOOR}"
    claims = tuple(
        Claim(
            f"Fig. 12: E with noise at {level:+d} dB",
            published,
            on_bench[level],
            "dB",
            "fast",
            around(published, 1.5),
            fitted,
        )
        for level, published in _FIG_12.items()
    )
    curves = {"paper": _FIG_12, "with the fitted floor": on_bench, "no floor": ours}
    return Reproduction(claims, (_chart("kaldy-fig-12", "Fig. 12: noise", "Noise (dB)", curves),))


def _chart(
    name: str, title: str, x_label: str, curves: Mapping[str, Mapping], log_x: bool = False
) -> Chart:
    series = tuple(
        Series(label, np.array(list(points), float), np.array(list(points.values())), "marked")
        for label, points in curves.items()
    )
    return Chart(name, title, x_label, (Panel("E (dB)", series),), log_x=log_x)

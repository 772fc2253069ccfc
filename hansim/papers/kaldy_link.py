"""The figures of the paper's section IV: the counter, crosstalk and noise."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hansim.base.chart import Chart, Panel, Series
from hansim.base.units import added_db, decibels, format_quantity
from hansim.model.run import run_system
from hansim.papers.claims import Claim, Reproduction, around, joined, within
from hansim.papers.kaldy_encoder import PAPER as PAPER
from hansim.signals.example import example_ecg
from hansim.systems.link import Link

# The lowest E that the paper's bench gave. It is drawn in the charts, and added to no claim:
# with it, a link that has no error at all would give the published figures.
_BENCH_FLOOR_DB = -73.2
_FLOOR = (
    "The paper's E never falls below about -73 dB, which it puts down to its circuits' "
    "imperfections and the skin. It does not say what those were, so our link lacks them."
)
_WITH_FLOOR = f"The curve with the floor adds {_BENCH_FLOOR_DB} dB, the paper's own lowest E."
_FIG_10 = {1e4: -26.3, 1e5: -30.3, 1e6: -47.6, 1e7: -66.8, 1e9: -72.86}
# The published bit rate, and the bits that our word needs to hold an interval of 1 ms.
_FIG_10_BITS = {
    1e4: (8650, 5),
    1e5: (17300, 8),
    1e6: (23800, 12),
    1e7: (30300, 15),
    1e9: (38900, 21),
}
_INTERVALS_PER_S = 1605
_FIG_11 = {329e3: -61.0, 379e3: -52.0}
_FIG_12 = {-20: -73.2, -6: -72.0, 0: -69.1, 6: -63.8}


def reproduce() -> Reproduction:
    return joined(counter(), crosstalk(), noise())


def _run(seconds: float, **settings: object) -> Mapping[str, float]:
    link = Link().with_params({"clock": 1e9, **settings})
    return run_system(link, example_ecg().window(0, seconds), "fast", brief=True).metrics


def counter() -> Reproduction:
    free = {clock: _run(1.9, clock=clock) for clock in _FIG_10}
    reset = {clock: _run(1.9, clock=clock, counter="reset") for clock in _FIG_10}
    # The paper takes its error at the output, so a gain that collapses lowers its E.
    at_output = {
        clock: run["error_db"] + decibels(abs(run["gain"] / free[1e9]["gain"]))
        for clock, run in reset.items()
    }
    claims = [_reset_claim(clock, error_db) for clock, error_db in at_output.items()]
    claims += [
        Claim(
            f"E with a {format_quantity(clock, 'Hz')} clock and a free counter",
            expected,
            free[clock]["error_db"],
            "dB",
            "fast",
            around(expected, 2),
            kind="own",
        )
        for clock, expected in ((1e5, -48.0), (1e6, -69.0))
    ]
    claims += [
        Claim(
            f"Fig. 10: bit rate with a {format_quantity(clock, 'Hz')} clock",
            published,
            free[clock]["bit_rate"],
            "bit/s",
            "fast",
            within(published, 1),
            reason="A bit rate is intervals times bits. The published ones are of 2,163 intervals "
            "a second, where the paper's own encoder gives 1,765 at most, and 1,605 on this ECG. "
            "Our words count half ticks, and its 18 bits at 1 GHz cannot hold an idle interval.",
            explains=within(_INTERVALS_PER_S * bits, 1),
            kind="arithmetic",
        )
        for clock, (published, bits) in _FIG_10_BITS.items()
    ]
    curves = {
        "paper": _FIG_10,
        "reset counter": at_output,
        "reset counter, with the floor": _on_the_bench(at_output),
        "free counter": {clock: run["error_db"] for clock, run in free.items()},
    }
    title = "Fig. 10: the counter"
    chart = Chart("kaldy-fig-10", title, "Clock (Hz)", _panels(curves), _WITH_FLOOR, log_x=True)
    return Reproduction(tuple(claims), (chart,))


def _reset_claim(clock: float, error_db: float) -> Claim:
    drift = (
        "With this counter the time scale drifts, and the error that makes depends on the ECG. "
        "The paper does not say which segment it took."
    )
    departures = {1e4: (drift, around(-21, 2)), 1e9: (_FLOOR, around(-104.5, 1.5))}
    reason, explains = departures.get(clock, ("", None))
    # We chose the counter to suit the slow clocks' figures. At 1 GHz either kind is far below.
    guess = "That the paper's counter is reset at each crossing is our guess from Fig. 10."
    fitted = "" if clock == 1e9 else guess
    return Claim(
        f"Fig. 10: E with a {format_quantity(clock, 'Hz')} clock, reset counter",
        _FIG_10[clock],
        error_db,
        "dB",
        "fast",
        around(_FIG_10[clock], 3),
        fitted,
        reason,
        explains,
        "own" if fitted else "measured",
    )


def crosstalk() -> Reproduction:
    ours = {f: _run(1.9, interferer=f)["error_db"] for f in (329e3, 374e3, 379e3)}
    item = "Fig. 11: E with an equal interferer at"
    claims = (
        Claim(
            f"{item} 329 kHz",
            _FIG_11[329e3],
            ours[329e3],
            "dB",
            "fast",
            around(_FIG_11[329e3], 3),
            "The paper gives no schematic of the shaper or the receiver, and our filters were "
            "chosen with this figure in view.",
            kind="own",
        ),
        Claim(
            f"{item} 374 kHz (the paper's is illegible in our scan)",
            -49.5,
            ours[374e3],
            "dB",
            "fast",
            around(-49.5, 1.5),
            kind="own",
        ),
        Claim(
            f"{item} 379 kHz",
            _FIG_11[379e3],
            ours[379e3],
            "dB",
            "fast",
            around(_FIG_11[379e3], 3),
            reason="329 and 379 kHz both lie 25 kHz from the carrier. Our band-pass is symmetric "
            "and gives the same E for both, where the paper's receiver gave figures 9 dB apart. "
            "Its -52 dB is our reading of a poor scan.",
            explains=around(-58.7, 1.5),
        ),
    )
    series = (
        Series("paper", np.array(list(_FIG_11)) / 1e3, np.array(list(_FIG_11.values())), "rings"),
        Series("ours", np.array(list(ours)) / 1e3, np.array(list(ours.values())), "dots"),
    )
    chart = Chart(
        "kaldy-fig-11",
        "Fig. 11: crosstalk",
        "The interferer's carrier (kHz)",
        (Panel("E (dB)", series),),
        "The wanted carrier is at 354 kHz. The paper's E at 374 kHz is illegible in our scan.",
    )
    return Reproduction(claims, (chart,))


def noise() -> Reproduction:
    ours = {level: _run(1.6, medium="divider", noise_db=level)["error_db"] for level in _FIG_12}
    width = format_quantity(Link().noise_bandwidth, "Hz")
    under_floor = {-20: around(-90.5, 1.5), -6: around(-76.5, 1.5)}
    claims = tuple(
        Claim(
            f"Fig. 12: E with noise at {level:+d} dB",
            published,
            ours[level],
            "dB",
            "fast",
            around(published, 2),
            f"The paper does not give the noise's width. Ours, {width}, is fitted to Fig. 12.",
            _FLOOR if level in under_floor else "",
            under_floor.get(level),
            "own",
        )
        for level, published in _FIG_12.items()
    )
    curves: dict[str, Mapping] = {
        "paper": _FIG_12,
        "ours": ours,
        "ours, with the floor": _on_the_bench(ours),
    }
    chart = Chart("kaldy-fig-12", "Fig. 12: noise", "Noise (dB)", _panels(curves), _WITH_FLOOR)
    return Reproduction(claims, (chart,))


def _on_the_bench(errors: Mapping[Any, float]) -> dict[float, float]:
    return {x: added_db((error_db, _BENCH_FLOOR_DB)) for x, error_db in errors.items()}


def _panels(curves: Mapping[str, Mapping]) -> tuple[Panel]:
    series = tuple(
        Series(label, np.array(list(points), float), np.array(list(points.values())), "marked")
        for label, points in curves.items()
    )
    return (Panel("E (dB)", series),)

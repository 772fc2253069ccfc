"""The note's error formulas, their crossover, and its six techniques."""

import itertools
import math

import numpy as np
from scipy.optimize import brentq

from hansim.base.chart import Chart, Panel, Series
from hansim.blocks.adcs.pcm.dac import ORDERS, baseline_error, peak_error, reconstruct
from hansim.blocks.adcs.pcm.settings import lsb
from hansim.papers.claims import Claim, Paper, Reproduction, around
from hansim.signals.signal import Signal
from hansim.systems.pcm import TECHNIQUES, Pcm

PAPER = Paper(
    "dotson",
    "Dotson, “Dynamic Reconstruction Errors in Digital-to-Analog Systems with Biomedical "
    "Applications”",
)

_EQUATIONS = {"baseline": (2, 6, 12, 20), "peak": (4, 8, 16, 24)}
_FORMULAS = {"baseline": baseline_error, "peak": peak_error}
_SAMPLES_PER_CYCLE = 8
# Each technique's mean absolute error over tables IV to VIII, in counts, and its bits a second.
_PUBLISHED = {
    "o8": (0.88, 4800),
    "c8": (0.98, 2400),
    "c7": (1.60, 2100),
    "t6": (2.40, 3600),
    "c7/t6": (3.12, 2100),
    "c6": (3.68, 1800),
}
# Each wave's peak in counts, as the tables give it, and its time and width, which they do not.
_WAVES = {
    "p": (136, -0.16, 0.022),
    "q": (116, -0.036, 0.009),
    "r": (189, 0.0, 0.011),
    "s": (110, 0.036, 0.009),
    "t": (155, 0.25, 0.045),
}
_ASSUMED = (
    "The test signal of tables IV to VIII is not published. This one has its peak heights and its "
    "80 beats a minute; the waves' widths and a wander of half a count are assumed."
)


def reproduce() -> Reproduction:
    ecg = rhythm()
    found = {
        name: Pcm(technique=name, input_gain=1).run(ecg, "ideal").metrics for name in TECHNIQUES
    }
    errors = {n: np.array([m[f"{w}_error_counts"] for w in _WAVES]) for n, m in found.items()}
    claims = [*_formula_claims(), *_crossover_claims(), *_technique_claims(errors)]
    for name, (_, rate) in _PUBLISHED.items():
        measured = found[name]["three_lead_bit_rate"]
        item = f"{name.upper()}: bit rate for three leads"
        claims.append(Claim(item, rate, measured, "bit/s", "ideal", (rate, rate)))
    return Reproduction(tuple(claims), (_error_chart(), _technique_chart(errors)))


def simulated_errors(where: str, rate: float, frequency: float, engine: str) -> list[float]:
    """Each order's error, in percent, on a sine that is sampled as in the note's figures.

    A sample falls on a zero crossing, or half a period before a peak. The error is read half a
    period after that sample.
    """
    sample, middle = 20 / rate, 20.5 / rate
    times = np.arange(1600) / (40 * rate)
    zero = sample if where == "baseline" else middle - 0.25 / frequency
    sine = Signal(np.sin(2 * np.pi * frequency * (times - zero)), 40 * rate)
    pcm = Pcm(sample_rate=rate, bits=24, full_scale=2, input_gain=1, bandwidth=rate)
    if engine == "spice":
        # The note's sampler is perfect, and the usual switch would lag by a microsecond.
        pcm = pcm.with_params({"Ron": 10, "bits": 20})
    codes = pcm.run(sine, engine).events
    volts = lsb(pcm) * (codes.levels + 0.5) - pcm.full_scale
    wanted = math.sin(2 * math.pi * frequency * (middle - zero))
    outputs = (reconstruct(volts, codes.times[0], 1 / rate, order) for order in ORDERS)
    return [100 * abs(output(middle) - wanted) for output in outputs]


def worst_error(order: int, p: float) -> float:
    """The largest error at any time and any phase of the clock, in percent."""
    phasors = np.exp(2j * np.pi * np.arange(12) / p)
    times = 5 + np.linspace(0, 1 - 1e-9, 101)
    real, imaginary = (
        reconstruct(part, 0, 1, order)(times) for part in (phasors.real, phasors.imag)
    )
    return 100 * float(np.abs(real + 1j * imaginary - np.exp(2j * np.pi * times / p)).max())


def rhythm() -> Signal:
    """Thirty beats like those of the note's generator, in volts for the default range."""
    times = np.arange(23_000) / 1000
    # The beats slip against the clock, as the scatter in the note's tables shows that its own did.
    beats = 0.5 + 0.7507 * np.arange(30)
    heights, centres, widths = np.array(list(_WAVES.values())).T

    def bumps(after: np.ndarray) -> np.ndarray:
        return np.exp(-0.5 * ((after[..., None] - centres) / widths) ** 2)

    sizes = np.linalg.solve(bumps(centres), heights - 128)
    counts = (bumps(times[:, None] - beats) @ sizes).sum(axis=1) + 0.5 * np.sin(1.7 * times)
    return Signal(counts * Pcm().full_scale / 128, 1000, unit="V", beats=beats, source="the rhythm")


def _formula_claims() -> list[Claim]:
    claims, p = [], _SAMPLES_PER_CYCLE
    for where, equations in _EQUATIONS.items():
        for order, measured in enumerate(simulated_errors(where, 200, 200 / p, "spice")):
            value = _FORMULAS[where](order, p)
            corrected = ", with cos(3π/p)" if equations[order] == 16 else ""
            item = f"Equation {equations[order]}{corrected}: order {order} at the {where}, p = {p}"
            claims.append(Claim(item, value, measured, "%", "spice", around(value, value / 100)))
    at_the_end = 100 * math.sin(2 * math.pi / p)
    worst = Claim(
        f"Equation 2 as the worst case of order 0, p = {p}",
        baseline_error(0, p),
        worst_error(0, p),
        "%",
        "ideal",
        around(baseline_error(0, p), baseline_error(0, p) / 100),
        reason="Equation 2 is the error half-way through a hold. It is twice that as a hold ends.",
        explains=(at_the_end, 2.001 * baseline_error(0, p)),
    )
    return [*claims, worst]


def peak_crossover() -> float:
    """The frequency at which order 3 at 100 Hz and order 0 at 200 Hz miss a peak equally."""

    def lead(frequency: float) -> float:
        third = simulated_errors("peak", 100, frequency, "ideal")[3]
        return third - simulated_errors("peak", 200, frequency, "ideal")[0]

    return float(brentq(lead, 10, 30, xtol=1e-3))


def _crossover_claims() -> list[Claim]:
    item = "Order 3 at 100 Hz beats order 0 at 200 Hz at a sine's peaks, below"
    # The note gives one figure: 20 stands for anything that it would not have called 19 or 21.
    return [Claim(item, 20, peak_crossover(), "Hz", "ideal", around(20, 1))]


def _technique_claims(errors: dict[str, np.ndarray]) -> list[Claim]:
    means = {name: float(errors[name].mean()) for name in _PUBLISHED}
    claims = [
        Claim(
            f"{name.upper()}: mean peak error in counts",
            published,
            means[name],
            "",
            "ideal",
            around(published, 0.75),
            fitted=_ASSUMED,
        )
        for name, (published, _) in _PUBLISHED.items()
    ]
    in_order = sum(better < worse for better, worse in itertools.combinations(means.values(), 2))
    item = "Pairs of techniques in the published order, O8 < C8 < C7 < T6 < C7/T6 < C6"
    return [*claims, Claim(item, 15, in_order, "", "ideal", (15, 15), fitted=_ASSUMED)]


def _error_chart() -> Chart:
    dense, some = np.geomspace(3, 32, 100), np.geomspace(3, 32, 9)
    simulated = {
        where: np.array([simulated_errors(where, 200, 200 / p, "ideal") for p in some])
        for where in _FORMULAS
    }
    panels = []
    for order in ORDERS:
        series = [
            Series(f"equation {_EQUATIONS[w][order]}, {w}", dense, np.vectorize(f)(order, dense))
            for w, f in _FORMULAS.items()
        ]
        worst = np.array([worst_error(order, p) for p in dense])
        series.append(Series("worst case, measured", dense, worst, "dashed"))
        both = np.concatenate([errors[:, order] for errors in simulated.values()])
        series.append(Series("simulated", np.tile(some, 2), both, "dots"))
        panels.append(Panel(f"Order {order} (%)", tuple(series), log_y=True))
    title = "Figs. 4, 7, 10 and 13: the error of each DAC on a sine"
    return Chart("pcm-errors", title, "Samples per cycle, p", tuple(panels), log_x=True)


def _technique_chart(errors: dict[str, np.ndarray]) -> Chart:
    places, table = np.arange(6.0), np.array([errors[name] for name in _PUBLISHED])
    series = [Series(w.upper(), places, table[:, i], "marked") for i, w in enumerate(_WAVES)]
    published = np.array([error for error, _ in _PUBLISHED.values()])
    series.append(Series("the note's mean", places, published, "dashed"))
    names = tuple(name.upper() for name in _PUBLISHED)
    title = "Figs. 25 to 29: the six techniques"
    panel = Panel("Mean peak error (counts)", tuple(series))
    return Chart("pcm-techniques", title, "Technique", (panel,), _ASSUMED, x_names=names)

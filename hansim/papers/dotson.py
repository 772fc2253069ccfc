"""The note's error formulas, their crossover, and its six techniques."""

import math

import numpy as np
from scipy.optimize import brentq

from hansim.base.chart import Chart, Panel, Series
from hansim.base.compiled import Array
from hansim.blocks.adcs.pcm.dac import ORDERS, baseline_error, peak_error, reconstruct
from hansim.blocks.adcs.pcm.settings import lsb
from hansim.model.result import Result
from hansim.papers.claims import Claim, Paper, Reproduction, around, joined, within
from hansim.papers.dotson_aliasing import aliasing
from hansim.signals.signal import Signal
from hansim.systems.pcm import Pcm

PAPER = Paper(
    "dotson",
    "Dotson, “Dynamic Reconstruction Errors in Digital-to-Analog Systems with Biomedical "
    "Applications”",
)

_EQUATIONS = {"baseline": (2, 6, 12, 20), "peak": (4, 8, 16, 24)}
_FORMULAS = {"baseline": baseline_error, "peak": peak_error}
_SAMPLES_PER_CYCLE = 8
# Each technique's "average ε" for P, Q, R, S and T in tables IV to VIII, in counts, and its bits
# a second. Table IV prints 1.6 for each 3.6 of the P wave.
_PUBLISHED = {
    "o8": ((1.1, 0.8, 1.4, 0.7, 0.4), 4800),
    "c8": ((1.2, 0.2, 1.9, 0.2, 0.4), 2400),
    "c7": ((1.8, 1.6, 2.8, 0.8, 1.0), 2100),
    "t6": ((3.6, 0.0, 3.4, 1.6, 3.0), 3600),
    "c7/t6": ((3.6, 2.8, 4.2, 2.0, 3.0), 2100),
    "c6": ((3.6, 4.0, 4.2, 3.6, 3.0), 1800),
}
# Table IV's ten readings of the P wave, which are the same for T6, C7/T6 and C6.
_TABLE_IV = (132, 132, 132, 132, 132, 132, 132, 136, 132, 132)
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
_NOT_STEADY = (
    "Our waves have the heights that the tables give, and the note's cannot quite have had them: "
    "its slow P wave reads up to 2 counts low at 8 bits, where truncation takes less than 1."
)


def reproduce() -> Reproduction:
    return joined(formulas(), techniques(), aliasing())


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


def formulas() -> Reproduction:
    claims, p = [], _SAMPLES_PER_CYCLE
    for where, equations in _EQUATIONS.items():
        for order, measured in enumerate(simulated_errors(where, 200, 200 / p, "spice")):
            value = _FORMULAS[where](order, p)
            corrected = ", with cos(3π/p)" if equations[order] == 16 else ""
            item = f"Equation {equations[order]}{corrected}: order {order} at the {where}, p = {p}"
            claims.append(Claim(item, value, measured, "%", "spice", within(value, 1)))
    worst = Claim(
        f"Equation 2 as the worst case of order 0, p = {p}",
        baseline_error(0, p),
        worst_error(0, p),
        "%",
        "ideal",
        within(baseline_error(0, p), 1),
        reason="Equation 2 is the error half-way through a hold. It is twice that as a hold ends.",
        explains=within(2 * baseline_error(0, p), 1),
    )
    item = "Order 3 at 100 Hz beats order 0 at 200 Hz at a sine's peaks, below"
    # The note gives one figure: 20 stands for anything that it would not have called 19 or 21.
    crossover = Claim(item, 20, peak_crossover(), "Hz", "ideal", around(20, 1))
    return Reproduction((*claims, worst, crossover), (_error_chart(),))


def peak_crossover() -> float:
    """The frequency at which order 3 at 100 Hz and order 0 at 200 Hz miss a peak equally."""

    def lead(frequency: float) -> float:
        third = simulated_errors("peak", 100, frequency, "ideal")[3]
        return third - simulated_errors("peak", 200, frequency, "ideal")[0]

    if lead(10) * lead(30) >= 0:
        return math.nan
    return float(brentq(lead, 10, 30, xtol=1e-3))


def techniques() -> Reproduction:
    ecg = rhythm()
    runs = {name: Pcm(technique=name, input_gain=1).run(ecg, "ideal") for name in _PUBLISHED}
    errors = {name: average_epsilon(run, ecg) for name, run in runs.items()}
    departures = {"o8": around(0.53, 0.08), "c6": around(3.21, 0.15)}
    # The tables give the true heights to a whole count, which leaves a mean of five of them
    # uncertain by a quarter of a count at two standard deviations.
    claims = [
        Claim(
            f"{name.upper()}: average ε in counts, mean of the five waves",
            round(float(np.mean(published)), 2),
            float(errors[name].mean()),
            "",
            "ideal",
            around(round(float(np.mean(published)), 2), 0.25),
            _ASSUMED,
            _NOT_STEADY if name in departures else "",
            departures.get(name),
            "own",
        )
        for name, (published, _) in _PUBLISHED.items()
    ]
    for name, (_, rate) in _PUBLISHED.items():
        ours = runs[name].metrics["three_lead_bit_rate"]
        item = f"{name.upper()}: bit rate for three leads"
        claims.append(Claim(item, rate, ours, "bit/s", "ideal", (rate, rate), kind="arithmetic"))
    misprint = Claim(
        "Table IV: average ε of T6, C7/T6 and C6, from the table's own readings",
        1.6,
        abs(float(np.mean(_TABLE_IV)) - _WAVES["p"][0]),
        "",
        "ideal",
        around(1.6, 0.05),
        reason="The readings average 132.4 and the true height is 136, so 1.6 is a slip for 3.6.",
        explains=around(3.6, 0.05),
        kind="arithmetic",
    )
    return Reproduction((*claims, misprint), (_technique_chart(errors),))


def average_epsilon(run: Result, ecg: Signal) -> Array:
    """The note's score for each wave of `rhythm`, in counts: |mean reading − true height|.

    Readings that fall on both sides of the truth cancel, as they do not in a mean absolute error.
    """
    assert run.input is not None and ecg.beats is not None
    # The note calibrates nothing.
    output = run.output.scaled(run.metrics["gain"], run.metrics["offset_v"])
    errors = []
    for height, centre, _ in _WAVES.values():
        near = ecg.beats[1:-1, None] + centre + np.linspace(-0.015, 0.015, 121)
        sign = math.copysign(1, height - 128)
        read, true = ((sign * wave(near)).max(axis=1).mean() for wave in (output, run.input))
        errors.append(abs(read - true))
    return np.array(errors) * 128 / run.params["full_scale"]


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


def _technique_chart(errors: dict[str, Array]) -> Chart:
    places, ours = np.arange(6.0), np.array(list(errors.values()))
    published = np.array([waves for waves, _ in _PUBLISHED.values()])
    panels = tuple(
        Panel(
            f"Average ε (counts)\n{whose}",
            tuple(Series(w.upper(), places, table[:, i], "marked") for i, w in enumerate(_WAVES)),
        )
        for whose, table in (("the note's", published), ("ours", ours))
    )
    names = tuple(name.upper() for name in _PUBLISHED)
    title = "Figs. 25 to 29: the six techniques"
    return Chart("pcm-techniques", title, "Technique", panels, _ASSUMED, x_names=names)

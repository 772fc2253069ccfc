"""The figures of the paper's sections 3 and 4, on the built-in ECG."""

import functools
import math
from collections.abc import Callable

import numpy as np

from hansim.base.chart import Chart, Panel, Series
from hansim.model.result import Result
from hansim.papers.claims import Claim, Paper, Reproduction, around, at_least, at_most
from hansim.signals.example import example_ecg
from hansim.signals.signal import Signal
from hansim.systems.lcadc import LcAdc
from hansim.systems.pcm import Pcm

PAPER = Paper(
    "wibioact",
    "The Wibio’ACT project’s paper on a level-crossing ADC for ECG signals (the text at hand names "
    "neither its title nor its authors)",
)

_Run = Callable[..., Result]
_TIMERS = 14e-6 * 2.0 ** np.arange(-7, 7)
_PAPERS_TIMER = 0.14e-6
_BITS = np.arange(4, 13)


def reproduce() -> Reproduction:
    ecg = example_ecg().window(0, 10)

    @functools.cache
    def run(bits: int = 10, timer: float = _PAPERS_TIMER, decoder: str = "cubic") -> Result:
        return LcAdc(bits=bits, timer=timer, decoder=decoder).run(ecg, "ideal")

    rates = np.array([run(bits).metrics["events_per_s"] for bits in _BITS])
    claims = (*_rate_claims(rates), *_timer_claims(run), *_saving_claims(run(), ecg))
    panel = Panel(
        "Events per second", (Series("", _BITS.astype(float), rates, "marked"),), log_y=True
    )
    chart = Chart("lcadc-rate", "Fig. 3: mean event rate against resolution", "Bits", (panel,))
    return Reproduction(claims, (chart, _timer_chart(run)))


def equation_2(result: Result, timer: float) -> float:
    """The SNR that the timer alone allows, in dB."""
    assert result.input is not None
    x, slope = result.input(result.times), result.input.derivative()(result.times)
    return 10 * math.log10(12 * x.var() / np.mean(slope**2)) - 20 * math.log10(timer)


def _rate_claims(rates: np.ndarray) -> list[Claim]:
    at_ten, fewest = float(rates[_BITS == 10][0]), int(_BITS[rates >= 400][0])
    return [
        Claim("Fig. 3: mean rate at 10 bits, least", 3e3, at_ten, "Hz", "ideal", at_least(3e3)),
        Claim("Fig. 3: mean rate at 10 bits, most", 15e3, at_ten, "Hz", "ideal", at_most(15e3)),
        Claim("Fig. 3: fewest bits for a mean rate of 400 Hz", 7, fewest, "", "ideal", (7, 7)),
    ]


def timer_snr(result: Result) -> float:
    """What equation 2 predicts: the SNR of the events themselves, each for the time about it."""
    assert result.input is not None
    params, codes = result.params, result.events.levels
    times = result.events.times[1:] + params["timer"] / 2 - params["delay"]
    levels = params["full_scale"] * (
        2 * np.maximum(codes[1:], codes[:-1]) / 2 ** params["bits"] - 1
    )
    noise = np.average((levels - result.input(times)) ** 2, weights=np.gradient(times))
    return 10 * math.log10(result.input(result.times).var() / noise)


def _timer_claims(run: _Run) -> list[Claim]:
    def claim(item: str, published: float, measured: float, margin: float) -> Claim:
        unit = "" if item.startswith("ENOB") else "dB"
        return Claim(item, published, measured, unit, "ideal", around(published, margin))

    fast, slow = timer_snr(run(10, 1.75e-6)), timer_snr(run(10, 3.5e-6))
    text, abstract = run().metrics, run(10, 0.14e-3).metrics
    return [
        claim("Equation 2: the timer's own SNR, Tc = 3.5 µs", equation_2(run(), 3.5e-6), slow, 1),
        claim("Fig. 5: what doubling the timer's clock adds to it", 6, fast - slow, 0.5),
        claim("SNR at 10 bits, Tc = 0.14 µs (the text)", 62, text["snr_db"], 3),
        claim("ENOB at 10 bits, Tc = 0.14 µs", 10, text["enob"], 0.5),
        claim("SNR at 10 bits, Tc = 0.14 ms (the abstract)", 62, abstract["snr_db"], 3),
        Claim(
            "Equation 2: the Tc that gives 62 dB",
            _PAPERS_TIMER,
            10 ** ((equation_2(run(), 1.0) - 62) / 20),
            "s",
            "ideal",
            around(_PAPERS_TIMER, _PAPERS_TIMER / 2),
            reason="The equation asks for tens of µs, between the text's 0.14 µs and the "
            "abstract's 0.14 ms. The SNR is near 62 dB for both: the cubic spline limits it.",
            explains=(10e-6, 100e-6),
        ),
        Claim("PRD at 10 bits, mean removed", 1, text["prdn_percent"], "%", "ideal", at_most(1)),
    ]


def _saving_claims(result: Result, ecg: Signal) -> list[Claim]:
    def uniform_snr(rate: float) -> float:
        return Pcm(sample_rate=rate, bits=12, bandwidth=200).run(ecg, "ideal").metrics["snr_db"]

    rates = (float(rate) for rate in np.geomspace(400, 12_800, 21))
    uniform = next(rate for rate in rates if uniform_snr(rate) >= result.metrics["snr_db"])
    return [
        Claim(
            "Fig. 7: samples saved against uniform sampling of the same SNR",
            13,
            100 * (1 - result.metrics["events_per_s"] / uniform),
            "%",
            "ideal",
            around(13, 5),
            reason=f"Nothing is saved: {uniform:.0f} uniform samples a second, of 12 bits and "
            "joined by cubics, reach the same SNR. The paper does not name the rate that it "
            "compares with, which must have been several kHz.",
            explains=at_most(0),
        ),
        Claim(
            "Fig. 7: samples saved in the 0.2 mV about the baseline",
            44,
            100 * (1 - (1 - 0.13) * _share_near_baseline(result)),
            "%",
            "ideal",
            around(44, 10),
            fitted="The uniform rate is set to make the saving over all samples the paper's 13%.",
        ),
    ]


def _share_near_baseline(result: Result) -> float:
    """Of the events, over that of uniform samples, in the 0.2 mV where the signal dwells most."""
    assert result.input is not None
    half = 0.1 * result.to_dict()["input"]["gain"]
    uniform, events = np.sort(result.input(result.times)), result.input(result.events.times)
    within = np.searchsorted(uniform, uniform + half) - np.searchsorted(uniform, uniform - half)
    near = np.abs(events - uniform[within.argmax()]) < half
    return float(near.mean() / (within.max() / len(uniform)))


def _timer_chart(run: _Run) -> Chart:
    curves = {"equation 2": np.array([equation_2(run(), timer) for timer in _TIMERS])}
    for decoder in ("cubic", "best"):
        curves[decoder] = np.array([run(10, t, decoder).metrics["snr_db"] for t in _TIMERS])

    def panel(label: str, offset: float, scale: float) -> Panel:
        return Panel(
            label,
            tuple(
                Series(name, _TIMERS, (snr - offset) / scale, "dashed" if i == 0 else "marked")
                for i, (name, snr) in enumerate(curves.items())
            ),
        )

    return Chart(
        "lcadc-timer",
        "Fig. 5: SNR and ENOB against the timer's period, at 10 bits",
        "Timer period Tc (s)",
        (panel("SNR (dB)", 0, 1), panel("ENOB", 1.76, 6.02)),
        "Equation 2 counts the timer alone. With a fast timer, the gaps between events limit a "
        "decoder. With a slow one, it gains by averaging the events of each cycle of the band.",
        log_x=True,
    )

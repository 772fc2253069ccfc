"""The figures of the paper's sections 3 and 4, on the built-in ECG."""

import math
from dataclasses import replace

import numpy as np

from hansim.base.chart import Chart, Panel, Series
from hansim.model.result import Result
from hansim.model.run import run_system
from hansim.model.system import System
from hansim.papers.claims import Claim, Kind, Paper, Reproduction, around, joined, within
from hansim.signals.example import example_ecg
from hansim.systems.lcadc import LcAdc
from hansim.systems.pcm import Pcm

PAPER = Paper(
    "wibioact",
    "The Wibio’ACT project’s paper on a level-crossing ADC for ECG signals (the text at hand names "
    "neither its title nor its authors)",
)

_TIMERS = 14e-6 * 2.0 ** np.arange(-7, 7)
_PAPERS_TIMER = 0.14e-6
_BITS = np.arange(4, 13)


def reproduce() -> Reproduction:
    return joined(event_rates(), fidelity(), savings(), Reproduction((), (_timer_chart(),)))


def _run(bits: int = 10, timer: float = _PAPERS_TIMER, decoder: str = "cubic") -> Result:
    return _on_ecg(LcAdc(bits=bits, timer=timer, decoder=decoder))


def _on_ecg(system: System) -> Result:
    return run_system(system, example_ecg().window(0, 10), "ideal", brief=True)


def equation_2(result: Result, timer: float) -> float:
    """The SNR that the timer alone allows, in dB."""
    assert result.input is not None
    x, slope = result.input(result.times), result.input.derivative()(result.times)
    return 10 * math.log10(12 * x.var() / np.mean(slope**2)) - 20 * math.log10(timer)


def event_rates() -> Reproduction:
    rates = np.array([_run(bits).metrics["events_per_s"] for bits in _BITS.tolist()])
    at_ten = float(rates[_BITS == 10][0])
    fewest = min(_BITS[rates >= 400].tolist(), default=math.nan)
    claims = (
        Claim(
            "Fig. 3: mean rate at 10 bits (3 to 15 kHz)", 3e3, at_ten, "Hz", "ideal", (3e3, 15e3)
        ),
        Claim("Fig. 3: fewest bits for a mean rate of 400 Hz", 7, fewest, "", "ideal", (7, 7)),
    )
    series = Series("", _BITS.astype(float), rates, "marked")
    panel = Panel("Events per second", (series,), log_y=True)
    chart = Chart("lcadc-rate", "Fig. 3: mean event rate against resolution", "Bits", (panel,))
    return Reproduction(claims, (chart,))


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


def fidelity() -> Reproduction:
    def claim(
        item: str, value: float, ours: float, margin: float, kind: Kind = "measured"
    ) -> Claim:
        return Claim(item, value, ours, "dB", "ideal", around(value, margin), kind=kind)

    fast, slow = timer_snr(_run(10, 1.75e-6)), timer_snr(_run(10, 3.5e-6))
    text, abstract = _run(), _run(10, 0.14e-3)
    claims = (
        claim("Equation 2: the timer's own SNR, Tc = 3.5 µs", equation_2(text, 3.5e-6), slow, 0.5),
        claim("Fig. 5: what doubling the timer's clock adds to its own SNR", 6, fast - slow, 0.5),
        claim("SNR at 10 bits, Tc = 0.14 µs (the text)", 62, text.metrics["snr_db"], 3),
        # The paper has one SNR, and two periods for it.
        claim(
            "SNR at 10 bits, Tc = 0.14 ms (the abstract)", 62, abstract.metrics["snr_db"], 3, "own"
        ),
    )
    return Reproduction((*claims, *_sums(text)))


def _sums(result: Result) -> list[Claim]:
    """What the paper's own numbers say of one another."""
    claims = [
        Claim("ENOB of an SNR of 62 dB", 10, (62 - 1.76) / 6.02, "", "ideal", around(10, 0.05)),
        Claim(
            "PRD of an SNR of 62 dB",
            1,
            100 * 10 ** (-62 / 20),
            "%",
            "ideal",
            around(1, 0.5),
            reason="A PRD of 1% is an SNR of 40 dB. The paper gives both 1% and 62 dB, so they "
            "cannot be of the same error.",
            explains=within(0.0794, 1),
        ),
        Claim(
            "Period of a 71 MHz timer",
            _PAPERS_TIMER,
            1 / 71e6,
            "s",
            "ideal",
            within(_PAPERS_TIMER, 5),
            reason="71 MHz is 14 ns. The text calls it 0.14 µs, and the abstract 0.14 ms.",
            explains=within(14.1e-9, 1),
        ),
        Claim(
            "Equation 2: the Tc that gives 62 dB",
            _PAPERS_TIMER,
            10 ** ((equation_2(result, 1.0) - 62) / 20),
            "s",
            "ideal",
            within(_PAPERS_TIMER, 50),
            reason="The equation asks for tens of µs, between the text's 0.14 µs and the "
            "abstract's 0.14 ms. The SNR is near 62 dB for both: the cubic spline limits it.",
            explains=within(50e-6, 10),
        ),
    ]
    return [replace(claim, kind="arithmetic") for claim in claims]


def savings() -> Reproduction:
    def is_as_good(rate: float) -> bool:
        uniform = _on_ecg(Pcm(sample_rate=rate, bits=12, bandwidth=200))
        return uniform.metrics["snr_db"] >= result.metrics["snr_db"]

    result = _run()
    uniform = next(filter(is_as_good, np.geomspace(400, 12_800, 21).tolist()), math.nan)
    claims = (
        Claim(
            "Fig. 7: samples saved against uniform sampling of the same SNR",
            13,
            100 * (1 - result.metrics["events_per_s"] / uniform),
            "%",
            "ideal",
            around(13, 5),
            reason=f"Nothing is saved: {uniform:.0f} uniform samples a second, of 12 bits and "
            "joined by cubics, reach the same SNR. The paper does not name "
            "the rate that it compares with, which must have been several kHz.",
            # The rates that are tried lie 19% apart, so this range admits only one of them.
            explains=(-570, -470),
        ),
        Claim(
            "Fig. 7: samples saved in the 0.2 mV about the baseline",
            44,
            100 * (1 - (1 - 0.13) * _share_near_baseline(result)),
            "%",
            "ideal",
            around(44, 5),
            fitted="The uniform rate is set to make the saving over all samples the paper's 13%.",
            kind="own",
        ),
    )
    return Reproduction(claims)


def _share_near_baseline(result: Result) -> float:
    """Of the events, over that of uniform samples, in the 0.2 mV where the signal dwells most."""
    assert result.input is not None
    half = 0.1 * result.to_dict()["input"]["gain"]
    uniform, events = np.sort(result.input(result.times)), result.input(result.events.times)
    inside = np.searchsorted(uniform, uniform + half) - np.searchsorted(uniform, uniform - half)
    near = np.abs(events - uniform[inside.argmax()]) < half
    return float(near.mean() / (inside.max() / len(uniform)))


def _timer_chart() -> Chart:
    result = _run()
    curves = {"equation 2": np.array([equation_2(result, timer) for timer in _TIMERS])}
    for decoder in ("cubic", "best"):
        curves[decoder] = np.array([_run(10, t, decoder).metrics["snr_db"] for t in _TIMERS])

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

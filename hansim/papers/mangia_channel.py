"""The paper's analysis of one channel, put to ngspice: α, β, the common mode and Fig. 3(a)."""

from dataclasses import replace

import numpy as np

from hansim.base.chart import Chart, Panel, Series
from hansim.base.compiled import Array
from hansim.base.units import format_quantity
from hansim.blocks.adcs.rmpi.bank import Drive
from hansim.blocks.adcs.rmpi.charts import integration
from hansim.blocks.adcs.rmpi.circuit import ChannelRun, run_channels
from hansim.blocks.adcs.rmpi.response import calibrated, calibration_drive, equation_13
from hansim.blocks.adcs.rmpi.spice import ladder
from hansim.papers.claims import Claim, Reproduction, around, at_most, within
from hansim.papers.mangia_trials import PERIOD, draw_trials, paper_bank
from hansim.spice.solve import Solver
from hansim.systems.rmpi import Rmpi

# Each Roff, with the α and β of the captions. Their 2.5 for the first is a slip for 0.25.
PUBLISHED = {200e6: (0.1, 0.25), 500e6: (0.04, 0.1), 1e9: (0.02, 0.05)}
_STEPS = 20
_LEAKS = (0.0, 5e-12, 50e-12)


def leak_rates() -> Reproduction:
    parts = Rmpi()
    caption = Claim(
        "Captions of Figs. 3 and 4: β = Voff/(Cf·Roff) for Roff = 200 MΩ",
        2.5,
        parts.Voff / (parts.Cf * 200e6),
        "V/s",
        "ideal",
        within(2.5, 2),
        reason="The paper's own formula and values give 0.25, in line with its other two β.",
        explains=within(0.25, 1),
        kind="arithmetic",
    )
    return Reproduction((*(claim for roff in PUBLISHED for claim in _leak_claims(roff)), caption))


def _leak_claims(roff: float) -> list[Claim]:
    alpha, beta = PUBLISHED[roff]
    run = _one_channel(Rmpi(Roff=roff), calibration_drive(1, _STEPS, 1.0))
    decay = np.ravel(calibrated(run.readout, _STEPS, 1.0).decay)[0]
    # Within one phase at zero input, where nothing but leakage moves the output.
    early, late = np.interp([0.1 * PERIOD, 0.4 * PERIOD], *run.traces["v(y1)"])
    where = f"for Roff = {format_quantity(roff, 'Ω')}"
    return [
        # The loss at each charge transfer, Cs/(Ad·Cf), adds 0.001/s.
        Claim(f"α {where}", alpha, (1 - decay) / PERIOD, "/s", "spice", around(alpha, 0.002)),
        Claim(
            f"β {where}",
            beta,
            (early - late) / (0.3 * PERIOD),
            "V/s",
            "spice",
            within(beta, 2),
            reason="The paper's equation 5 gives β = 2·Voff/(Cf·Roff), and its equation 12 drops "
            "the 2.",
            explains=within(2 * beta, 1),
        ),
    ]


def junction_leakage() -> Reproduction:
    """Fig. 3(a), and the same run with other leakage currents."""
    trial = next(draw_trials(1, seed=3)).shortened(_STEPS)
    drive = trial.drive.of_channels(slice(1))
    runs = [_one_channel(Rmpi(Ileak=leak), drive) for leak in _LEAKS]
    change = np.abs(runs[-1].outputs - runs[0].outputs).max()
    item = "Change of the differential output as Ileak goes from 0 to 50 pA"
    claims = [Claim(item, 0, change, "V", "spice", at_most(1e-6))]
    parts = Rmpi()
    for phase, at, multiple in (("sampling", 9.49, 1), ("evaluation", 9.99, 2)):
        expected = -multiple * parts.Roff * parts.Ileak
        found = float(np.interp(at * PERIOD, *_common_mode(runs[1])))
        item = f"Input common mode less VCM, at the end of {phase}"
        claims.append(Claim(item, expected, found, "V", "spice", around(expected, 1e-5)))
    terms = trial.chips[0, 0] * trial.samples[0]
    claims += _figure_3a(parts, terms, runs[1].outputs[0, 0])
    figure = replace(
        integration(parts, PERIOD, terms, runs[1].outputs[0, 0], "spice"),
        name="rmpi-fig3a",
        title="Fig. 3(a): twenty steps with Roff = 200 MΩ",
    )
    return Reproduction(tuple(claims), (figure, _common_mode_chart(runs)))


def _figure_3a(parts: Rmpi, terms: Array, outputs: Array) -> list[Claim]:
    """The text gives no numbers, only two statements: the gap grows, and the model matches."""
    gaps = np.abs(outputs - parts.Cs / parts.Cf * np.cumsum(terms))
    growing = int(np.sum(np.diff(gaps, prepend=0) > 0))
    model = equation_13(parts, PERIOD, _STEPS).predict(np.ones((1, _STEPS)), terms)[0]
    left = 100 * abs(outputs[-1] - model) / gaps[-1]
    grows = f"Fig. 3(a): steps of {_STEPS} in which the gap to the ideal integrator grows"
    matches = "Fig. 3(a): share of the last gap that equation 13 leaves, β corrected"
    return [
        Claim(grows, _STEPS, growing, "", "spice", (_STEPS, _STEPS)),
        # Each charge transfer adds an offset of Voff·Cs/Cf, which is 1% of a step's drift.
        Claim(matches, 0, left, "%", "spice", at_most(1.5), kind="own"),
    ]


def _one_channel(parts: Rmpi, drive: Drive) -> ChannelRun:
    nodes = ("y1", "x1.vp", "x1.vn")
    # Short steps draw the common mode's settling without the solver's overshoot.
    settings = replace(ladder(PERIOD)[0], max_step=PERIOD / 500)
    return run_channels(paper_bank(parts, 1), drive, Solver(settings, save=nodes)).value


def _common_mode(run: ChannelRun) -> tuple[Array, Array]:
    plus, minus = run.traces["v(x1.vp)"], run.traces["v(x1.vn)"]
    return plus.times, (plus.values + minus.values) / 2


def _common_mode_chart(runs: list[ChannelRun]) -> Chart:
    common, differential = [], []
    for leak, run in zip(_LEAKS, runs, strict=True):
        label, (times, volts) = f"Ileak = {format_quantity(leak, 'A')}", _common_mode(run)
        shown, y = times <= 5 * PERIOD, run.traces["v(y1)"].values
        common.append(Series(label, 1e3 * times[shown], 1e3 * volts[shown]))
        differential.append(
            Series(label, 1e3 * times[shown], y[shown], "dashed" if leak else "line")
        )
    return Chart(
        "rmpi-common-mode",
        "Junction leakage moves the common mode alone",
        "Time (ms)",
        (
            Panel("Input common mode − VCM (mV)", tuple(common)),
            Panel("Differential output (V)", tuple(differential)),
        ),
        "In ngspice. The common mode settles at Roff·Ileak below VCM while sampling, and at twice "
        "that while evaluating. The three differential outputs lie on one another.",
    )

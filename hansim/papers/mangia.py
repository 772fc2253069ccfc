"""The paper's Figs. 3 and 4: its trial counts on the fast engine, and some of them in ngspice."""

import functools
from typing import NamedTuple

import numpy as np

from hansim.base.chart import Chart, Panel, Series
from hansim.base.compiled import Array
from hansim.base.parallel import in_parallel
from hansim.base.units import format_quantity
from hansim.blocks.adcs.rmpi.charts import COMPENSATION_LABELS
from hansim.blocks.adcs.rmpi.circuit import run_channels
from hansim.blocks.adcs.rmpi.fast import trace_fast
from hansim.blocks.adcs.rmpi.response import from_part_values
from hansim.blocks.adcs.rmpi.spice import ladder
from hansim.papers.claims import Claim, Paper, Reproduction, around, at_most
from hansim.papers.mangia_channel import PUBLISHED, junction_leakage, leak_claims
from hansim.papers.mangia_trials import (
    PERIOD,
    average_asnr,
    average_recovery,
    draw_trials,
    model_asnr,
    paper_bank,
    recovery_snr,
)
from hansim.spice.solve import Solver
from hansim.systems.rmpi import Rmpi

PAPER = Paper(
    "mangia",
    "Mangia, Pareschi, Rovatti and Setti, “Leakage Compensation in Analog Random Modulation "
    "Pre-Integration Architectures for Biosignal Acquisition”",
)
_FIG3_STEPS = (10, 20, 30, 40, 60, 80, 100, 125, 150, 175, 200)
_FIG4_STEPS = {
    "none": (100, 200),
    "oc": (100, 125, 150, 175, 200),
    "sdc": (100, 125, 150, 175, 200),
}
_MODELS = ("the ideal integrator", "equation 13 as printed", "equation 13, β corrected")
_LEVEL = "The paper gives no input level. The tones are set to 0.3 V rms, which fits Fig. 3(b)."


class _Found(NamedTuple):
    """For one Roff. A spot check holds the ASNR against the ideal, and the SNR with OC and SDC."""

    label: str
    asnr: Array
    recovery: dict[tuple[str, int], float]
    spot_spice: Array
    spot_fast: Array


def reproduce(sequences: int = 300, trials: int = 3000) -> Reproduction:
    """The counts are the paper's, for Fig. 3(b) and for Fig. 4."""
    found = in_parallel([functools.partial(_study, roff, sequences, trials) for roff in PUBLISHED])
    leakage = junction_leakage()
    claims = [claim for roff in PUBLISHED for claim in leak_claims(roff)]
    claims += [*leakage.claims, *_figure_3(found), *_figure_4(found), *_spot_checks(found)]
    charts = (*leakage.charts, _chart_3(found, sequences), _chart_4(found, trials))
    return Reproduction(tuple(claims), charts)


def _study(roff: float, sequences: int, trials: int) -> _Found:
    parts = Rmpi(Roff=roff)
    cases = [(name, steps) for name, lengths in _FIG4_STEPS.items() for steps in lengths]
    trial = next(draw_trials(1, seed=round(roff))).shortened(100)

    def spot_check(outputs: Array) -> Array:
        volts = outputs[:, :, -1]
        responses = (from_part_values(name, parts, PERIOD, 100) for name in ("oc", "sdc"))
        recovered = (recovery_snr(response, trial, volts) for response in responses)
        return np.concatenate([model_asnr(parts, trial, volts)[0], *recovered])

    return _Found(
        f"Roff = {format_quantity(roff, 'Ω')}",
        average_asnr(parts, _FIG3_STEPS, sequences),
        average_recovery(parts, cases, trials),
        spot_check(
            run_channels(paper_bank(parts), trial.drive, Solver(ladder(PERIOD)[0])).value.outputs
        ),
        spot_check(trace_fast(paper_bank(parts), trial.drive)),
    )


def _figure_3(found: list[_Found]) -> list[Claim]:
    at_100 = np.array([one.asnr[:, _FIG3_STEPS.index(100)] for one in found])
    printed, corrected = (at_100[:, 1:] - at_100[:, :1]).mean(axis=0)
    # The paper says "between 15 dB and 30 dB", of curves that are read to about 1 dB.
    claims = [
        Claim(
            f"Fig. 3(b): ASNR against the ideal at step 100, {one.label} (15 to 30 dB)",
            22.5,
            asnr,
            "dB",
            "fast",
            (14, 31),
            fitted=_LEVEL,
        )
        for one, asnr in zip(found, at_100[:, 0], strict=True)
    ]
    item = "Fig. 3(b): ASNR gained by equation 13"
    return [
        *claims,
        Claim(f"{item}, β corrected", 30, corrected, "dB", "fast", around(30, 5)),
        Claim(
            f"{item} as printed",
            30,
            printed,
            "dB",
            "fast",
            around(30, 5),
            reason="The printed β removes half of the drift, which is worth 6 dB.",
            explains=around(6, 1.5),
        ),
    ]


def _figure_4(found: list[_Found]) -> list[Claim]:
    claims = []
    for one in found:
        for steps in (100, 200):
            where = f"N = {steps}, {one.label}"
            claims += [
                Claim(
                    f"Fig. 4: SNR with OC, {where} (20 to 40 dB)",
                    30,
                    one.recovery["oc", steps],
                    "dB",
                    "fast",
                    (20, 40),
                    reason="OC leaves the decay, an error of about α·N·T/√3 at any input level. "
                    "For 200 MΩ and 200 steps that is 19 dB, and basis pursuit loses 1 or 2 more.",
                    explains=(16, 20) if (one is found[0] and steps == 200) else None,
                ),
                Claim(
                    f"Fig. 4: SNR with OC and SDC, {where}",
                    50,
                    one.recovery["sdc", steps],
                    "dB",
                    "fast",
                    around(50, 3),
                ),
            ]
    best = max(snr for one in found for (name, _), snr in one.recovery.items() if name == "oc")
    return [*claims, Claim("Fig. 4: best SNR with OC", 37, best, "dB", "fast", around(37, 1.5))]


def _spot_checks(found: list[_Found]) -> list[Claim]:
    claims = [
        Claim(
            f"Spot check, {one.label}: largest gap to fast in one trial's ASNR and SNRs",
            0,
            np.abs(one.spot_spice - one.spot_fast).max(),
            "dB",
            "spice",
            at_most(0.05),
        )
        for one in found
    ]
    mean = float(np.mean([one.spot_spice[2] for one in found]))
    item = "Fig. 4: SNR with OC and SDC, N = 100, mean of the spot checks"
    return [*claims, Claim(item, 50, mean, "dB", "spice", around(50, 4))]


def _chart_3(found: list[_Found], sequences: int) -> Chart:
    steps = np.array(_FIG3_STEPS, float)
    panels = []
    for one in found:
        series = [Series(name, steps, y) for name, y in zip(_MODELS, one.asnr, strict=True)]
        series.append(_spot("the ideal, one trial in ngspice", one.spot_spice[:1]))
        panels.append(Panel(f"ASNR (dB)\n{one.label}", tuple(series)))
    caption = f"The circuit against each model, over {sequences} trials on the fast engine."
    return Chart(
        "rmpi-fig3b", "Fig. 3(b): how well each model fits", "Step", tuple(panels), caption
    )


def _chart_4(found: list[_Found], trials: int) -> Chart:
    panels = []
    for one in found:
        series = [
            Series(
                COMPENSATION_LABELS[name],
                np.array(lengths, float),
                np.array([one.recovery[name, steps] for steps in lengths]),
            )
            for name, lengths in _FIG4_STEPS.items()
        ]
        series.append(_spot("one trial in ngspice", one.spot_spice[1:]))
        panels.append(Panel(f"SNR (dB)\n{one.label}", tuple(series)))
    caption = f"Five tones from 60 measurements by basis pursuit: {trials} trials, fast engine."
    return Chart(
        "rmpi-fig4", "Fig. 4: reconstruction", "Steps in a window, N", tuple(panels), caption
    )


def _spot(label: str, values: Array) -> Series:
    return Series(label, np.full(len(values), 100.0), values, "dots")

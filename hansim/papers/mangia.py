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
from hansim.papers.claims import Claim, Paper, Reproduction, around, at_most, joined
from hansim.papers.mangia_channel import PUBLISHED, junction_leakage, leak_rates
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


class Averages(NamedTuple):
    """For one Roff: Fig. 3(b) as [model, length], and Fig. 4 by compensation and length."""

    label: str
    asnr: Array
    recovery: dict[tuple[str, int], float]


def reproduce(sequences: int = 300, trials: int = 3000) -> Reproduction:
    """The counts are the paper's, for Fig. 3(b) and for Fig. 4."""
    found = averages(sequences, trials)
    spots = in_parallel([functools.partial(_spot_check, roff) for roff in PUBLISHED])
    gap = max(float(np.abs(spice - fast).max()) for spice, fast in spots)
    item = "Largest gap between spice and fast in the ASNR and SNRs of one trial for each Roff"
    agreement = Claim(item, 0, gap, "dB", "spice", at_most(0.05), kind="own")
    in_spice = [spice for spice, _ in spots]
    charts = (_chart_3(found, in_spice, sequences), _chart_4(found, in_spice, trials))
    return joined(
        leak_rates(), junction_leakage(), figures(found), Reproduction((agreement,), charts)
    )


def averages(sequences: int, trials: int) -> list[Averages]:
    cases = [(name, steps) for name, lengths in _FIG4_STEPS.items() for steps in lengths]

    def of(roff: float) -> Averages:
        parts = Rmpi(Roff=roff)
        return Averages(
            f"Roff = {format_quantity(roff, 'Ω')}",
            average_asnr(parts, _FIG3_STEPS, sequences),
            average_recovery(parts, cases, trials),
        )

    return in_parallel([functools.partial(of, roff) for roff in PUBLISHED])


def figures(found: list[Averages]) -> Reproduction:
    return Reproduction((*_figure_3(found), *_figure_4(found)))


def _spot_check(roff: float) -> tuple[Array, Array]:
    """One trial's ASNR against the ideal, and its SNR with OC and SDC: in spice, and in fast."""
    parts = Rmpi(Roff=roff)
    bank, trial = paper_bank(parts), next(draw_trials(1, seed=round(roff))).shortened(100)

    def scores(outputs: Array) -> Array:
        volts = outputs[:, :, -1]
        responses = (from_part_values(name, parts, PERIOD, 100) for name in ("oc", "sdc"))
        recovered = (recovery_snr(response, trial, volts) for response in responses)
        return np.concatenate([model_asnr(parts, trial, volts)[0], *recovered])

    run = run_channels(bank, trial.drive, Solver(ladder(PERIOD)[0]))
    return scores(run.value.outputs), scores(trace_fast(bank, trial.drive))


def _figure_3(found: list[Averages]) -> list[Claim]:
    at_100 = np.array([one.asnr[:, _FIG3_STEPS.index(100)] for one in found])
    printed, corrected = (at_100[:, 1:] - at_100[:, :1]).mean(axis=0)
    # The paper says "between 15 dB and 30 dB", in round figures.
    ends = (("lowest", 15, at_100[:, 0].min()), ("highest", 30, at_100[:, 0].max()))
    claims = [
        Claim(
            f"Fig. 3(b): {end} ASNR against the ideal at step 100",
            published,
            asnr,
            "dB",
            "fast",
            around(published, 2),
            fitted=_LEVEL,
            kind="own",
        )
        for end, published, asnr in ends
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
            explains=around(6, 1),
            kind="own",
        ),
    ]


def _figure_4(found: list[Averages]) -> list[Claim]:
    """The text gives three numbers for the whole figure, so each has one claim."""
    oc, sdc = (
        np.array([one.recovery[name, steps] for one in found for steps in _FIG4_STEPS[name]])
        for name in ("oc", "sdc")
    )
    farthest = sdc[np.abs(sdc - 50).argmax()]
    with_sdc = "Fig. 4: SNR with OC and SDC, the farthest from 50 dB at any Roff and N"
    return [
        Claim(
            "Fig. 4: worst SNR with OC",
            20,
            oc.min(),
            "dB",
            "fast",
            around(20, 1.5),
            reason="OC leaves the decay, an error of about α·N·T/√3 at any input level. For "
            "200 MΩ and 200 steps that is 19 dB, and basis pursuit loses 1 or 2 more.",
            explains=(16.5, 18.3),
        ),
        Claim("Fig. 4: best SNR with OC", 37, oc.max(), "dB", "fast", around(37, 1.5)),
        Claim(with_sdc, 50, farthest, "dB", "fast", around(50, 3)),
    ]


def _chart_3(found: list[Averages], spots: list[Array], sequences: int) -> Chart:
    steps = np.array(_FIG3_STEPS, float)
    panels = []
    for one, spot in zip(found, spots, strict=True):
        series = [Series(name, steps, y) for name, y in zip(_MODELS, one.asnr, strict=True)]
        series.append(_spot("the ideal, one trial in ngspice", spot[:1]))
        panels.append(Panel(f"ASNR (dB)\n{one.label}", tuple(series)))
    caption = f"The circuit against each model, over {sequences} trials on the fast engine."
    return Chart(
        "rmpi-fig3b", "Fig. 3(b): how well each model fits", "Step", tuple(panels), caption
    )


def _chart_4(found: list[Averages], spots: list[Array], trials: int) -> Chart:
    panels = []
    for one, spot in zip(found, spots, strict=True):
        series = [
            Series(
                COMPENSATION_LABELS[name],
                np.array(lengths, float),
                np.array([one.recovery[name, steps] for steps in lengths]),
            )
            for name, lengths in _FIG4_STEPS.items()
        ]
        series.append(_spot("one trial in ngspice", spot[1:]))
        panels.append(Panel(f"SNR (dB)\n{one.label}", tuple(series)))
    caption = f"Five tones from 60 measurements by basis pursuit: {trials} trials, fast engine."
    return Chart(
        "rmpi-fig4", "Fig. 4: reconstruction", "Steps in a window, N", tuple(panels), caption
    )


def _spot(label: str, values: Array) -> Series:
    return Series(label, np.full(len(values), 100.0), values, "dots")

"""The integrator's own figures."""

import numpy as np

from hansim.base.chart import Chart, Later, Panel, Series
from hansim.base.compiled import Array
from hansim.base.units import rms
from hansim.blocks.adcs.rmpi.acquisition import Acquisition
from hansim.blocks.adcs.rmpi.decoding import Recover
from hansim.blocks.adcs.rmpi.response import equation_13, ideal
from hansim.blocks.adcs.rmpi.settings import BankSettings

COMPENSATION_LABELS = {
    "none": "no compensation",
    "oc": "OC",
    "sdc": "OC and SDC",
    "calibrated": "calibrated",
}
_SHARES_OF_CHANNELS = (0.25, 0.375, 0.5, 0.75, 1.0)
_SAMPLES_CHARTED = 4096


def integration(
    parts: BankSettings, period: float, terms: Array, outputs: Array, engine: str
) -> Chart:
    """One channel's `outputs` beside each model's. `terms` are its samples times its chips."""
    steps = np.arange(1.0, len(terms) + 1)
    models = {
        "ideal integrator": lambda k: ideal(parts),
        "equation 13 as printed": lambda k: equation_13(parts, period, k, as_printed=True),
        "equation 13, β corrected": lambda k: equation_13(parts, period, k),
    }
    expected = {
        label: np.concatenate(
            [model(k).predict(np.ones((1, k)), terms[:k]) for k in range(1, len(terms) + 1)]
        )
        for label, model in models.items()
    }
    levels = [Series(label, steps, volts, "dashed") for label, volts in expected.items()]
    gaps = [Series(label, steps, 1e3 * (outputs - volts)) for label, volts in expected.items()]
    return Chart(
        "integrator",
        "Inside one channel",
        "Step",
        (
            Panel("Output (V)", (*levels, Series(f"circuit ({engine})", steps, outputs))),
            Panel("Circuit − model (mV)", tuple(gaps)),
        ),
        "The first channel in the first window. Leakage pulls the output away from the ideal sum. "
        "With matched parts, equation 13 as printed accounts for half of that drift.",
    )


def compression(acquisition: Acquisition, recover: Recover) -> Chart:
    """Quality from the first few channels alone, for each compensation."""
    plan, engine, compensations = acquisition.plan, acquisition.engine, dict(COMPENSATION_LABELS)
    if engine == "ideal":
        compensations = {"none": "ideal integrators"}
    elif acquisition.compensation != "calibrated":
        del compensations["calibrated"]
    windows = max(1, _SAMPLES_CHARTED // plan.steps)
    samples = acquisition.samples[:windows].ravel()
    # Decoding costs the cube of a window's length, so long windows get fewer points.
    points = _SHARES_OF_CHANNELS[:: 1 if plan.steps <= 256 else 2]
    counts = sorted({max(2, round(share * len(plan.chips))) for share in points})

    def prdn(compensation: str, channels: int) -> float:
        error = acquisition.decode(recover, compensation, windows, channels).ravel() - samples
        return 100 * rms(error) / max(float(np.std(samples)), 1e-30)

    def panels() -> tuple[Panel]:
        shares = 100 * np.array(counts) / plan.steps
        series = tuple(
            Series(label, shares, np.array([prdn(name, count) for count in counts]), "marked")
            for name, label in compensations.items()
        )
        return (Panel("PRDN (%)", series, log_y=True),)

    return Chart(
        "compression",
        "Quality against compression",
        "Measurements, as a share of the samples (%)",
        Later(panels),
        f"The {engine} engine's measurements of the first {len(samples) * plan.period:.3g} s, "
        "decoded again from fewer channels. PRDN is taken at the samples, with no fit of gain or "
        "offset.",
    )

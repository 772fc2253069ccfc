"""The integrators' own metrics."""

import functools

import numpy as np

from hansim.base.compiled import Array
from hansim.base.findings import Metric
from hansim.blocks.adcs.rmpi.acquisition import Acquisition
from hansim.blocks.adcs.rmpi.bank import Readout, joined
from hansim.blocks.adcs.rmpi.fast import acquire_fast
from hansim.blocks.adcs.rmpi.response import equation_13, ideal, snr_db
from hansim.fidelity.bits import bit_rates


def model_asnr(acquisition: Acquisition) -> float:
    """How well the decoder's model foretells the measurements that did not saturate."""
    response = acquisition.response(acquisition.compensation)
    return _asnr(
        acquisition.received, response.predict(acquisition.plan.chips, acquisition.samples)
    )


def model_metrics(acquisition: Acquisition) -> list[Metric]:
    """The paper's ASNR, against each model."""
    plan, samples, analog = acquisition.plan, acquisition.samples, acquisition.signal
    metrics = [Metric("model_asnr_db", model_asnr(acquisition), "ASNR against the decoder's model")]
    if acquisition.engine == "ideal":
        return metrics
    equation = functools.partial(equation_13, plan.board, plan.period, plan.steps)
    for name, model, words in (
        ("ideal_asnr_db", ideal(plan.board), "the ideal integrator"),
        ("printed_asnr_db", equation(as_printed=True), "equation 13 as printed"),
        ("corrected_asnr_db", equation(), "equation 13, β corrected"),
    ):
        asnr = _asnr(analog, model.predict(plan.chips, samples))
        metrics.append(Metric(name, asnr, f"ASNR against {words}"))
    if acquisition.engine == "spice":
        fast = joined(acquire_fast(plan.bank(), drive) for drive in plan.drives(samples, False))
        metrics.append(
            Metric("fast_asnr_db", _asnr(analog, fast.volts), "ASNR against the fast engine")
        )
    return metrics


def _asnr(measured: Readout, expected: Array) -> float:
    kept = ~measured.saturated
    return float(snr_db(measured.volts * kept, expected * kept).mean())


def traffic_metrics(acquisition: Acquisition) -> list[Metric]:
    plan, volts = acquisition.plan, acquisition.received.volts
    seconds = acquisition.samples.size * plan.period
    metrics = [
        Metric("events", volts.size, "Measurements"),
        Metric("events_per_s", volts.size / seconds, "Measurement rate"),
        Metric("compression_ratio", plan.steps / len(plan.chips), "Samples for each measurement"),
    ]
    if bits := plan.board.bits:
        codes = np.floor(volts / plan.adc_step).ravel()
        metrics += bit_rates(bits * len(plan.chips) * plan.rate / plan.steps, [codes], seconds)
    return metrics

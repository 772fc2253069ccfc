"""The integrator's own metrics, and what it sends."""

import numpy as np

from hansim.base.compiled import Array
from hansim.blocks.adcs.rmpi.acquisition import Acquisition
from hansim.blocks.adcs.rmpi.bank import Readout, joined
from hansim.blocks.adcs.rmpi.fast import acquire_fast
from hansim.blocks.adcs.rmpi.response import equation_13, ideal, snr_db
from hansim.fidelity.bits import measure_bits
from hansim.model.job import Job
from hansim.signals.events import Events


def measure_models(job: Job, acquisition: Acquisition, compensation: str) -> None:
    """The paper's ASNR: how well each model foretells the measurements that did not saturate."""
    plan, samples, analog = acquisition.plan, acquisition.samples, acquisition.signal
    believed = acquisition.response(compensation).predict(plan.chips, samples)
    label = "ASNR against the decoder's model"
    job.measure("model_asnr_db", _asnr(acquisition.received, believed), label)
    if job.engine == "ideal":
        return
    printed, corrected = (
        equation_13(plan.board, plan.period, plan.steps, p) for p in (True, False)
    )
    for name, model, words in (
        ("ideal_asnr_db", ideal(plan.board), "the ideal integrator"),
        ("printed_asnr_db", printed, "equation 13 as printed"),
        ("corrected_asnr_db", corrected, "equation 13, β corrected"),
    ):
        job.measure(
            name, _asnr(analog, model.predict(plan.chips, samples)), f"ASNR against {words}"
        )
    if job.engine == "spice":
        fast = joined(acquire_fast(plan.bank(), drive) for drive in plan.drives(samples, False))
        job.measure("fast_asnr_db", _asnr(analog, fast.volts), "ASNR against the fast engine")


def _asnr(measured: Readout, expected: Array) -> float:
    kept = ~measured.saturated
    return float(snr_db(measured.volts * kept, expected * kept).mean())


def measure_traffic(job: Job, acquisition: Acquisition, start: float) -> Events:
    """Record what is sent. As events, a window's measurements lie evenly over it, in order."""
    plan, volts = acquisition.plan, acquisition.received.volts
    seconds = acquisition.samples.size * plan.period
    job.measure("events", volts.size, "Measurements")
    job.measure("events_per_s", volts.size / seconds, "Measurement rate")
    job.measure("compression_ratio", plan.steps / len(plan.chips), "Samples for each measurement")
    if bits := plan.board.bits:
        codes = np.floor(volts / plan.adc_step).ravel()
        measure_bits(job, bits * len(plan.chips) * plan.rate / plan.steps, [codes], seconds)
    return Events(start + np.arange(volts.size) * seconds / volts.size, volts.ravel())

"""Say plainly why a reconstruction cannot work, or did not."""

import math

import numpy as np

from hansim.base.errors import CircuitError, InputError
from hansim.base.units import format_quantity
from hansim.blocks.adcs.rmpi.acquisition import Acquisition
from hansim.blocks.adcs.rmpi.bases import FOURIER_SIZE
from hansim.blocks.adcs.rmpi.inputs import SPARSITY
from hansim.blocks.adcs.rmpi.plan import Plan
from hansim.blocks.adcs.rmpi.response import leak_rates
from hansim.model.job import Job

# The paper's 4·K·ln(n/K).
MEASUREMENTS_FOR_TONES = math.ceil(4 * SPARSITY * math.log(FOURIER_SIZE / SPARSITY))
# Any fewer cannot tell one set of five tones from another, or a level and a slope from a beat.
_FEWEST_FOR_TONES, _FEWEST = 2 * SPARSITY, 4
# A PRDN of 18%: twice what is commonly taken as good.
_POOR_SNR_DB = 15.0
_CLEARLY_BETTER_DB = 10.0
_SETTLING_TIME_CONSTANTS = 12


def check_measurements(plan: Plan, job: Job) -> None:
    channels, sparse = len(plan.chips), plan.board.stimulus == "sparse"
    fewest = _FEWEST_FOR_TONES if sparse else _FEWEST
    if channels < fewest:
        usual = MEASUREMENTS_FOR_TONES if sparse else plan.steps // 2
        raise InputError(
            f"Too few measurements: no decoder can recover this input from {channels} a window. "
            f"Set measurements to at least {fewest}; {usual} is usual."
        )
    if sparse and channels < MEASUREMENTS_FOR_TONES:
        job.warnings.append(
            f"Too few measurements to be sure of {SPARSITY} tones: {channels}, where the paper's "
            f"bound 4·K·ln(n/K) asks for {MEASUREMENTS_FOR_TONES}."
        )


def require_settling(plan: Plan) -> None:
    """The fast engine takes each charge transfer as complete."""
    needed = _SETTLING_TIME_CONSTANTS * 2 * plan.board.Ron * plan.board.Cs
    if needed > plan.period / 2:
        raise InputError(
            f"Through Ron, Cs takes {format_quantity(needed, 's', 2)} to settle, and a clock phase "
            f"lasts {format_quantity(plan.period / 2, 's', 2)}. The fast engine does not model "
            "that: lower Ron or Cs, or use the spice engine."
        )


def require_unsaturated(acquisition: Acquisition) -> None:
    """Every window must keep half of its measurements."""
    lost = acquisition.received.saturated.sum(axis=1)
    channels = len(acquisition.plan.chips)
    if lost.max() > channels / 2:
        raise CircuitError(
            f"The integrators saturated: in window {lost.argmax() + 1} of {len(lost)}, "
            f"{lost.max()} of {channels} channels reached the swing of "
            f"±{format_quantity(acquisition.plan.swing, 'V')}, which leaves too little to decode. "
            f"{_saturation_cure(acquisition.plan)}"
        )


def warn_of_saturation(acquisition: Acquisition, job: Job) -> None:
    lost = acquisition.received.saturated
    job.measure("saturated_measurements", int(lost.sum()), "Measurements that saturated")
    if lost.any():
        job.warnings.append(
            f"The integrator saturated in {np.count_nonzero(lost)} of {lost.size} measurements, "
            f"and the decoder left those out. {_saturation_cure(acquisition.plan)}"
        )


def _saturation_cure(plan: Plan) -> str:
    drift = abs(leak_rates(plan.board)[1]) * plan.steps * plan.period
    if drift > plan.swing / 2:
        return (
            f"Leakage alone drives the output by about {format_quantity(drift, 'V', 2)} in a "
            "window: raise Roff, Cf or swing, or lower steps."
        )
    if plan.board.mismatch or plan.board.electrode_offset:
        return "Lower input_gain, Cs, mismatch or electrode_offset, or raise swing."
    return "Lower input_gain or Cs, or raise swing."


def explain_poor_result(plan: Plan, compensation: str, job: Job) -> None:
    """Tell measurements that are wrong from measurements that are too few."""
    snr, model = job.metrics["snr_db"], job.metrics["model_asnr_db"]
    if snr >= _POOR_SNR_DB:
        return
    if model > max(snr, _POOR_SNR_DB) + _CLEARLY_BETTER_DB:
        job.warnings.append(
            f"Too few measurements for this signal and decoder: the {len(plan.chips)} of each "
            f"{plan.steps} samples are good to {model:.0f} dB, but the SNR is only {snr:.1f} dB. "
            "Raise measurements."
        )
        return
    job.warnings.append(
        f"The measurements agree with what the decoder expects of them to only {model:.0f} dB, "
        f"and the SNR is {snr:.1f} dB. To mend that, {_model_cure(plan, compensation, job.engine)}."
    )


def _model_cure(plan: Plan, compensation: str, engine: str) -> str:
    cures = ["raise bits"] if plan.board.bits else []
    if engine != "ideal":
        if compensation != "calibrated":
            cures.insert(0, "set compensation=calibrated")
        if plan.board.noise:
            cures.append("raise Cs and Cf")
    return " or ".join(cures) or "raise Ad or Roff: the channels forget too much of a window"

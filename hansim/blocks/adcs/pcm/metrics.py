"""What only a clocked converter has to report: clipping, and the note's formulas."""

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import CircuitError
from hansim.base.units import format_quantity
from hansim.blocks.adcs.pcm import dac
from hansim.model.job import Job
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform

_MOST_POINTS = 100_000


def require_moving(codes: Array, stimulus: Stimulus, full_scale: float) -> None:
    if np.ptp(codes) == 0:
        raise CircuitError(
            f"Every sample has the code {codes[0]:.0f}, so there is nothing to decode. The input "
            f"reaches {format_quantity(stimulus.peak, 'V')}, and full scale is ±{full_scale:g} V. "
            "Leave input_gain on auto, or raise bits."
        )


def measure_clipping(job: Job, held: Array, full_scale: float) -> None:
    clipped = int(np.count_nonzero(np.abs(held) > full_scale))
    job.measure("clipped_samples", clipped, "Samples beyond full scale")
    if clipped:
        job.warnings.append(
            f"{clipped} of {len(held)} samples lie beyond full scale, ±{full_scale:g} V, and reach "
            f"{np.abs(held).max():.4g} V. They were clipped, and the scores count that error. "
            "Lower input_gain, or leave it on auto."
        )


def measure_tone(job: Job, stimulus: Stimulus, output: Waveform, rate: float, order: int) -> None:
    """The note's two formulas beside the worst error of this run, with nothing calibrated."""
    p = rate / stimulus.tones[0]
    if p <= 2:
        job.warnings.append("The tone lies at or above half the sample rate, so it is aliased.")
        return
    # Just before the end of each tenth of a period, since a hold is at its worst as it ends.
    tenths = np.arange(1, min(10 * (output.stop - output.start) * rate, _MOST_POINTS)) - 1e-4
    times = output.start + tenths / (10 * rate)
    times = times[times <= stimulus.stop]
    amplitude = np.ptp(stimulus.clean(times)) / 2
    worst = 100 * np.abs(output(times) - stimulus.waveform(times)).max() / amplitude
    at_zero, at_peak = dac.baseline_error(order, p), dac.peak_error(order, p)
    job.measure("baseline_formula_percent", at_zero, "Dotson's error near a zero crossing")
    job.measure("peak_formula_percent", at_peak, "Dotson's error at a peak")
    job.measure("worst_error_percent", worst, "Worst error measured")

"""Score a decoded waveform against the stimulus. Every system's numbers come from here."""

from dataclasses import dataclass

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import InputError
from hansim.base.units import decibels
from hansim.fidelity.clinical import measure_beats
from hansim.fidelity.fit import Fit, Target, rms
from hansim.fidelity.tones import measure_tones
from hansim.model.job import Job
from hansim.model.result import Result
from hansim.signals.events import Events
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform, has_gaps

MAX_DELAY = 2e-3
_FEWEST_POINTS = 16
_POOR_SNR_DB = 6.0


@dataclass(frozen=True, eq=False)
class Comparison:
    """A decoded waveform laid over the stimulus by its best fit, and the `error` at `times`."""

    stimulus: Stimulus
    decoded: Waveform
    fit: Fit
    target: Target
    error: Array

    @property
    def times(self) -> Array:
        return self.target.times

    @property
    def error_db(self) -> float:
        """The paper's E."""
        return decibels(rms(self.error))

    def error_db_with(self, fit: Fit, decoded: Waveform | None = None) -> float:
        """E over the same times with a given fit, for this or another decoded waveform."""
        output = fit.corrected(decoded or self.decoded)
        inside = (self.times >= output.start) & (self.times <= output.stop)
        return decibels(rms(output(self.times[inside]) - self.target.values[inside]))


def compare(
    stimulus: Stimulus, decoded: Waveform, times: Array | None = None, max_delay: float = MAX_DELAY
) -> Comparison:
    """Fit gain, offset and delay over `times`: by default, all that the two have in common."""
    on_grid = times is None and not has_gaps(decoded)
    if times is None:
        times = stimulus.grid(decoded.start + max_delay, decoded.stop - max_delay)
        if not on_grid:
            times = times[np.isfinite(decoded(times - max_delay) + decoded(times + max_delay))]
    if len(times) < _FEWEST_POINTS:
        raise InputError(
            f"{stimulus.signal.source} ({stimulus.start:.6g} s to {stimulus.stop:.6g} s) and the "
            f"decoded signal ({decoded.start:.6g} s to {decoded.stop:.6g} s) share too short a "
            "span to score. Use a longer record, on the same clock."
        )
    if on_grid:
        target = stimulus.remembered(
            ("target", times[0], len(times)), Target, stimulus.waveform, times
        )
    else:
        target = Target(stimulus.waveform, times)
    fit, error = target.fit(decoded, max_delay)
    return Comparison(stimulus, decoded, fit, target, error)


def measure(job: Job, comparison: Comparison) -> None:
    """Record the metrics that all systems share."""
    stimulus, fit, times = comparison.stimulus, comparison.fit, comparison.times
    share = rms(comparison.error) / comparison.target.spread
    job.measure("error_db", comparison.error_db, "E, rms error re 1 V")
    job.measure("snr_db", -decibels(share), "SNR")
    job.measure("prdn_percent", 100 * share, "PRDN")
    job.measure("peak_error_v", np.abs(comparison.error).max(), "Peak error")
    job.measure("gain", fit.gain, "Gain")
    job.measure("offset_v", fit.offset, "Offset")
    job.measure("delay_s", fit.delay, "Delay")
    nominal = (job.nominal or job).metrics
    nominal_fit = Fit(nominal["gain"], nominal["offset_v"], nominal["delay_s"])
    uncalibrated = comparison.error_db_with(nominal_fit) if job.nominal else comparison.error_db
    job.measure("uncalibrated_error_db", uncalibrated, "E with the nominal calibration")
    if job.metrics["snr_db"] < _POOR_SNR_DB:
        job.warnings.append(
            f"The output barely follows the input (SNR {job.metrics['snr_db']:.1f} dB), so the "
            "fitted gain, offset and delay mean little."
        )

    output = fit.corrected(comparison.decoded)
    if stimulus.clean is not stimulus.waveform:
        against_clean = decibels(rms(output(times) - stimulus.clean(times)))
        job.measure("electrode_error_db", against_clean, "E with what the electrodes add")
    if stimulus.tones:
        measure_tones(job, stimulus, output, times)
    else:
        measure_beats(job, stimulus, output, times)


def scored_result(job: Job, comparison: Comparison, events: Events) -> Result:
    """The finished result, with its output corrected by the fit."""
    stimulus = comparison.stimulus
    return job.result(
        stimulus.waveform.between(stimulus.start, stimulus.stop),
        comparison.fit.corrected(comparison.decoded),
        comparison.times.copy(),  # other runs share the original
        events,
    )

"""Score a decoded waveform against the stimulus. Every system's numbers come from here."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import InputError
from hansim.base.findings import Findings, Headline, Metric, measured, merged
from hansim.base.units import decibels, rms
from hansim.fidelity.align import likely_lags
from hansim.fidelity.clinical import measure_beats
from hansim.fidelity.fit import Fit, Target
from hansim.fidelity.tones import measure_tones
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform, has_gaps

MAX_DELAY = 2e-3
# A grid with this in its step is in step with no clock.
GOLDEN = (math.sqrt(5) - 1) / 2
_FEWEST_POINTS = 16
_POOR_SNR_DB = 6.0
# Cycles of the bandwidth at each end that a decoder may have seen from one side only.
_EDGE_CYCLES = 4
_DELAY_SOUGHT_IN_SECONDS = 6.0
_MOST_UNSCORED_SHARE, _USUALLY_UNSCORED_SECONDS = 0.2, 0.3
# Lags whose correlations are this close are alike, as a tone's cycles are.
_ALIKE, _MOST_ALIKE = 0.999, 16
# Below this, E is the solver's in ngspice, so the fast engine is not held to it.
_ERROR = Headline(within=3.0, negligible=-110.0, calibration="each board calibrated")


@dataclass(frozen=True, eq=False)
class Comparison:
    """A decoded waveform laid over the stimulus by its best fit, and the `error` at `times`."""

    stimulus: Stimulus
    decoded: Waveform
    fit: Fit
    target: Target
    error: Array
    warnings: tuple[str, ...] = ()

    @property
    def times(self) -> Array:
        return self.target.times

    @property
    def error_db(self) -> float:
        """The paper's E."""
        return decibels(rms(self.error))

    @property
    def share(self) -> float:
        """The error's rms over the signal's."""
        return rms(self.error) / self.target.spread

    @property
    def output(self) -> Waveform:
        """The decoded waveform, corrected by the fit."""
        return self.fit.corrected(self.decoded)

    def referred(self, inner: Stimulus) -> tuple[float, float]:
        """E, and the gain from this stimulus to an `inner` one, such as a converter's input."""
        return self.error_db, abs(inner.gain / self.stimulus.gain)

    def error_db_with(self, fit: Fit) -> float:
        """E over the same times with a given fit."""
        output = fit.corrected(self.decoded)
        inside = (self.times >= output.start) & (self.times <= output.stop)
        return decibels(rms(output(self.times[inside]) - self.target.values[inside]))


def compare(
    stimulus: Stimulus,
    decoded: Waveform,
    times: Array | None = None,
    max_delay: float = MAX_DELAY,
    late: float = 0.0,
) -> Comparison:
    """Fit gain, offset and delay over `times`: by default, all that the two have in common.

    The delay is sought within `max_delay` of `late`.
    """
    early = decoded.delayed(-late) if late else decoded
    gapped = has_gaps(early)
    on_grid = times is None and not gapped
    if times is None:
        times = stimulus.grid(early.start + max_delay, early.stop - max_delay)
    if gapped:
        times = times[np.isfinite(early(times - max_delay) + early(times + max_delay))]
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
    fit, error = target.fit(early, max_delay)
    return Comparison(stimulus, decoded, Fit(fit.gain, fit.offset, fit.delay + late), target, error)


def compare_anywhere(
    stimulus: Stimulus, decoded: Waveform, expected: float | None = None
) -> Comparison:
    """The same for an output whose delay and clock are not known, though one may be `expected`."""
    delays = _likely_delays(
        stimulus, decoded, min(_DELAY_SOUGHT_IN_SECONDS, stimulus.stop - stimulus.start)
    )
    step = GOLDEN / (4 * stimulus.bandwidth)
    reach = max(MAX_DELAY, step)
    # Of delays that fit alike, a circuit's is the least that is not an advance.
    late = min(delays, key=lambda delay: (delay < -reach, abs(delay)), default=0.0)
    if expected is not None:
        late = min(delays, key=lambda delay: abs(delay - expected), default=late)
    edge = _EDGE_CYCLES / stimulus.bandwidth + reach
    start = max(stimulus.start, decoded.start - late) + edge
    stop = min(stimulus.stop, decoded.stop - late) - edge
    # On whole steps from the signal's start, so that every board is read at the same times.
    first, last = ((time - stimulus.start) / step for time in (start, stop))
    times = stimulus.start + step * np.arange(math.ceil(first), last)
    found = compare(stimulus, decoded, times, reach, late)
    doubts, scored, whole = [], len(found.times) * step, stimulus.stop - stimulus.start
    if abs(found.fit.delay - late) > 0.999 * reach:
        doubts.append(
            "No one delay lays the output over the input, so the scores may be too poor. Use a "
            "record that is several times as long as the chain's delay."
        )
    elif len(delays) > 1:
        doubts.append(
            "The input repeats itself, so several delays fit alike, with either sign of gain. The "
            "least was taken."
        )
    if whole - scored > max(_MOST_UNSCORED_SHARE * whole, _USUALLY_UNSCORED_SECONDS):
        doubts.append(
            f"The output covers only {scored:.3g} s of the input's {whole:.3g} s. The scores say "
            "nothing of the rest, and count no beat there as lost."
        )
    return replace(found, warnings=tuple(doubts))


def _likely_delays(stimulus: Stimulus, decoded: Waveform, length: float) -> list[float]:
    """Those that fit best, on `length` seconds at the middle, and up to a third of that."""
    start = (stimulus.start + stimulus.stop - length) / 2
    reference = stimulus.waveform.between(start, start + length)
    output = decoded.between(start - length / 3, start + 4 * length / 3)
    if output.stop - output.start < length / 4:
        return []
    rate = 2 * stimulus.bandwidth
    if output.stop - output.start < 0.75 * length:
        lags = likely_lags(reference, output, rate)
    else:
        lags = {-lag: height for lag, height in likely_lags(output, reference, rate).items()}
    heights = {delay: height for delay, height in lags.items() if abs(delay) <= length / 3}
    least = _ALIKE * max(heights.values(), default=0.0)
    best = [delay for delay, height in heights.items() if height >= least]
    # Of very many, the least may not have been listed.
    return _likely_delays(stimulus, decoded, length / 2) if len(best) > _MOST_ALIKE else best


def measure(comparison: Comparison, nominal: Mapping[str, float] | None = None) -> Findings:
    """The metrics that all systems share. `nominal` holds them for the board as designed."""
    stimulus, fit, times = comparison.stimulus, comparison.fit, comparison.times
    share, error_db = comparison.share, comparison.error_db
    uncalibrated = error_db
    if nominal:
        nominal_fit = Fit(nominal["gain"], nominal["offset_v"], nominal["delay_s"])
        uncalibrated = comparison.error_db_with(nominal_fit)
    metrics = [
        Metric("error_db", error_db, "E, rms error re 1 V", _ERROR),
        Metric("snr_db", -decibels(share), "SNR"),
        Metric("prdn_percent", 100 * share, "PRDN"),
        Metric("peak_error_v", np.abs(comparison.error).max(), "Peak error"),
        Metric("gain", fit.gain, "Gain", Headline(share=5e-4)),
        Metric("offset_v", fit.offset, "Offset", Headline(within=0.5e-3)),
        Metric("delay_s", fit.delay, "Delay"),
        Metric(
            "uncalibrated_error_db",
            uncalibrated,
            "E with the nominal calibration",
            Headline(calibration="no calibration"),
        ),
    ]
    warnings = list(comparison.warnings)
    if -decibels(share) < _POOR_SNR_DB:
        warnings.append(
            f"The output barely follows the input (SNR {-decibels(share):.1f} dB), so the fitted "
            "gain, offset and delay mean little."
        )
    output = comparison.output
    if stimulus.clean is not stimulus.waveform:
        against_clean = decibels(rms(output(times) - stimulus.clean(times)))
        label = "E with what the electrodes add"
        metrics.append(Metric("electrode_error_db", against_clean, label, Headline()))
    shapes = measure_tones if stimulus.tones else measure_beats
    return merged([measured(*metrics, warnings=warnings), shapes(stimulus, output, times)])


def scored_waveforms(comparison: Comparison) -> dict[str, Any]:
    """The `input`, `output` and `times` of a result."""
    stimulus = comparison.stimulus
    return {
        "input": stimulus.waveform.between(stimulus.start, stimulus.stop),
        "output": comparison.output,
        "times": comparison.times.copy(),  # other runs share the original
    }

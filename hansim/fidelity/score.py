"""Score a decoded waveform against the stimulus. Every system's numbers come from here."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hansim.base.findings import Findings, Headline, Metric, measured, merged
from hansim.base.units import decibels, rms
from hansim.fidelity.clinical import measure_beats
from hansim.fidelity.comparison import (
    Comparison,
)
from hansim.fidelity.fit import Fit
from hansim.fidelity.interference import measure_interference
from hansim.fidelity.tones import measure_tones
from hansim.fidelity.verdict import verdict_on
from hansim.signals.waveform import has_gaps

_POOR_SNR_DB = 6.0
_ERROR = Headline(within=3.0, calibration="each board calibrated")
_TEST_SIGNAL = "A test signal gets no clinical scores."


def measure(
    comparison: Comparison,
    nominal: Mapping[str, float] | None = None,
    offset: float | None = None,
    explained: bool = False,
) -> Findings:
    """The metrics that all systems share. `nominal` holds them for the board as designed.

    `offset` is what is left of the electrode's, in volts at the input, if it has one. A poor
    output may be `explained` elsewhere.
    """
    counted, whole, fit = comparison.counted, comparison.whole.counted, comparison.fit
    share, error_db = counted.share, counted.error_db
    part = "" if comparison.whole is comparison else ", leaving out the front end"
    uncalibrated = error_db
    if nominal:
        nominal_fit = Fit(nominal["gain"], nominal["offset_v"], nominal["delay_s"])
        uncalibrated = comparison.error_db_with(nominal_fit)
    metrics = [
        Metric("error_db", error_db, f"E, rms error re 1 V{part}", _ERROR),
        Metric("snr_db", -decibels(share), f"SNR{part}"),
        Metric("prdn_percent", 100 * share, f"PRDN{part}"),
        Metric("peak_error_v", np.abs(counted.error).max(), "Peak error, at the circuit's input"),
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
    stimulus, warnings = (
        whole.stimulus,
        [] if explained else [*comparison.warnings, *whole.warnings],
    )
    if stimulus.electrode_gain is not None:
        error = 1e6 * rms(whole.error) / abs(stimulus.electrode_gain)
        metrics.insert(3, Metric("error_uv", error, "Error, rms at the electrode"))
    if -decibels(comparison.share) < _POOR_SNR_DB and not explained:
        warnings.append(
            f"The output barely follows the input (SNR {-decibels(share):.1f} dB), so the fitted "
            "gain, offset and delay mean little."
        )
    if stimulus.tones:
        shapes = measure_tones(comparison.stimulus, comparison.output, comparison.times)
    else:
        shapes = measure_beats(stimulus, comparison.whole.output, whole.times)
    parts = [
        measured(*metrics, warnings=warnings),
        measure_interference(comparison, offset),
        shapes,
    ]
    verdict = verdict_on(
        100 * whole.share,
        {**parts[0].metrics, **shapes.metrics},
        _TEST_SIGNAL if stimulus.tones else shapes.value,
        stimulus.bandwidth if stimulus.bandwidth < stimulus.signal.rate / 2 else None,
        _missing_seconds(whole),
    )
    return merged([*parts, measured(details={"verdict": verdict})])


def _missing_seconds(comparison: Comparison) -> float:
    if not has_gaps(comparison.decoded):
        return 0.0
    steps = np.diff(comparison.times)
    return float(steps[steps > 1.5 * np.median(steps)].sum())


def scored_waveforms(comparison: Comparison) -> dict[str, Any]:
    """The `input`, `output` and `times` of a result."""
    stimulus = comparison.stimulus
    return {
        "input": stimulus.clean.between(stimulus.start, stimulus.stop),
        "output": comparison.output,
        "times": comparison.times.copy(),  # other runs share the original
    }

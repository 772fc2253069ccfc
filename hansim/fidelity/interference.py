"""How much of the hum, wander and offset at the electrodes is left in an output."""

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import InputError
from hansim.base.findings import Findings, Headline, Metric, measured
from hansim.base.units import decibels, rms
from hansim.base.wording import option
from hansim.fidelity.comparison import Comparison
from hansim.fidelity.fit import sines
from hansim.signals.waveform import Waveform

# With fewer cycles, a sine cannot be told from an offset and a drift.
_FEWEST_CYCLES = 0.5
_REWEIGHTINGS = 3
_BURST_SECONDS = 0.05


def amplitude_left(comparison: Comparison, frequency: float) -> float:
    """The peak of the steady sine of that frequency in the error, in volts at the input."""
    return _steady(comparison.whole.counted, [frequency])[0][0]


def offset_left(comparison: Comparison, without: Waveform) -> float:
    """How far the output lies from one `without` the offset, in volts at the stimulus."""
    times = comparison.times + comparison.fit.delay
    shift = comparison.decoded(times) - without(times)
    if not np.isfinite(shift).any():
        raise InputError("the two outputs have no span in common.")
    return float(np.nanmean(shift)) / comparison.fit.gain


def measure_interference(comparison: Comparison, offset: float | None) -> Findings:
    """The metrics of what the electrodes add. `offset` is as `offset_left` gives it, if known."""
    whole, level, metrics, warnings = comparison.whole.counted, offset or 0.0, [], []
    adds = whole.stimulus.added or whole.stimulus.clean is not whole.stimulus.waveform
    if not adds or whole.stimulus.electrode_gain is None:
        return Findings()
    span, told = float(np.ptp(whole.times)), {}
    for name, frequency in whole.stimulus.added:
        if span * frequency >= _FEWEST_CYCLES:
            told[name] = frequency
        else:
            warnings.append(
                f"{span:.3g} s is under half a cycle of the {name}, so what is left of it is not "
                f"given. It counts in the error. Raise {option('duration')}."
            )
    if told:
        peaks, mean = _steady(whole, list(told.values()))
        level += mean
        for name, peak in zip(told, peaks, strict=True):
            label = f"{name.capitalize()} left, peak at the electrode"
            metrics.append(Metric(f"{name}_left_uv", _microvolts(whole) * peak, label, Headline()))
    if offset is not None:
        label = "Offset left, at the electrode"
        metrics.append(
            Metric("offset_left_uv", _microvolts(whole) * abs(offset), label, Headline())
        )
    # Like E, these two are in volts at the circuit's input.
    scale = abs(comparison.stimulus.gain / whole.stimulus.gain)
    with_level = decibels(float(np.hypot(rms(comparison.counted.error), scale * level)))
    return measured(
        Metric("electrode_error_db", with_level, "E with the offset that is left", Headline()),
        Metric("circuit_error_db", comparison.error_db, "E without hum and wander"),
        *metrics,
        warnings=warnings,
    )


def _microvolts(comparison: Comparison) -> float:
    """Microvolts at the electrode for a volt of its error."""
    if (gain := comparison.stimulus.electrode_gain) is None:
        raise InputError(
            f"The unit of {comparison.stimulus.signal.source} is not a known voltage. Give it, as "
            f"in {option('unit', 'mV')}."
        )
    return 1e6 / abs(gain)


def _steady(comparison: Comparison, frequencies: list[float]) -> tuple[list[float], float]:
    """The peak of each sine in the error, and the mean of their sum over the span.

    A filter's own error comes in bursts, as a notch rings after each QRS, so those count less.
    """
    from scipy.ndimage import uniform_filter1d  # slow to import

    times, error = comparison.times, comparison.error
    waves = sines(times - times[0], frequencies)
    basis = np.column_stack([waves, np.ones(len(times))])
    burst = max(8, round(_BURST_SECONDS * len(times) / np.ptp(times)))
    weighted: Array = basis
    for _ in range(_REWEIGHTINGS):
        sizes = np.linalg.lstsq(weighted.T @ basis, weighted.T @ error)[0]
        power = np.abs(uniform_filter1d((error - basis @ sizes) ** 2, burst))
        if not (usual := np.median(power)):
            break
        weighted = basis * (usual / (power + usual))[:, None]
    return np.hypot(*np.split(sizes[:-1], 2)).tolist(), float(waves.mean(axis=0) @ sizes[:-1])

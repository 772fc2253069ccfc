"""What a clinician looks at: whether every beat is there, on time, and of the right shape."""

import numpy as np

from hansim.core.compiled import Array
from hansim.core.job import Job
from hansim.core.stimulus import Stimulus
from hansim.signals.waveform import Waveform

# Two detections this close are the same beat, as in ANSI/AAMI EC57.
_SAME_BEAT = 0.15
# Times from the R peak: the level PR segment, and the ST segment about 60 ms past the J point.
_BASELINE = np.linspace(-0.08, -0.06, 9)
_ST_POINT = 0.1
_PEAK_SEARCH = 0.04
_DETECTOR_RATE = 360.0
_DETECTOR_LEARNS_FOR = 2.5
# The changes of an ECG come in bursts. Their kurtosis is 1.5 for a tone and 3 for noise.
_LEAST_KURTOSIS = 5.0


def measure_beats(job: Job, stimulus: Stimulus, output: Waveform, times: Array) -> None:
    """Record the clinical metrics, if the input is an ECG. Errors are those of the worst beat."""
    start, stop = float(times[0]), float(times[-1])
    grid = np.arange(start, stop, 1 / _DETECTOR_RATE)
    clean = stimulus.clean(grid)
    annotated = stimulus.signal.beats
    if annotated is None and not _looks_like_ecg(clean):
        return

    def whole(beats: Array) -> Array:
        return beats[(beats > start - _BASELINE[0]) & (beats < stop - _ST_POINT)]

    # The detector sees a straight line across a gap, so a beat in one counts as lost.
    decoded = output(grid)
    known = np.isfinite(decoded)
    in_input = _detect(grid, clean)
    in_output = _detect(grid, np.interp(grid, grid[known], decoded[known]))
    truth = in_input if annotated is None else annotated
    beats = whole(truth)
    kept = beats[_has_partner(beats, in_output)]
    job.measure("beats", len(beats), "Beats")
    job.measure("beats_lost", len(beats) - len(kept), "Beats lost")
    job.measure("beats_gained", np.sum(~_has_partner(whole(in_output), truth)), "Beats gained")
    missed = np.sum(~_has_partner(beats, in_input))
    false = np.sum(~_has_partner(whole(in_input), truth))
    if missed or false:
        job.warnings.append(
            f"Against the annotations, the beat detector loses {missed} and gains {false} on the "
            "input itself. Those are not the circuit's doing."
        )
    around = kept[:, None] + np.linspace(_BASELINE[0] - _PEAK_SEARCH, _ST_POINT + _PEAK_SEARCH, 64)
    kept = kept[np.isfinite(output(around.clip(start, stop))).all(axis=1)]
    if len(kept):
        _measure_shapes(job, stimulus, output, kept, start, stop)


def input_beats(stimulus: Stimulus) -> Array:
    """The times of the input's beats: as annotated, or else as detected."""
    if stimulus.signal.beats is not None:
        return stimulus.signal.beats
    grid = np.arange(stimulus.start, stimulus.stop, 1 / _DETECTOR_RATE)
    return _detect(grid, stimulus.clean(grid))


def _measure_shapes(
    job: Job, stimulus: Stimulus, output: Waveform, beats: Array, start: float, stop: float
) -> None:
    def at(waveform: Waveform, times: Array) -> Array:
        return waveform(np.clip(times, start, stop))

    def baseline(waveform: Waveform, peaks: Array) -> Array:
        return at(waveform, peaks[:, None] + _BASELINE).mean(axis=1)

    def peak_near(waveform: Waveform, times: Array, reach: float) -> Array:
        for _ in range(4):
            near = times[:, None] + np.linspace(-reach, reach, 41)
            best = (polarity[:, None] * at(waveform, near)).argmax(axis=1)
            times, reach = near[np.arange(len(near)), best], reach / 20
        return times

    clean = stimulus.clean
    swing = at(clean, beats[:, None] + np.linspace(-_PEAK_SEARCH, _PEAK_SEARCH, 41))
    swing -= baseline(clean, beats)[:, None]
    polarity = np.where(swing.max(axis=1) >= -swing.min(axis=1), 1.0, -1.0)
    true_peaks = peak_near(clean, beats, _PEAK_SEARCH)
    # The same search from the same start, so that a perfect output shows no error.
    peaks = peak_near(output, beats, _PEAK_SEARCH)
    job.measure("r_timing_error_s", np.abs(peaks - true_peaks).max(), "R-peak timing error")

    if stimulus.electrode_gain is None:
        job.warnings.append(
            f"The unit of {stimulus.signal.source} is not a known voltage, so R and ST errors "
            "cannot be given in µV. Name it with --unit, such as --unit mV."
        )
        return
    shift = baseline(output, true_peaks) - baseline(clean, true_peaks)
    r_error = at(output, peaks) - at(clean, true_peaks) - shift
    st_error = at(output, true_peaks + _ST_POINT) - at(clean, true_peaks + _ST_POINT) - shift
    microvolts = 1e6 / abs(stimulus.electrode_gain)
    job.measure("r_amplitude_error_uv", microvolts * np.abs(r_error).max(), "R amplitude error")
    job.measure("st_error_uv", microvolts * np.abs(st_error).max(), "ST level error")


def _looks_like_ecg(samples: Array) -> bool:
    lag = round(0.02 * _DETECTOR_RATE)
    squares = (samples[lag:] - samples[:-lag]) ** 2
    return len(squares) > lag and np.mean(squares**2) > _LEAST_KURTOSIS * np.mean(squares) ** 2


def _detect(times: Array, samples: Array) -> Array:
    """Beat times by Pan and Tompkins' method."""
    from sleepecg import detect_heartbeats  # slow to import, and not always needed

    if np.ptp(samples) == 0:
        return np.empty(0)
    # The detector reads a fixed learning period, so a short span is mirrored to fill it.
    short_by = max(0, round(_DETECTOR_LEARNS_FOR * _DETECTOR_RATE) - len(samples))
    found = detect_heartbeats(np.pad(samples, (0, short_by), "reflect"), _DETECTOR_RATE)
    return times[found[found < len(times)]]


def _has_partner(beats: Array, others: Array) -> np.ndarray:
    first = np.searchsorted(others, beats - _SAME_BEAT)
    return np.searchsorted(others, beats + _SAME_BEAT) > first

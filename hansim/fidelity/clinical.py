"""What a clinician looks at: whether every beat is there, on time, and of the right shape."""

import numpy as np

from hansim.base.compiled import Array
from hansim.base.findings import Findings, Metric, measured
from hansim.base.wording import option
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform, has_gaps

# Two detections this close are the same beat, as in ANSI/AAMI EC57.
_SAME_BEAT = 0.15
# Times from the R peak: the level PR segment, and the ST segment about 60 ms past the J point.
_BASELINE = np.linspace(-0.08, -0.06, 9)
_ST_POINT = 0.1
_PEAK_SEARCH = 0.04
_SEARCH_POINTS = np.linspace(-1, 1, 41)
# An output that is everywhere within this share of the input's range has the input's beats: that
# is under one step of a 12-bit recorder.
_UNSEEN_SHARE = 2e-4
_DETECTOR_RATE = 360.0
_DETECTOR_LEARNS_FOR = 2.5
# The changes of an ECG come in bursts. Their kurtosis is 1.5 for a tone and 3 for noise.
_LEAST_KURTOSIS = 5.0


class _Span:
    """What the input shows between two times. Every board of a study is held against it."""

    def __init__(self, stimulus: Stimulus, start: float, stop: float) -> None:
        self.start, self.stop = start, stop
        self.grid = np.arange(start, stop, 1 / _DETECTOR_RATE)
        self.clean = stimulus.clean(self.grid)
        annotated = stimulus.signal.beats
        self.is_ecg = annotated is not None or _looks_like_ecg(self.clean)
        if not self.is_ecg:
            return
        self.detected = _detect(self.grid, self.clean)
        self.truth = self.detected if annotated is None else annotated
        self.beats = self.whole(self.truth)
        self.missed = np.sum(~_has_partner(self.beats, self.detected))
        self.false = np.sum(~_has_partner(self.whole(self.detected), self.truth))
        self.unseen = _UNSEEN_SHARE * np.ptp(self.clean)
        swing = self.at(stimulus.clean, self.beats[:, None] + _PEAK_SEARCH * _SEARCH_POINTS)
        swing -= self.at(stimulus.clean, self.beats[:, None] + _BASELINE).mean(axis=1)[:, None]
        self.polarity = np.where(swing.max(axis=1) >= -swing.min(axis=1), 1.0, -1.0)
        self.peaks = self.peaks_of(stimulus.clean)
        self.heights = self.heights_of(stimulus.clean, self.peaks)

    def whole(self, beats: Array) -> Array:
        return beats[(beats > self.start - _BASELINE[0]) & (beats < self.stop - _ST_POINT)]

    def at(self, waveform: Waveform, times: Array) -> Array:
        return waveform(np.minimum(np.maximum(times, self.start), self.stop))

    def peaks_of(self, waveform: Waveform) -> Array:
        """Input and output get the same search, so that a perfect output shows no error."""
        times, reach = self.beats, _PEAK_SEARCH
        for _ in range(4):
            steps = reach * _SEARCH_POINTS
            values = self.polarity[:, None] * self.at(waveform, times[:, None] + steps)
            times, reach = times + steps[values.argmax(axis=1)], reach / 20
        return times

    def heights_of(self, waveform: Waveform, peaks: Array) -> Array:
        """For each beat, its R peak and its ST segment above the baseline."""
        times = np.column_stack([peaks, self.peaks + _ST_POINT, self.peaks[:, None] + _BASELINE])
        values = self.at(waveform, times)
        return values[:, :2] - values[:, 2:].mean(axis=1)[:, None]


def measure_beats(stimulus: Stimulus, output: Waveform, times: Array) -> Findings:
    """The clinical metrics, if the input is an ECG. Errors are those of the worst beat."""
    start, stop = float(times[0]), float(times[-1])
    span = stimulus.remembered(("beats", start, stop), _Span, stimulus, start, stop)
    if not span.is_ecg:
        return Findings()
    decoded, in_output = output(span.grid), span.detected
    if not np.abs(decoded - span.clean).max() < span.unseen:
        # The detector sees a straight line across a gap, so a beat in one counts as lost.
        known = np.isfinite(decoded)
        in_output = _detect(span.grid, np.interp(span.grid, span.grid[known], decoded[known]))
    kept = _has_partner(span.beats, in_output)
    gained = ~_has_partner(span.whole(in_output), span.truth)
    metrics = [
        Metric("beats", len(kept), "Beats"),
        Metric("beats_lost", np.count_nonzero(~kept), "Beats lost"),
        Metric("beats_gained", np.count_nonzero(gained), "Beats gained"),
    ]
    warnings = []
    if span.missed or span.false:
        warnings.append(
            f"Against the annotations, the beat detector loses {span.missed} and gains "
            f"{span.false} on the input itself. Those are not the circuit's doing."
        )
    if has_gaps(output):
        around = np.linspace(_BASELINE[0] - _PEAK_SEARCH, _ST_POINT + _PEAK_SEARCH, 64)
        kept &= np.isfinite(span.at(output, span.beats[:, None] + around)).all(axis=1)
    if kept.any():
        metrics += _shape_errors(stimulus, output, span, kept)
        if stimulus.electrode_gain is None:
            warnings.append(
                f"The unit of {stimulus.signal.source} is not a known voltage, so R and ST errors "
                f"cannot be given in µV. Give the unit, as in {option('unit', 'mV')}."
            )
    return measured(*metrics, warnings=warnings)


def input_beats(stimulus: Stimulus) -> Array:
    """The times of the input's beats: as annotated, or else as detected."""
    if stimulus.signal.beats is not None:
        return stimulus.signal.beats
    grid = np.arange(stimulus.start, stimulus.stop, 1 / _DETECTOR_RATE)
    return _detect(grid, stimulus.clean(grid))


def _shape_errors(
    stimulus: Stimulus, output: Waveform, span: _Span, kept: np.ndarray
) -> list[Metric]:
    peaks = span.peaks_of(output)
    timing = Metric("r_timing_error_s", abs(peaks - span.peaks)[kept].max(), "R-peak timing error")
    if stimulus.electrode_gain is None:
        return [timing]
    errors = np.abs(span.heights_of(output, peaks) - span.heights)[kept].max(axis=0)
    r_error, st_error = 1e6 / abs(stimulus.electrode_gain) * errors
    return [
        timing,
        Metric("r_amplitude_error_uv", r_error, "R amplitude error, at the electrode"),
        Metric("st_error_uv", st_error, "ST level error, at the electrode"),
    ]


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

"""What a clinician looks at: whether every beat is there, on time, and of the right shape."""

import functools
import math

import numpy as np

from hansim.base.compiled import Array
from hansim.base.findings import Findings, Metric, measured
from hansim.base.wording import option, plural
from hansim.fidelity.beats import RATE, Beats, beats_of, detect, names_another_kind
from hansim.signals.signal import Signal
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform, has_gaps

# Two detections this close are the same beat, as in ANSI/AAMI EC57.
_SAME_BEAT = 0.15
# Times from the R peak: the level PR segment, and the ST segment about 60 ms past the J point.
_BASELINE = np.linspace(-0.08, -0.06, 9)
_ST_POINT = 0.1
_READ_AT = np.array([0.0, _ST_POINT, *_BASELINE])
_PEAK_SEARCH = 0.04
_SEARCH_POINTS = np.linspace(-1, 1, 41)
_SEARCH_STEPS = [_PEAK_SEARCH / 20**k * _SEARCH_POINTS for k in range(4)]
# A QRS is read from these samples around its beat, through a filter that keeps out hum.
_AROUND, _SMOOTHING = np.arange(-35, 36), np.hanning(15)[1:-1]
_CORE = np.abs(_AROUND) <= _PEAK_SEARCH * RATE
_SHIFTS = np.arange(-round(_SAME_BEAT * RATE), round(_SAME_BEAT * RATE) + 1)
# An output has the input's QRS if it keeps this share of it, and correlates this well. One that
# has moved must correlate better.
_LEAST_KEPT, _LEAST_LIKENESS, _LEAST_IF_MOVED = 1 / 3, 0.5, 0.9
# An error under this share of a usual QRS neither hides a beat nor passes for one.
_HARMLESS = 0.2
_MOST_TALLER = 0.03
_TOO_TALL = (
    "Every R peak is at least {:.0%} too tall. Behind a high-pass, that is the fit's doing: it "
    "lowers the gain where the record's slow waves are missing."
)
_MOST_TONES, _MOST_TONE_SAMPLES = 12, 20_000

Core = tuple[float, float]


@functools.cache
def _qrs_filter() -> Array:
    """Samples times this are smoothed, and have no level or slope."""
    rows = np.array([np.convolve(row, _SMOOTHING, "valid") for row in np.eye(len(_AROUND))])
    line = np.linalg.qr(np.vander(np.arange(rows.shape[1], dtype=float), 2))[0]
    return rows - rows @ line @ line.T


def _around(samples: Array, places: np.ndarray) -> Array:
    return samples.take(places[..., None] + _AROUND, mode="clip")


def _shapes(samples: Array, places: np.ndarray) -> Array:
    return _around(samples, places) @ _qrs_filter()


def _size(shapes: Array) -> Array:
    return np.sqrt((shapes * shapes).sum(axis=-1))


class _Span:
    """What the input shows between two times. Every board of a study is held against it."""

    def __init__(
        self, stimulus: Stimulus, known: Beats, start: float, stop: float, core: Core | None
    ) -> None:
        truth = known.times
        self.start, self.stop, self.truth = start, stop, truth
        self.core = core or (-math.inf, math.inf)
        self.beats = truth[self.is_whole(truth)]
        if not len(self.beats):
            return
        self.grid = np.arange(start, stop, 1 / RATE)
        self.clean = stimulus.clean(self.grid)
        if stimulus.signal.beats is None:
            self.beats = _moved_to(self.grid[detect(self.clean)], self.beats)
        self.places = np.rint((self.beats - start) * RATE).astype(int)
        self.shapes = _shapes(self.clean, self.places)
        self.harmless = _HARMLESS * np.median(_size(self.shapes))
        self.unseen = _HARMLESS * np.median(np.ptp(_around(self.clean, self.places), axis=1))
        swing = self.at(stimulus.clean, self.beats[:, None] + _PEAK_SEARCH * _SEARCH_POINTS)
        swing -= self.at(stimulus.clean, self.beats[:, None] + _BASELINE).mean(axis=1)[:, None]
        self.polarity = np.where(swing.max(axis=1) >= -swing.min(axis=1), 1.0, -1.0)
        self.peaks = self.peaks_of(stimulus.clean, self.beats)
        self.heights = self.heights_of(stimulus.clean, self.peaks)
        # A small beat is not held to a share of its own height.
        tall = np.abs(self.heights[:, 0])
        self.tall = np.maximum(tall, np.median(tall) or stimulus.peak)
        # The beats from the one before the span to the one after it.
        first, end = np.searchsorted(truth, (start, stop))
        near = truth[max(first - 1, 0) : end + 1]
        intervals = np.diff(near)
        flats = np.searchsorted([first for first, _ in known.flat], near)
        intervals = intervals[flats[1:] == flats[:-1]]
        self.interval = intervals.mean() if len(intervals) else stop - start

    def is_whole(self, beats: Array) -> np.ndarray:
        first, end = self.core
        return (beats > max(first, self.start - _BASELINE[0])) & (
            beats < min(end, self.stop - _ST_POINT)
        )

    def at(self, waveform: Waveform, times: Array) -> Array:
        return waveform(np.minimum(np.maximum(times, self.start), self.stop))

    def peaks_of(self, waveform: Waveform, times: Array) -> Array:
        """Input and output get the same search, so that a perfect output shows no error."""
        polarity = self.polarity[:, None]
        for steps in _SEARCH_STEPS:
            values = polarity * self.at(waveform, times[:, None] + steps)
            times = times + steps[values.argmax(axis=1)]
        return times

    def heights_of(self, waveform: Waveform, peaks: Array) -> Array:
        """For each beat, its R peak and its ST segment above the baseline."""
        times = self.peaks[:, None] + _READ_AT
        times[:, 0] = peaks
        values = self.at(waveform, times)
        return values[:, :2] - values[:, 2:].sum(axis=1, keepdims=True) / len(_BASELINE)

    def found_in(self, decoded: Array) -> tuple[np.ndarray, Array]:
        """Which beats' own QRS the samples hold, and how many seconds it has moved."""
        shapes, moved = _shapes(decoded, self.places), np.zeros(len(self.beats))
        kept = _size(shapes - self.shapes) <= self.harmless
        if kept.all():
            return kept, moved
        kept |= _likeness(shapes, self.shapes) > _LEAST_LIKENESS
        for beat in np.flatnonzero(~kept):
            likeness = _likeness(_shapes(decoded, self.places[beat] + _SHIFTS), self.shapes[beat])
            if likeness.max() > _LEAST_IF_MOVED:
                kept[beat], moved[beat] = True, _SHIFTS[likeness.argmax()] / RATE
        return kept, moved

    def false_in(self, decoded: Array) -> int:
        """How many beats a detector finds that are made mostly of the error."""
        error = decoded - self.clean
        if error.max() - error.min() < self.unseen:
            return 0
        places = detect(decoded)
        times = self.grid[places]
        places = places[self.is_whole(times) & ~_has_partner(times, self.truth)]
        made, seen = _size(_shapes(error, places)), _size(_shapes(decoded, places))
        return int(np.count_nonzero((made > self.harmless) & (made > seen / 2)))


def _likeness(shapes: Array, wanted: Array) -> Array:
    """Their correlation, or 0 where too little is left."""
    shared, size = (shapes * wanted).sum(axis=-1), _size(wanted)
    return (shared > _LEAST_KEPT * size**2) * shared / np.maximum(_size(shapes) * size, 1e-300)


def measure_beats(
    stimulus: Stimulus, output: Waveform, times: Array, core: Core | None = None
) -> Findings:
    """The clinical metrics, of the worst beat. Its value is a sentence on any that are left out.

    With a `core`, only the beats between those times count, and the details list each of them.
    """
    start, stop, signal = float(times[0]), float(times[-1]), stimulus.signal
    known = beats_of(signal)
    if known.doubt:
        note = f"There are no clinical scores for {signal.source}: {known.doubt}."
        return Findings(note, warnings=[] if _is_tones(signal) else [note])
    span = stimulus.remembered(
        ("beats", start, stop, core), _Span, stimulus, known, start, stop, core
    )
    if not len(span.beats):
        note = (
            f"There are no clinical scores: no whole beat lies from {start:.3f} s to {stop:.3f} s."
        )
        return measured(*_counts(0, 0, 0), value=note)
    decoded, gapped = output(span.grid), has_gaps(output)
    if gapped:
        missing = np.isnan(decoded)
        # Bridged by the input, a gap loses just the beats that it covers, and makes no false one.
        error = (decoded - span.clean)[~missing]
        decoded = span.clean + np.interp(span.grid, span.grid[~missing], error)
    kept, moved = span.found_in(decoded)
    whole = kept
    if gapped:
        whole = kept = kept & ~_around(missing, span.places)[:, _CORE].any(axis=1)
        around = np.linspace(_BASELINE[0] - _PEAK_SEARCH, _ST_POINT + _PEAK_SEARCH, 256)
        for centres in (span.beats, span.beats + moved):
            whole = whole & np.isfinite(span.at(output, centres[:, None] + around)).all(axis=1)
    metrics = _counts(len(kept), int(np.count_nonzero(~kept)), span.false_in(decoded))
    metrics.append(Metric("beat_interval_s", span.interval, "Mean time between beats"))
    note = "There are no R and ST errors: no beat is there whole."
    remark = ""
    if whole.any():
        errors, remark = _shape_errors(stimulus, output, span, whole, moved)
        metrics, note = [*metrics, *errors], ""
        if stimulus.electrode_gain is None:
            note = (
                f"The unit of {signal.source} is not a known voltage, so R and ST errors cannot "
                f"be given in µV. Give the unit, as in {option('unit', 'mV')}."
            )
    each = {"beats": _each_beat(output, span, kept, whole, moved)} if core else {}
    warnings = [text for text in (note, _told_of(known)) if text]
    return measured(*metrics, value=note or remark, warnings=warnings, details=each)


def _told_of(known: Beats) -> str:
    if not (flat := known.flat):
        return ""
    more = f" and in {plural(len(flat) - 1, 'more place')}" if flat[1:] else ""
    return (
        f"The input is flat from {flat[0][0]:.6g} s to {flat[0][1]:.6g} s{more}, as when a lead is "
        "off. No beat is counted there, but the errors and bit rates count that time, and may look "
        f"too good. Choose another span. A single run can step over it with {option('stream')}."
    )


def _each_beat(
    output: Waveform, span: _Span, kept: np.ndarray, whole: np.ndarray, moved: Array
) -> Array:
    """A row for each: its time, whether it is lost, its height, and its timing, R and ST errors."""
    peaks = span.peaks_of(output, span.beats + moved)
    errors = np.column_stack([peaks - span.peaks, span.heights_of(output, peaks) - span.heights])
    errors[~whole] = np.nan
    return np.column_stack([span.peaks, ~kept, span.heights[:, 0], errors])


def _counts(beats: int, lost: int, gained: int) -> list[Metric]:
    return [
        Metric("beats", beats, "Beats"),
        Metric("beats_lost", lost, "Beats lost"),
        Metric("beats_gained", gained, "Beats gained"),
    ]


def _shape_errors(
    stimulus: Stimulus, output: Waveform, span: _Span, kept: np.ndarray, moved: Array
) -> tuple[list[Metric], str]:
    """With a remark if the fit itself may have made the R peaks' error."""
    peaks = span.peaks_of(output, span.beats + moved)
    misses = span.heights_of(output, peaks) - span.heights
    shares = span.polarity * misses[:, 0] / span.tall
    table = np.array([*misses.T, shares, peaks - span.peaks])[:, kept]
    r_error, st_error, r_share, late = np.abs(table).max(axis=1).tolist()
    taller = table[2].min()
    remark = _TOO_TALL.format(taller) if taller > _MOST_TALLER else ""
    metrics = [
        Metric("r_timing_error_s", late, "R-peak timing error"),
        Metric("r_amplitude_error_percent", 100 * r_share, "R amplitude error, of its height"),
    ]
    if stimulus.electrode_gain is None:
        return metrics, remark
    microvolts = 1e6 / abs(stimulus.electrode_gain)
    return [
        *metrics,
        Metric("r_amplitude_error_uv", microvolts * r_error, "R amplitude error, at the electrode"),
        Metric("st_error_uv", microvolts * st_error, "ST level error, at the electrode"),
    ], remark


@functools.lru_cache(maxsize=2)
def _is_tones(signal: Signal) -> bool:
    """Whether it is a few steady sines with no name, of which nobody expects clinical scores."""
    values = signal.values[:_MOST_TONE_SAMPLES]
    sizes = np.abs(np.fft.rfft((values - values.mean()) * np.kaiser(len(values), 14)))
    inner = sizes[1:-1]
    peaks = (inner > sizes[:-2]) & (inner >= sizes[2:]) & (inner > 1e-4 * sizes.max())
    return int(peaks.sum()) <= _MOST_TONES and not names_another_kind(signal)


def _moved_to(seen: Array, beats: Array) -> Array:
    """The record's beats, placed where they are `seen` once it is cut to the band."""
    if not len(seen):
        return beats
    nearest = seen[np.searchsorted((seen[1:] + seen[:-1]) / 2, beats)]
    return np.where(np.abs(nearest - beats) < _PEAK_SEARCH, nearest, beats)


def _has_partner(beats: Array, others: Array) -> np.ndarray:
    first = np.searchsorted(others, beats - _SAME_BEAT)
    return np.searchsorted(others, beats + _SAME_BEAT) > first

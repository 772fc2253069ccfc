"""Run each piece and keep its output; find the one fit for all; and score each by that."""

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hansim.base.compiled import Array
from hansim.fidelity.beats import RATE
from hansim.fidelity.clinical import measure_beats
from hansim.fidelity.comparison import Comparison
from hansim.fidelity.pooled import Pooled, Sums, pooled_fit, sums_of, usual_delay
from hansim.model.stream.course import Course, Cut
from hansim.model.stream.seams import Seam, seam_at
from hansim.model.stream.spool import Spool, Ticket
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform

_MOST_REFITS = 12


class View(NamedTuple):
    """A comparison without its fit. `clean` is its input, unless that is the piece's own.

    A piece has one, or two where a converter's own score leaves out its front end. The last is
    that of the whole system.
    """

    clean: Waveform | None
    decoded: Waveform
    start: float
    stop: float
    step: float
    frequencies: tuple[float, ...]

    def times(self, core: tuple[float, float]) -> Array:
        first = max(0, math.ceil((core[0] - self.start) / self.step))
        end = math.ceil((min(core[1], self.stop + self.step / 2) - self.start) / self.step)
        return self.start + self.step * np.arange(first, end)

    def sums(self, stimulus: Stimulus, core: tuple[float, float], delay: float) -> Sums:
        clean, times = self.clean or stimulus.clean, self.times(core)
        return sums_of(clean, self.decoded, times, self.frequencies, delay, stimulus.bandwidth)


class Ran(NamedTuple):
    """What is remembered of a piece. Its views are on disk. `centre` is that of the first."""

    cut: Cut
    ticket: Ticket
    sums: tuple[Sums, ...]
    metrics: Mapping[str, float]
    warnings: tuple[str, ...]
    events: int | None
    centre: float
    scored: tuple[float, float]


class Errors(NamedTuple):
    """Of one view over one cut. `own` leaves out hum and wander, and `missing` is in seconds."""

    points: int
    squares: float
    own_squares: float
    peak: float
    peak_time: float
    mean: float
    variance: float
    missing: float


class Scored(NamedTuple):
    """`beats` has a row for each, and `seam` is the one with the next piece."""

    errors: tuple[Errors, ...]
    beats: Array
    gained: int
    note: str
    seam: Seam | None


@dataclass(eq=False)
class Passes:
    course: Course
    spool: Spool
    ran: dict[int, Ran] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)

    def run(self, cut: Cut) -> None:
        found, core = self.course.run(cut), self.course.core(cut)
        (comparison, events), views, sums = found.value, [], []
        for each in dict.fromkeys([comparison, comparison.whole]):
            views.append(_view_of(each, is_whole=each is comparison.whole))
            sums.append(views[-1].sums(each.stimulus, core, each.fit.delay))
        self.labels.update(found.labels)
        self.ran[cut.number] = Ran(
            cut,
            self.spool.keep(views),
            tuple(sums),
            {sys.intern(name): value for name, value in found.metrics.items()},
            tuple(map(sys.intern, found.warnings)),
            None if events is None else int(np.diff(np.searchsorted(events.times, core))[0]),
            comparison.stimulus.centre,
            (views[0].start, views[0].stop),
        )

    def views(self, cut: Cut) -> list[View]:
        return self.spool.fetch(self.ran[cut.number].ticket)

    def fits(self, cuts: Sequence[Cut]) -> tuple[list[Pooled], list[str]]:
        """One for each view, and a warning if the delay does not settle."""
        found = [self._fit(cuts, view) for view in range(len(self.ran[cuts[0].number].sums))]
        doubt = "No one delay lays all the output over the input, so the scores may be too poor."
        return [fit for fit, _ in found], [] if all(settled for _, settled in found) else [doubt]

    def _fit(self, cuts: Sequence[Cut], view: int) -> tuple[Pooled, bool]:
        parts = {cut: self.ran[cut.number].sums[view] for cut in cuts}
        delay = usual_delay(list(parts.values()))

        def again(cut: Cut) -> Sums:
            return self.views(cut)[view].sums(self.course.clean(cut), self.course.core(cut), delay)

        for _ in range(_MOST_REFITS):
            if far := [cut for cut, part in parts.items() if not part.holds_at(delay)]:
                parts.update(
                    zip(far, self.course.each("Fitting the delay", again, far), strict=True)
                )
            found = pooled_fit(list(parts.values()), delay)
            delay = found.fit.delay
            if settled := all(part.holds_at(delay) for part in parts.values()):
                break
        return found, settled

    def score(self, cut: Cut, fits: Sequence[Pooled], begun: float) -> Scored:
        """`begun` is the first time that is scored in the whole run."""
        course, views = self.course, self.views(cut)
        stimulus, core = course.clean(cut), course.core(cut)
        outputs = [fit.fit.corrected(view.decoded) for fit, view in zip(fits, views, strict=True)]
        errors = [
            _errors(view, view.clean or stimulus.clean, output, fit, core)
            for view, output, fit in zip(views, outputs, fits, strict=True)
        ]
        whole, output, seam = views[-1], outputs[-1], None
        start = max(whole.start, output.start, core[0] - course.margin)
        stop = min(whole.stop, output.stop, core[1] + course.margin)
        # Beats are sought on the grid that an unbroken run would have.
        start = begun + math.ceil((start - begun) * RATE - 1e-6) / RATE
        found = measure_beats(stimulus, output, np.array([start, stop]), core)
        if cut.end < cut.high and (following := self.ran.get(cut.number + 1)):
            later = fits[-1].fit.corrected(self.views(following.cut)[-1].decoded)
            seam = seam_at(course, core[1], stimulus.clean, output, later)
        return Scored(
            tuple(errors),
            found.details.get("beats", np.empty((0, 6))),
            int(found.metrics.get("beats_gained", 0)),
            sys.intern(found.value or ""),
            seam,
        )


def _view_of(comparison: Comparison, is_whole: bool) -> View:
    times, stimulus = comparison.times, comparison.stimulus
    start, stop = float(times[0]), float(times[-1])
    step = (stop - start) / round((stop - start) / np.median(np.diff(times)))
    frequencies = tuple(frequency for _, frequency in stimulus.added)
    clean = None if is_whole else replace(stimulus.clean)
    return View(clean, comparison.decoded, start, stop, step, frequencies)


def _errors(
    view: View, clean: Waveform, output: Waveform, fit: Pooled, core: tuple[float, float]
) -> Errors:
    times = view.times(core)
    wanted = clean(times)
    error = output(times) - wanted
    known = np.isfinite(error)
    missing = view.step * np.sum(~known & (times > output.start) & (times < output.stop))
    if not known.any():
        return Errors(0, 0.0, 0.0, 0.0, core[0], 0.0, 0.0, float(missing))
    times, wanted, error = times[known], wanted[known], error[known]
    own = error - fit.passed(times, view.frequencies) if view.frequencies else error
    worst = np.abs(error).argmax()
    sizes = (np.sum(error**2), np.sum(own**2), abs(error[worst]), times[worst])
    return Errors(len(times), *map(float, (*sizes, wanted.mean(), wanted.var(), missing)))

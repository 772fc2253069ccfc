"""Cut a record into pieces that step over its gaps, and run one of them."""

import bisect
import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hansim.base import progress
from hansim.base.errors import HansimError, about
from hansim.base.findings import Findings
from hansim.base.parallel import as_one_task, stop_if_cancelled
from hansim.model.builtin import Piece
from hansim.model.feed import with_additions
from hansim.model.run import run_findings, with_known_hum
from hansim.model.stages import builtins_of, input_range
from hansim.model.stream.spool import Spool
from hansim.signals.bandlimit import FLAT_SHARE, band_limited
from hansim.signals.flat import flat_spans
from hansim.signals.recording import Recording
from hansim.signals.signal import Signal, cut_from
from hansim.signals.stimulus import Stimulus

# The usual length of a piece, and the most cycles of the bandwidth in it.
_PIECE_SECONDS, _PIECE_CYCLES = 60.0, 15_000
# Decoders leave out their ends, and a beat is judged on what lies around it.
_MARGIN_SECONDS, _MARGIN_CYCLES = 2.0, 60
# A stimulus reaches this far beyond its signal, and its filter rings for this long.
_OVERHANG_CYCLES, _RINGING = 15, 14 / (1 - FLAT_SHARE)
_CONTEXT_SECONDS = 6.0
FLAT = "a flat input"

_T = TypeVar("_T")


class Cut(NamedTuple):
    """The samples from `first` to before `end`, in a stretch from `low` to `high` with no gap."""

    number: int
    first: int
    end: int
    low: int
    high: int


class Skipped(NamedTuple):
    start_s: float
    stop_s: float
    why: str


@dataclass(frozen=True, eq=False)
class Course:
    """A system on a `span` of a recording's samples.

    A piece begins `before` seconds ahead of its cut, and ends `after` it, beyond the `margin`.
    Its input is `gain * (signal - centre)`, where the signal has that `mean`.
    """

    system: Any
    engine: str
    seed: int
    recording: Recording
    span: tuple[int, int]
    opening: Signal
    before: float = 0.0
    after: float = 0.0
    gain: float = 1.0
    centre: float = 0.0
    mean: float = 0.0
    extents: Mapping[int, tuple[float, float]] = field(default_factory=dict)

    @property
    def rate(self) -> float:
        return self.recording.like.rate

    @functools.cached_property
    def bandwidth(self) -> float:
        return input_range(self.system).bandwidth

    @property
    def margin(self) -> float:
        return max(_MARGIN_SECONDS, _MARGIN_CYCLES / min(self.bandwidth, self.rate / 2))

    def times(self, first: int, end: int) -> tuple[float, float]:
        return self.recording.time_of(first), self.recording.time_of(end)

    def core(self, cut: Cut) -> tuple[float, float]:
        """The times that count for a cut. They part between samples, where no beat is marked."""
        return self.recording.time_of(cut.first - 0.5), self.recording.time_of(cut.end - 0.5)

    def signal(self, cut: Cut) -> Signal:
        first = max(cut.low, cut.first - math.ceil((self.before + self.margin) * self.rate))
        # The second margin is where the next piece is held against this one.
        end = min(cut.high, cut.end + math.ceil((self.after + 2 * self.margin) * self.rate))
        settling = (_RINGING + _OVERHANG_CYCLES) / min(self.bandwidth, self.rate / 2)
        return self.recording.cut(
            first, end, math.ceil(max(settling, _CONTEXT_SECONDS) * self.rate)
        )

    def clean(self, cut: Cut) -> Stimulus:
        """The stimulus before the electrodes add to it."""
        signal, band = self.signal(cut), self.bandwidth
        smooth = band_limited(signal, band, _OVERHANG_CYCLES / band)
        volts = smooth.scaled(self.gain, -self.gain * self.centre)
        return Stimulus(signal, volts, volts, band, self.gain, self.centre)

    def piece(self, cut: Cut) -> Piece:
        stimulus = with_known_hum(with_additions(self.system, self.clean(cut)), self.system)
        level = self.gain * (self.mean - self.centre)
        level += self.system.electrode_offset * (stimulus.electrode_gain or 0.0)
        origin, whole = self.recording.time_of(cut.low), self.times(*self.span)
        return Piece(
            cut.number, stimulus, self.core(cut), origin, whole, self.opening, level, self.extents
        )

    def run(self, cut: Cut, brief: bool = True) -> Findings:
        piece = self.piece(cut)
        signal = piece.stimulus.signal
        return run_findings(self.system, signal, self.engine, self.seed, brief=brief, piece=piece)

    @contextmanager
    def naming(self, cut: Cut) -> Iterator[None]:
        try:
            yield
        except HansimError as error:
            start, stop = self.times(cut.first, cut.end)
            raise about(f"From {start:.9g} s to {stop:.9g} s", error) from error.__cause__

    def each(self, label: str, work: Callable[[Cut], _T], cuts: Sequence[Cut]) -> list[_T]:
        """`work` on each cut, on all cores."""

        def named(cut: Cut) -> _T:
            with self.naming(cut):
                return work(cut)

        return as_one_task(label, [functools.partial(named, cut) for cut in cuts])


def course_of(
    system: Any, engine: str, seed: int, recording: Recording, span: tuple[int, int], spool: Spool
) -> tuple[Course, list[tuple[int, int]], list[Skipped]]:
    """With the stretches that have no gap, and what lies between them.

    The file is read only here. The pieces read its copy in the `spool`.
    """
    course = Course(system, engine, seed, recording, span, recording.like)
    around = math.ceil(max(_RINGING * course.margin, _CONTEXT_SECONDS) * course.rate)
    low, high = max(0, span[0] - around), min(recording.count, span[1] + around)
    shortest = 2 * course.margin * course.rate
    with progress.task("Reading the record") as advance:
        for place, values in recording.parts(low, high):
            stop_if_cancelled()
            spool.put(place - low, values)
            advance((place - low) / (high - low))
    flat = flat_spans(spool.samples, high - low, math.ceil(shortest / 4), recording.like.unit)
    like = cut_from(None, replace(recording.like, values=np.zeros(1), start=recording.time_of(low)))
    copy, span = Recording(like, high - low, spool.samples), (span[0] - low, span[1] - low)
    # As missing samples, they and the steps into them reach no filter.
    for place, values in itertools.chain(*(copy.parts(*each) for each in flat)):
        spool.put(place, np.full(len(values), np.nan))
    stretches = _unbroken(copy, span, shortest)
    ends = [span[0], *itertools.chain(*stretches), span[1]]
    skipped = [
        Skipped(copy.time_of(first), copy.time_of(end), _why(first, end, flat))
        for first, end in zip(ends[::2], ends[1::2], strict=True)
        if end > first
    ]

    first, end = stretches[0] if stretches else (0, 1)
    opening = cut_from(None, copy.cut(first, min(end, first + math.ceil(3 * shortest)), 0))
    # One block settles only once those before it have.
    known = [memory for _, block in builtins_of(system) if (memory := block.memory())]
    before, after = (sum(memory[side] for memory in known) for side in (0, 1))
    return Course(system, engine, seed, copy, span, opening, before, after), stretches, skipped


def _unbroken(record: Recording, span: tuple[int, int], shortest: float) -> list[tuple[int, int]]:
    """The stretches of at least that many samples in which none is missing."""
    stretches, begun = list[tuple[int, int]](), span[0]
    for place, values in record.parts(*span):
        missing = place + np.flatnonzero(~np.isfinite(values))
        firsts = np.append(begun, missing + 1)
        kept = missing - firsts[:-1] >= shortest
        stretches += zip(firsts[:-1][kept].tolist(), missing[kept].tolist(), strict=True)
        begun = int(firsts[-1])
    return [*stretches, (begun, span[1])] if span[1] - begun >= shortest else stretches


def _why(first: int, end: int, flat: Sequence[tuple[int, int]]) -> str:
    before = bisect.bisect_left(flat, (end, 0))
    return FLAT if before and flat[before - 1][1] > first else "missing samples"


def cuts_of(
    course: Course, stretches: Sequence[tuple[int, int]], seconds: float | None = None
) -> list[Cut]:
    """Each stretch in equal pieces, of about that length. By default overlaps cost half at most."""
    usual = min(_PIECE_SECONDS, _PIECE_CYCLES / course.bandwidth)
    seconds = seconds or max(usual, 2 * (course.before + course.after + 3 * course.margin))
    size, cuts = max(seconds, 2 * course.margin) * course.rate, list[Cut]()
    for low, high in stretches:
        ends = np.linspace(low, high, max(1, round((high - low) / size)) + 1).round().astype(int)
        for first, end in itertools.pairwise(ends.tolist()):
            cuts.append(Cut(len(cuts), first, end, low, high))
    return cuts

"""One scale for all the pieces: the one that the whole record would be given."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hansim.base.units import volts_per
from hansim.model.builtin import Converter, RunContext
from hansim.model.pipeline import pipeline_of
from hansim.model.scale import Nominal, scaled_back
from hansim.model.stages import input_range, is_real_size, stages_of
from hansim.model.stream.course import Course, Cut
from hansim.signals.stimulus import carried, extremes, require_workable

_LOSS_WORTH_A_WARNING = 0.05


class Level(NamedTuple):
    """Of one cut, in the record's unit: its extremes and mean in the band, and what lies above."""

    low: float
    high: float
    mean: float
    samples: int
    variance: float
    lost_variance: float


def levels_of(course: Course, cuts: Sequence[Cut]) -> list[Level]:
    plain = replace(course, before=0.0, after=0.0, gain=1.0, centre=0.0)

    def level(cut: Cut) -> Level:
        stimulus, values = plain.clean(cut), course.recording.read(cut.first, cut.end)
        kept = stimulus.clean(
            course.recording.time_of(0) + np.arange(cut.first, cut.end) / plain.rate
        )
        start, stop = course.times(cut.first, min(cut.end, cut.high - 1))
        ends, mean = extremes(stimulus.clean, start, stop), float(kept.mean())
        return Level(*ends, mean, len(values), float(values.var()), float(np.var(values - kept)))

    return course.each("Finding the record's range", level, cuts)


def scaled(
    course: Course, cuts: Sequence[Cut], levels: Sequence[Level]
) -> tuple[Course, list[str]]:
    """The course with its gain and centre, and any warning about its input."""
    system, like, wanted = course.system, course.recording.like, input_range(course.system)
    lows, highs, means, counts, variances, lost = np.array(levels).T
    widest = cuts[int((highs - lows).argmax())]
    require_workable(course.signal(widest), course.bandwidth, system.input_gain)
    low, high, mean = (
        float(lows.min()),
        float(highs.max()),
        float(np.average(means, weights=counts)),
    )
    share, warnings = np.sqrt(lost @ counts / ((variances + (means - mean) ** 2) @ counts)), []
    if share > _LOSS_WORTH_A_WARNING:
        warnings.append(
            f"{share:.0%} of the input (rms) lies at or above the bandwidth of "
            f"{wanted.bandwidth:g} Hz, and was filtered out before the circuit. The scores do not "
            "count that loss."
        )
    course = replace(course, mean=mean)
    if system.input_gain is not None or is_real_size(system) or not wanted.amplitude:
        return replace(course, gain=system.input_gain or volts_per(like.unit) or 1.0), warnings

    centre = mean if wanted.centre == "mean" else (low + high) / 2
    gain = wanted.amplitude / max(high - centre, centre - low)
    course = replace(course, gain=gain, centre=centre)
    place, converter = _converters(course)[0]
    if type(converter).fill_for is not Converter.fill_for:
        extent = _extent(course, cuts, converter, 0)
        course = replace(course, gain=gain * converter.fill_for(extent, course.seed))
    if not place:
        return course, warnings
    full = course.piece(cuts[int(np.maximum(highs - centre, centre - lows).argmax())]).stimulus
    back = scaled_back(full, place, course.engine, Nominal(system, course.seed, {}))
    return replace(course, gain=back.gain), [*warnings, *back.warnings]


def surveyed(course: Course, cuts: Sequence[Cut]) -> Course:
    """With the extent, over these cuts, of each converter that sets itself by its input."""
    course = replace(course, extents={})
    for place, converter in _converters(course):
        if converter.follows_extent():
            found = {id(converter): _extent(course, cuts, converter, place)}
            course = replace(course, extents={**course.extents, **found})
    return course


def _converters(course: Course) -> list[tuple[int, Converter]]:
    blocks = enumerate(stage.block for stage in stages_of(course.system))
    return [(place, block) for place, block in blocks if isinstance(block, Converter)]


def _extent(
    course: Course, cuts: Sequence[Cut], converter: Converter, place: int
) -> tuple[float, float]:
    """Of what the first `place` stages give."""
    system = course.system

    def extent(cut: Cut) -> tuple[float, float]:
        piece = course.piece(cut)
        given = stimulus = piece.stimulus
        if place:
            context = RunContext(
                course.engine, course.seed, course.bandwidth, stimulus=stimulus, feed=system
            )
            context = replace(context, nominal_seed=course.seed, piece=piece)
            steps = pipeline_of(system, system, None, context).trial.steps(
                stimulus.waveform, 0, place
            )
            given = carried(stimulus, steps[-1].findings.value, converter.input_range().bandwidth)
        return converter.extent(given, piece, course.seed)

    lows, highs = zip(*course.each("Fitting the converter's range", extent, cuts), strict=True)
    return min(lows), max(highs)

"""One long run, from its recording to its result."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hansim.base.arguments import require_seed
from hansim.base.errors import CircuitError, InputError
from hansim.base.findings import Findings, merged
from hansim.base.parameter import affects
from hansim.base.parameters import changed
from hansim.base.wording import option
from hansim.model.defaults import can_stream
from hansim.model.result import Result, result_of, with_findings
from hansim.model.run import require_engine
from hansim.model.stages import builtins_of, engines_of, require_whole
from hansim.model.stream.course import FLAT, Course, Cut, Skipped, course_of, cuts_of
from hansim.model.stream.output import require_markable, write_output
from hansim.model.stream.passes import Passes
from hansim.model.stream.scaling import Level, levels_of, scaled, surveyed
from hansim.model.stream.seams import with_overlap
from hansim.model.stream.spool import spooling
from hansim.model.stream.summary import Summary
from hansim.signals.recording import Recording

# A piece may fail without failing the run if it spans under this share of a usual one's range.
_FAINT = 0.05


def stream_system(
    system: Any,
    recording: Recording,
    span: tuple[int, int],
    engine: str,
    seed: int,
    write: Sequence[Path] = (),
) -> Result:
    """A `span` of the recording's samples, in pieces."""
    _require_streamable(system, engine, seed, (span[1] - span[0]) / recording.like.rate)
    with spooling() as samples, spooling() as outputs:
        course, stretches, skipped = course_of(system, engine, int(seed), recording, span, samples)
        if not stretches:
            raise _no_stretch(course, skipped)
        require_markable(write, skipped)
        course, cuts, levels, warnings = _prepared(course, stretches)
        passes = Passes(course, outputs)
        ranges = np.array([level.high - level.low for level in levels])
        usual = np.quantile(ranges, 0.75)

        def run(cut: Cut) -> Skipped | None:
            try:
                passes.run(cut)
            except CircuitError:
                if ranges[cut.number] > _FAINT * usual:
                    raise
                return Skipped(*course.times(cut.first, cut.end), FLAT)
            return None

        skipped += filter(None, course.each(f"{len(cuts):,} pieces", run, cuts))
        summary = Summary(passes, sorted(skipped))
        found = merged([Findings(warnings=[*recording.like.warnings, *warnings]), summary.found()])
        result = result_of(
            found,
            changed(system),
            system=system.name,
            engine=engine,
            seed=int(seed),
            params=course.system.params,
            **summary.excerpt(),
        )
        said = write_output(summary, system.name, write) if write else []
    return with_findings(result, Findings(warnings=said))


def _no_stretch(course: Course, skipped: Sequence[Skipped]) -> InputError:
    source, (start, stop) = course.recording.like.source, course.times(*course.span)
    if any(gap.why == FLAT for gap in skipped):
        return InputError(
            f"{source} is flat from {start:.9g} s to {stop:.9g} s, or nearly all of that time. "
            f"Choose another {option('start')} or {option('channel')}."
        )
    return InputError(
        f"{source} has no {2 * course.margin:g} s without a missing sample in this span, which is "
        "the least that a piece takes."
    )


def _require_streamable(system: Any, engine: str, seed: int, seconds: float) -> None:
    require_engine(system, engine)
    require_whole(system)
    require_seed(seed)
    if engine == "spice":
        raise InputError(f"ngspice takes no record in pieces. Use {option('engine', 'fast')}.")
    longest = min(system.engines[engine], engines_of(system)[engine])
    if not can_stream(system, engine) and seconds > longest:
        raise InputError(
            f"The {engine} engine of {system.name} takes at most {longest:g} s, in pieces too. "
            f"Lower {option('duration')}."
        )
    if system.stimulus != "input":
        raise InputError(
            f"stimulus={system.stimulus} takes the record's place, and needs only a few seconds. "
            f"Run it whole, with {option('duration', '10')}."
        )
    if system.input_gain == 0:
        raise InputError("input_gain=0 leaves the input flat. Give a gain, or auto.")
    for _, block in builtins_of(system):
        if setting := block.needs_whole():
            raise InputError(
                f"With {setting}, a record cannot be run in pieces. Leave that out, or run up to "
                f"an hour whole, with {option('duration')}."
            )


def _prepared(
    course: Course, stretches: Sequence[tuple[int, int]]
) -> tuple[Course, list[Cut], list[Level], list[str]]:
    """With all that the pieces must share: the scale, the automatic values and the overlap."""
    cuts = cuts_of(course, stretches)
    levels = levels_of(course, cuts)
    course, warnings = scaled(course, cuts, levels)
    # One piece that is lively, but no outlier, chooses for all.
    sizes = np.array([level.high - level.low for level in levels])
    usual = np.quantile(sizes, 0.75, method="higher")
    pilot = cuts[int(np.argmax(sizes == usual))]
    with course.naming(pilot):
        chosen = course.run(pilot).params
    described = course.system.describe()
    chosen = {
        name: value
        for name, value in chosen.items()
        if name in described and affects(described[name], course.engine)
    }
    if chosen:
        course = replace(course, system=course.system.with_params(chosen))
    course, doubts = with_overlap(
        course, max(stretches, key=lambda stretch: stretch[1] - stretch[0])
    )
    if (longer := cuts_of(course, stretches)) != cuts:
        cuts, levels = longer, levels_of(course, longer)
    return surveyed(course, cuts), cuts, levels, [*warnings, *doubts]

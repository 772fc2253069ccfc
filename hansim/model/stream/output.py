"""Write a long run's output as records, a piece at a time."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hansim.base.errors import InputError
from hansim.model.stream.course import Cut, Skipped
from hansim.model.stream.spool import spooling
from hansim.model.stream.summary import Summary
from hansim.signals.recording import Recording
from hansim.signals.signal import Signal
from hansim.signals.write import marks_gaps, save_recording

_AT_ONCE = 250_000


def require_markable(paths: Sequence[Path], skipped: Sequence[Skipped]) -> None:
    """Say before the run if the output will have gaps that a format cannot mark."""
    for path in paths:
        if skipped and not marks_gaps(path):
            raise InputError(
                f"The record has {skipped[0].why} from {skipped[0].start_s:.9g} s on: a gap that "
                f"{path.suffix} cannot mark. Write the output as WFDB (.hea) or CSV."
            )


def write_output(summary: Summary, name: str, paths: Sequence[Path]) -> list[str]:
    """The samples that `Result.to_signal` gives of a whole run. Gives the writers' warnings."""
    course, given, fit = summary.course, summary.input, summary.fits[0].fit
    step = summary.passes.views(summary.shown)[0].step
    rate = course.rate / max(1, round(course.rate * step))
    low, high = ((time - given["start_s"]) * rate for time in summary.span)
    first = math.ceil(low - 1e-6)
    start, count = given["start_s"] + first / rate, math.floor(high + 1e-6) + 1 - first
    with spooling() as spool:

        def sample(cut: Cut) -> None:
            view = summary.passes.views(cut)[0]
            low, high = (
                min(max(math.ceil((t - start) * rate), 0), count) for t in course.core(cut)
            )
            times = start + np.arange(low, high) / rate
            values = fit.corrected(view.decoded)(times) / given["gain"] + given["centre"]
            scored = (times > view.start - 1e-6 / rate) & (times < view.stop + 1e-6 / rate)
            spool.put(low, np.where(scored, values, np.nan))

        for place in range(0, count, _AT_ONCE):
            spool.put(place, np.full(min(_AT_ONCE, count - place), np.nan))
        course.each("Sampling the output", sample, summary.cuts)
        like = Signal(
            np.zeros(1),
            rate,
            start,
            unit=given["unit"],
            name=given["channel"] or "decoded",
            source=f"the output of {name}",
        )
        output, warnings = Recording(like, count, spool.samples), []
        gapped = any(np.isnan(values).any() for _, values in output.parts(0, count))
        for path in paths:
            if gapped and not marks_gaps(path):  # too late to refuse: the scores would be lost
                warnings.append(
                    f"{path} was not written: the output has gaps, which {path.suffix} cannot "
                    "mark. Write it as WFDB (.hea) or CSV."
                )
            else:
                warnings += save_recording(output, path)
        return warnings

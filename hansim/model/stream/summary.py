"""All that a long run found, once its pieces have run."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hansim.base.findings import Findings, merged
from hansim.base.units import decibels, volts_per
from hansim.base.wording import plural
from hansim.fidelity.verdict import verdict_on
from hansim.model.result import STREAM_FORMAT
from hansim.model.stages import is_lone_converter
from hansim.model.stream import charts, scores
from hansim.model.stream.combining import alike, column_of, combined_metrics, combined_warnings
from hansim.model.stream.course import Skipped
from hansim.model.stream.passes import Passes
from hansim.model.stream.seams import pooled, seam_warnings
from hansim.signals.events import Events

_EXCERPT_SECONDS = 10.0
_MOST_NAMED, _MOST_LISTED = 3, 1000
_MOST_UNSCORED_SHARE = 0.05
# Details that only a run with figures has, and that are the system's and not one piece's.
_OF_THE_SYSTEM = ("power", "noise", "versions")


class Summary:
    """It scores the pieces, and runs the one with the largest error again for its figures."""

    def __init__(self, passes: Passes, skipped: Sequence[Skipped]) -> None:
        self.passes, self.course, self.skipped = passes, passes.course, _joined(skipped)
        self.ran = [passes.ran[number] for number in sorted(passes.ran)]
        self.cuts = [piece.cut for piece in self.ran]
        self.fits, self.doubts = passes.fits(self.cuts)
        begun = passes.views(self.cuts[0])[-1].start
        self.scored = self.course.each(
            "Scoring", lambda cut: passes.score(cut, self.fits, begun), self.cuts
        )
        self.own, self.whole = (
            scores.total_of([piece.errors[view] for piece in self.scored]) for view in (0, -1)
        )
        worst = max(range(len(self.cuts)), key=lambda k: self.scored[k].errors[0].peak)
        self.shown, self.worst_time = self.cuts[worst], self.scored[worst].errors[0].peak_time
        with self.course.naming(self.shown):
            self.example = self.course.run(self.shown, brief=False)
        self.lengths = np.array([cut.end - cut.first for cut in self.cuts]) / self.course.rate
        start, stop = self.course.times(*self.course.span)
        centres = [piece.centre for piece in self.ran]
        self.input = self.example.details["input"] | {
            "start_s": start,
            "duration_s": (self.course.span[1] - self.course.span[0]) / self.course.rate,
            "centre": float(
                centres[0] + np.average(np.subtract(centres, centres[0]), 0, self.lengths)
            ),
        }
        self.span = max(start, self.ran[0].scored[0]), min(stop, self.ran[-1].scored[1])
        unit = volts_per(self.course.recording.like.unit)
        self.per_volt = 1e6 * unit / abs(self.course.gain) if unit else None

    def found(self) -> Findings:
        course, example, beats = self.course, self.example, scores.beats_of(self.scored)
        metrics, averaged, left_out = self._metrics(beats)
        labels = {name: self.passes.labels[name] for name in metrics}
        labels |= {name: f"{labels[name]} (mean of the pieces)" for name in averaged}
        metrics["skipped_s"] = float(sum(gap.stop_s - gap.start_s for gap in self.skipped))
        labels["skipped_s"] = "Stepped over"
        seams = [piece.seam for piece in self.scored if piece.seam]
        worst = charts.worst_beats(self.passes, self.cuts, beats, self.fits[-1].fit, self.per_volt)
        stream = {
            "format": STREAM_FORMAT,
            "pieces": len(self.cuts),
            "overlap_s": [course.before + course.margin, course.after + course.margin],
            "seam_step_db": decibels(pooled(seams).step) if seams else None,
            "scored_s": list(self.span),
            "figures_s": list(course.times(self.shown.first, self.shown.end)),
            "skipped": [gap._asdict() for gap in self.skipped[:_MOST_LISTED]],
            "averaged": averaged,
            "worst_beats": worst.value,
        }
        other = self.cuts[-1] if self.shown is self.cuts[0] else self.cuts[0]
        details = alike(example.details, course.run(other).details)
        details |= {key: example.details[key] for key in _OF_THE_SYSTEM if key in example.details}
        details.pop("repairs", None)  # two pieces that have none say nothing of the rest
        details |= {"input": self.input, "verdict": self._verdict(metrics), "stream": stream}
        warnings = [
            *self._gap_warnings(metrics["skipped_s"]),
            *combined_warnings(course, self.ran),
            *self.doubts,
            *seam_warnings(course, seams, self.whole.error),
        ]
        if left_out:
            warnings.append(
                f"No rule makes one value of the pieces' {', '.join(left_out)}. Each piece's is in "
                f"{charts.PIECES_FILE}, and counts its overlap too."
            )
        varying = [name for name in (*averaged, *left_out, *metrics) if name not in scores.FITTED]
        columns = {name: column_of(self.ran, name) for name in varying if name != "skipped_s"}
        if "events" in columns:
            columns["events"] = np.array([piece.events for piece in self.ran], float)
        columns = {k: v for k, v in columns.items() if not (v == v[0]).all()}
        near = "Of the piece from {:.9g} s to {:.9g} s.".format(*stream["figures_s"])
        figures = [replace(c, caption=f"{near} {c.caption}".strip()) for c in example.charts]
        own = Findings(
            metrics=metrics,
            warnings=warnings,
            charts=figures,
            details=details,
            labels={**example.labels, **labels},
            params=example.params,
            netlists=example.netlists,
        )
        timeline = charts.over_time(self.passes, self.cuts, self.scored, self.per_volt, columns)
        return merged([timeline, worst, own])

    def excerpt(self) -> dict[str, Any]:
        """The `input`, `output`, `times` and `events` of a result, around the largest error."""
        (comparison, events), view = self.example.value, self.passes.views(self.shown)[0]
        low, high = self.course.core(self.shown)
        start = max(low, min(self.worst_time - _EXCERPT_SECONDS / 2, high - _EXCERPT_SECONDS))
        times = view.times((start, min(high, start + _EXCERPT_SECONDS)))
        output = self.fits[0].fit.corrected(view.decoded).between(times[0], times[-1])
        return {
            "input": comparison.stimulus.clean.between(times[0], times[-1]),
            "output": output,
            "times": times[np.isfinite(output(times))],
            "events": Events(np.empty(0), np.empty(0))
            if events is None
            else events.between(times[0], times[-1]),
        }

    def _metrics(self, beats: scores.Beats) -> tuple[dict[str, float], list[str], list[str]]:
        """With the names of those that are only averaged, and of those that are left out."""
        fullest = max(self.ran, key=lambda piece: len(piece.metrics))
        names = list(dict.fromkeys([*fullest.metrics, *self.passes.labels]))
        theirs = [
            n for n in names if n not in scores.FITTED and any(n in p.metrics for p in self.ran)
        ]
        counts = [len(piece.beats) for piece in self.scored]
        found, averaged, left_out = combined_metrics(self.course, self.ran, counts, theirs)
        exact = scores.fidelity_metrics(self.own, self.whole, self.fits[0].fit, self.per_volt)
        exact |= scores.clinical_metrics(beats, self.cuts, self.scored, self.per_volt)
        if self.ran[0].events is not None:
            exact["events"] = sum(piece.events or 0 for piece in self.ran)
            if len({piece.metrics.get("events_per_s") for piece in self.ran}) > 1:
                exact["events_per_s"] = exact["events"] / float(self.lengths.sum())
        if is_lone_converter(self.course.system) and "circuit_error_db" not in names:
            exact["enob"] = (exact["snr_db"] - 1.76) / 6.02
        own_per_volt = (self.per_volt or 1.0) * abs(self.course.gain / self.input["gain"])
        found |= exact
        found |= scores.derived_metrics(found, self.own, own_per_volt)
        return (
            {name: found[name] for name in names if name in found},
            [name for name in averaged if name not in exact],
            [name for name in left_out if name not in exact],
        )

    def _verdict(self, metrics: dict[str, float]) -> dict[str, Any]:
        notes, band = {piece.note for piece in self.scored}, self.course.bandwidth
        note = self.scored[0].note if len(notes) == 1 or not metrics.get("beats") else ""
        cut_to = band if band < self.course.rate / 2 else None
        return verdict_on(100 * self.whole.share, metrics, note, cut_to, self.whole.missing)

    def _gap_warnings(self, seconds: float) -> list[str]:
        warnings = []
        if gaps := self.skipped:
            named = "; ".join(
                f"{gap.why} from {gap.start_s:.9g} s to {gap.stop_s:.9g} s"
                for gap in gaps[:_MOST_NAMED]
            )
            more = f"; and {len(gaps) - _MOST_NAMED:,} more" if len(gaps) > _MOST_NAMED else ""
            warnings.append(
                f"The run stepped over {seconds:.6g} s of {self.input['source']}, in "
                f"{plural(len(gaps), 'gap')}: {named}{more}. The circuit starts afresh after "
                "each gap, and the scores say nothing of the gaps."
            )
        step = self.passes.views(self.shown)[0].step
        scored = step * sum(piece.errors[0].points for piece in self.scored) + self.own.missing
        if scored < (1 - _MOST_UNSCORED_SHARE) * (run := float(self.lengths.sum())):
            warnings.append(
                f"The output covers only {scored:.6g} s of the {run:.6g} s that were run. The "
                "scores say nothing of the rest."
            )
        return warnings


def _joined(skipped: Sequence[Skipped]) -> list[Skipped]:
    """Flat pieces that follow each other are one gap."""
    gaps: list[Skipped] = []
    for gap in skipped:
        if gaps and (gaps[-1].stop_s, gaps[-1].why) == (gap.start_s, gap.why):
            gap = gap._replace(start_s=gaps.pop().start_s)
        gaps.append(gap)
    return gaps

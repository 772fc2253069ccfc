"""Find lost and false trigger times from the times alone, and mend them.

Whatever its constants, a modulator's intervals are T0/(1 + u) and T0/(1 - u) in turn. So the mean
of 1/T over neighbours is the idle rate 1/T0, at any input. A lost time takes a quarter or more
from that mean, and a false one adds more still. Near such a place, the fewest deletions and
insertions that restore it are taken. Where none do, the place is a gap.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hansim.core.compiled import Array
from hansim.core.errors import CircuitError
from hansim.core.job import Job
from hansim.signals.events import Events
from hansim.tem.checks import nyquist_margin
from hansim.tem.gaps import Gap, bridged, joined

# Departures of the mean rate from the idle rate. Under the second, nothing is looked at. The
# third is proof of a fault.
_SOUND, _SUSPECT, _CERTAIN = 0.03, 0.08, 0.22
_CONTEXT = 7
_BLOCK = 128
_MOST_EDITS = 6
_MOST_IN_A_ROW = 3
_BEAM = 5
_LONGEST_SEARCHED = 40
_SMOOTHNESS_ORDER = 6
_MOST_FAULTY_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Repaired:
    """The mended events, the times that were put back or taken out, and what is beyond mending."""

    events: Events
    lost: Array = field(default_factory=lambda: np.empty(0))
    false: Array = field(default_factory=lambda: np.empty(0))
    gaps: tuple[Gap, ...] = ()

    def touches(self, start: float, stop: float) -> bool:
        """Whether anything was mended, or is a gap, between two times."""
        times = np.concatenate([self.lost, self.false])
        in_gap = any(gap.start <= stop and start <= gap.stop for gap in self.gaps)
        return in_gap or bool(((times >= start) & (times <= stop)).any())

    def notes(self, most_named: int = 5) -> list[str]:
        """What was done, in sentences. Empty if the times were clean."""
        notes = []
        for times, verb, kind in (
            (self.lost, "Put back", "lost"),
            (self.false, "Took out", "false"),
        ):
            if len(times):
                named = ", ".join(f"{time:.6f}" for time in times[:most_named])
                more = f" and {len(times) - most_named} more" if len(times) > most_named else ""
                pulses = "pulses" if len(times) > 1 else "pulse"
                notes.append(f"{verb} {len(times)} {kind} {pulses}, at {named} s{more}.")
        return notes + [gap.note() for gap in self.gaps]

    def report(self, job: Job, bandwidth: float) -> None:
        """Put the counts into a job's metrics, and every repair into its `repairs` block.

        Call it once the events are measured: it takes the gaps out of their Nyquist-type margin.
        """
        job.warnings += self.notes()
        job.measure("lost_pulses", len(self.lost), "Lost pulses put back")
        job.measure("false_pulses", len(self.false), "False pulses taken out")
        job.measure("gaps", len(self.gaps), "Gaps")
        if self.gaps:
            name, times = "nyquist_margin_percent", bridged(self.events, self.gaps).times
            job.measure(name, 100 * nyquist_margin(times, bandwidth), job.labels[name])
        rows: list[dict[str, Any]] = [{"kind": "lost", "time_s": t} for t in self.lost.tolist()]
        rows += [{"kind": "false", "time_s": t} for t in self.false.tolist()]
        rows += [gap.describe() for gap in self.gaps]
        job.details["repairs"] = sorted(rows, key=lambda row: row["time_s"])


def repair(events: Events) -> Repaired:
    """Clean events come back as they are. Of the levels, the first is trusted, and a repeat."""
    times = events.times
    if len(times) < 4 * _CONTEXT:
        return Repaired(events)
    idle = _idle_intervals(times)
    misfit = np.abs(_misfit(times, idle))
    # Timing noise, or a signal that fills the band, raises the limits.
    spread = 1.48 * float(np.median(misfit))
    suspect, certain = min(max(_SUSPECT, 5 * spread), 0.2), max(_CERTAIN, 4 * spread)
    impossible = _impossible(np.diff(times), idle)

    pieces: list[list[Array]] = [[]]
    lost, false, done = [np.empty(0)], [np.empty(0)], 0
    for first, last in _clusters(np.flatnonzero((misfit > suspect) | impossible) + 1):
        low, high = max(done, first - _CONTEXT), min(len(times), last + _CONTEXT + 2)
        faulty = misfit[first - 1 : last].max() > certain or impossible[first - 1 : last].any()
        window = times[low:high]
        mended = _mend(window, float(idle[first - 1]), suspect, 5 * spread, bool(faulty))
        if mended is not None:
            pieces[-1] += [times[done:low], mended]
            lost.append(np.setdiff1d(mended, window))
            false.append(np.setdiff1d(window, mended))
            done = high
        elif faulty:
            pieces[-1].append(times[done : first + 1])
            pieces.append([])
            done = last + 1
    if not done:
        return Repaired(events)
    pieces[-1].append(times[done:])
    return _assembled(events, [np.concatenate(p) for p in pieces], lost, false)


def _assembled(
    events: Events, pieces: list[Array], lost: list[Array], false: list[Array]
) -> Repaired:
    mended, gaps = joined(pieces, events)
    repaired = Repaired(mended, np.concatenate(lost), np.concatenate(false), gaps)
    if len(repaired.lost) + len(repaired.false) > _MOST_FAULTY_SHARE * len(events):
        raise CircuitError(
            f"Too many pulses are lost or false to mend: {len(repaired.lost)} and "
            f"{len(repaired.false)} of {len(events)}. Noise or interference drowns them."
        )
    return repaired


def _mean_rates(times: Array) -> Array:
    """Entry k is centred on interval k + 1. Three in a row cancel the input's level and slope."""
    rates = 1 / np.diff(times)
    return (rates[:-2] + 2 * rates[1:-1] + rates[2:]) / 4


def _misfit(times: Array, idle: Array | float) -> Array:
    return _mean_rates(times) * idle - 1


def _idle_intervals(times: Array) -> Array:
    """T0 beside each mean rate. It may drift, as a battery does."""
    rates = _mean_rates(times)
    overall = np.median(rates)
    blocks = max(1, len(rates) // _BLOCK)
    local = np.median(rates[: blocks * _BLOCK].reshape(blocks, -1), axis=1)
    centres = (np.arange(blocks) + 0.5) * _BLOCK
    return 1 / np.interp(np.arange(len(rates)), centres, local.clip(0.8 * overall, 1.2 * overall))


def _impossible(intervals: Array, idle: Array) -> np.ndarray:
    """Intervals too short for any input, or far longer than the like ones on both sides."""
    padded = np.pad(intervals, 1, "edge")
    like = np.maximum(padded[:-4], padded[4:])
    return (intervals[1:-1] < 0.3 * idle) | (intervals[1:-1] > np.maximum(2.2 * like, 3.2 * idle))


def _clusters(suspects: np.ndarray) -> list[tuple[int, int]]:
    """The first and last of each run of suspect intervals that has clean ones on both sides."""
    runs = np.split(suspects, np.flatnonzero(np.diff(suspects) > 2 * _CONTEXT + 2) + 1)
    return [(int(run[0]), int(run[-1])) for run in runs if len(run)]


def _mend(window: Array, idle: float, suspect: float, noise: float, faulty: bool) -> Array | None:
    """The window after the fewest edits that make it sound, if there are such."""
    if len(window) > _LONGEST_SEARCHED + 2 * _CONTEXT:
        return None
    # Without proof of a fault, an edit must explain far more than chance could.
    misfit = np.abs(_misfit(window, idle))
    allowed = min(suspect, misfit.max() / (2 if faulty else 8))
    # And it must leave the place about as smooth as its surroundings, or the count may be wrong.
    allowed = min(allowed, max(_SOUND, noise, 3 * misfit[:3].max(), 3 * misfit[-3:].max()))
    beam = [window]
    for _ in range(_MOST_EDITS if faulty else 1):
        tried = {e.tobytes(): e for times in beam for e in _edits(times, idle, allowed)}
        short = [t for t in tried.values() if _longest_insertion(t, window) <= _MOST_IN_A_ROW]
        beam = sorted(short, key=lambda times: _cost(times, idle))[:_BEAM]
        smoothed = [_smoothed(times, ~np.isin(times, window), idle) for times in beam[:3]]
        sound = [s for s in smoothed if np.abs(_misfit(s[0], idle)).max() < allowed]
        if sound:
            return min(sound, key=lambda candidate: candidate[1])[0]
    return None


def _longest_insertion(times: Array, window: Array) -> int:
    received = np.flatnonzero(window[np.searchsorted(window, times)] == times)
    return int(np.diff(received).max(initial=1)) - 1


def _cost(times: Array, idle: float) -> float:
    return float(np.minimum(np.abs(_misfit(times, idle)), 0.5).sum())


def _edits(times: Array, idle: float, allowed: float) -> Iterator[Array]:
    """Each deletion and insertion near the earliest misfit, before which all is sound."""
    if len(times) < _SMOOTHNESS_ORDER + 4:
        return
    intervals = np.diff(times)
    earliest = int(np.argmax(np.abs(_misfit(times, idle)) >= allowed))
    for k in range(earliest, min(earliest + 5, len(intervals))):
        yield np.delete(times, k + 1)
        for count in range(1, _MOST_IN_A_ROW + 1):
            if intervals[k] < 0.7 * (count + 1) * idle:
                break
            # The new intervals go on alternating as those before them do, or else those after.
            before = np.resize(intervals[max(0, k - 2) : k], count + 1)
            pattern = (
                before if k >= 2 else np.resize(intervals[k + 1 : k + 3][::-1], count + 1)[::-1]
            )
            shares = np.cumsum(pattern)[:-1] / pattern.sum()
            yield np.insert(times, k + 1, times[k] + shares * intervals[k])


def _smoothed(times: Array, inserted: np.ndarray, idle: float) -> tuple[Array, float]:
    """The inserted times moved to where the input is smoothest, and how rough it still is."""
    signs = (-1.0) ** np.arange(len(times) - 1)
    moves = np.diff(np.eye(len(times))[:, inserted], axis=0)
    for _ in range(3):
        intervals = np.diff(times)
        inputs = signs * (idle / intervals - 1)
        slopes = np.column_stack(
            [signs / intervals, -(signs * idle / intervals**2)[:, None] * moves]
        )
        rough = np.diff(np.column_stack([inputs, slopes]), _SMOOTHNESS_ORDER, axis=0)
        step = np.linalg.lstsq(rough[:, 1:], -rough[:, 0])[0]
        left = float(np.linalg.norm(rough[:, 0] + rough[:, 1:] @ step))
        moved = times.copy()
        moved[inserted] += step[1:]
        if not inserted.any() or np.diff(moved).min() <= 0:
            break
        times, idle = moved, idle + step[0]
    return times, left

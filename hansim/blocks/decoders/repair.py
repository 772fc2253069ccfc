"""Find lost and false trigger times from the times alone, and mend them.

Whatever its constants, a modulator's intervals are T0/(1 + u) and T0/(1 - u) in turn. So the mean
of 1/T over neighbours is the idle rate 1/T0, at any input. A lost time takes a quarter or more
from that mean, and a false one adds more still. Near such a place, the fewest deletions and
insertions that restore it are taken. Where none do, the place is a gap.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import CircuitError
from hansim.base.findings import Findings, Metric, measured
from hansim.blocks.decoders.gaps import Gap, joined
from hansim.blocks.decoders.mending import impossible, mean_rates, mend, misfits
from hansim.signals.events import Events

# Misfits: under the first, nothing is looked at, and the second is proof of a fault.
_SOUND, _CERTAIN = 0.025, 0.22
_CONTEXT = 7
_BLOCK = 128
_LONGEST_SEARCHED = 100
# One displaced time disturbs no more intervals than this.
_DISPLACED_REACH = 4
_MOST_FAULTY_SHARE = 0.1
# Timing noise can lift a lost time's misfit from -0.25 to about this.
_PERHAPS_LOST = -0.17
# Among misfits this large, the wrong edits can fit as well as the right ones.
_TOO_ROUGH_TO_MEND = 0.07
# With fewer to an interval, a counter's rounding can hide a fault, or pass for one.
_FEWEST_TICKS = 10
_IF_UNSEEN = (
    "A lost or false pulse may then go unseen or be mended wrongly, and would invert the output "
    "from there on."
)


@dataclass(frozen=True, eq=False)
class Repaired:
    """The mended events, the times that were put back or taken out, and what is beyond mending.

    `doubts` say why a fault may be left all the same.
    """

    events: Events
    lost: Array = field(default_factory=lambda: np.empty(0))
    false: Array = field(default_factory=lambda: np.empty(0))
    gaps: tuple[Gap, ...] = ()
    doubts: tuple[str, ...] = ()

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
        return [*notes, *(gap.note() for gap in self.gaps), *self.doubts]

    def findings(self) -> Findings:
        """The counts as metrics, and every repair in the `repairs` block."""
        rows: list[dict[str, Any]] = [{"kind": "lost", "time_s": t} for t in self.lost.tolist()]
        rows += [{"kind": "false", "time_s": t} for t in self.false.tolist()]
        rows += [gap.describe() for gap in self.gaps]
        return measured(
            Metric("lost_pulses", len(self.lost), "Lost pulses put back"),
            Metric("false_pulses", len(self.false), "False pulses taken out"),
            Metric("gaps", len(self.gaps), "Gaps"),
            warnings=self.notes(),
            details={"repairs": sorted(rows, key=lambda row: row["time_s"])},
        )


def repair(events: Events) -> Repaired:
    """Clean events come back as they are. Of the levels, the first is trusted, and a repeat."""
    times = events.times
    if len(times) < 4 * _CONTEXT:
        return Repaired(events)
    idle = _idle_intervals(times)
    signed = misfits(times, idle)
    misfit = np.abs(signed)
    # Timing noise, or a signal that fills the band, raises the limits.
    spread = 1.48 * float(np.median(misfit))
    suspect, certain = min(max(_SOUND, 5 * spread), 0.2), max(_CERTAIN, 4 * spread)
    absurd = impossible(times, idle)
    # A counter's rounding can look like a displaced time.
    ticks = float(idle[0]) / _tick(times)
    rounding = 3 / ticks

    pieces: list[list[Array]] = [[]]
    lost, false, done = [np.empty(0)], [np.empty(0)], 0
    for first, last in _clusters(np.flatnonzero((misfit > suspect) | absurd) + 1):
        low, high = max(done, first - _CONTEXT), min(len(times), last + _CONTEXT + 2)
        window, worst = times[low:high], misfit[first - 1 : last].max()
        faulty = bool(worst > certain or absurd[first - 1 : last].any())
        if not faulty and (last - first >= _DISPLACED_REACH or worst < rounding):
            continue
        searched = last - first < _LONGEST_SEARCHED
        mended = mend(window, float(idle[first - 1]), suspect, faulty) if searched else None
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
        return Repaired(events, doubts=_doubts(times, signed, ticks, False))
    pieces[-1].append(times[done:])
    found = _assembled(events, [np.concatenate(p) for p in pieces], lost, false)
    return replace(found, doubts=_doubts(found.events.times, _misfits_left(found), ticks, True))


def _misfits_left(repaired: Repaired) -> Array:
    """Those of the mended times, but for any that reach across a gap."""
    times = repaired.events.times
    left = misfits(times, _idle_intervals(times))
    for place in np.searchsorted(times, [gap.start for gap in repaired.gaps]):
        left[max(0, place - 2) : place + 1] = 0
    return left


def _doubts(times: Array, left: Array, ticks: float, is_mended: bool) -> tuple[str, ...]:
    """`left` are the misfits that remain, and `ticks` those of the clock in an idle interval."""
    worst = int(np.abs(left).argmax())
    # A steady input's intervals also take few values, but leave no misfit.
    if ticks < _FEWEST_TICKS and abs(left[worst]) > _SOUND:
        return (
            f"The clock that timed the pulses has under {_FEWEST_TICKS} ticks to an interval. "
            f"{_IF_UNSEEN} Time them with a faster one.",
        )
    if left.min() < _PERHAPS_LOST or (is_mended and abs(left[worst]) > _TOO_ROUGH_TO_MEND):
        return (
            f"The intervals between the pulses are very uneven, as at {times[worst + 1]:.6f} s. "
            f"{_IF_UNSEEN} Time them more finely, or raise the encoder's rate.",
        )
    return ()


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


def _idle_intervals(times: Array) -> Array:
    """T0 beside each mean rate. It may drift, as a battery does."""
    rates = mean_rates(times)
    overall = np.median(rates)
    blocks = max(1, len(rates) // _BLOCK)
    local = np.median(rates[: blocks * _BLOCK].reshape(blocks, -1), axis=1)
    centres = (np.arange(blocks) + 0.5) * _BLOCK
    return 1 / np.interp(np.arange(len(rates)), centres, local.clip(0.8 * overall, 1.2 * overall))


def _tick(times: Array) -> float:
    """The step of the clock that timed them, or next to nothing if there was none."""
    intervals = np.sort(np.diff(times[: 32 * _BLOCK]))
    steps = np.diff(intervals)
    return float(steps[steps > 1e-6 * intervals[0]].min(initial=np.median(intervals)))


def _clusters(suspects: np.ndarray) -> list[tuple[int, int]]:
    """The first and last of each run of suspect intervals that has clean ones on both sides."""
    runs = np.split(suspects, np.flatnonzero(np.diff(suspects) > 2 * _CONTEXT + 2) + 1)
    return [(int(run[0]), int(run[-1])) for run in runs if len(run)]

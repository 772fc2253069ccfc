"""Repeat some of a study's runs in ngspice, and say how far its engine was from that."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from hansim.base.errors import HansimError
from hansim.base.findings import Findings, Headline
from hansim.base.units import decibels, format_metric
from hansim.spice.solve import is_converged
from hansim.study.answers import missed
from hansim.study.boards import Board, Outcome
from hansim.study.draws import shuffled_runs
from hansim.study.lot import Lot
from hansim.study.session import Session

LARGE_STUDY, USUAL_REPEATS = 1000, 4
ERROR = "error_db"
# An E that is less than this above the solver's floor is more the solver's than the circuit's.
_HALF_THE_POWER_DB = 3.0


def choose_runs(
    count: int, outcomes: Sequence[Outcome], worst: Sequence[int], seed: int
) -> dict[int, str]:
    """Half from the worst, of which one failed and one drew a warning if any did; half by lot."""
    failed = [run for run, outcome in enumerate(outcomes) if outcome.reason]
    flagged = [run for run in worst if outcomes[run].warnings]
    suspects = dict.fromkeys([*worst[:1], *flagged[:1], *failed[:1], *worst[:count]])
    chosen = dict.fromkeys(list(suspects)[: (count + 1) // 2], "worst")
    others = [run for run in shuffled_runs(seed, len(outcomes)) if run not in chosen]
    return chosen | dict.fromkeys(others[: count - len(chosen)], "random")


def verify(
    session: Session,
    chosen: Mapping[int, str],
    board: Callable[[int], Board],
    lot: Lot,
) -> dict[str, Any]:
    """The `verification` block, for these rows. Both engines have the same nominal calibration."""
    engine = session.plan.experiment.checking_engine(session.plan.engine)
    boards, outcomes = (
        [board(row)._replace(engine=engine or "spice") for row in chosen],
        lot.outcomes,
    )
    repeats = session.run_more(boards, f"Repeating {len(boards)} runs in ngspice")
    rows, largest = [], dict[str, float]()
    for (row, why), repeat in zip(chosen.items(), repeats, strict=True):
        run, ours, theirs = row // lot.each, outcomes[row].metrics, repeat.metrics
        for name in ours.keys() & theirs.keys():
            largest[name] = max(largest.get(name, 0.0), abs(ours[name] - theirs[name]))
        passed = [not (o.reason or missed(lot.specs_of(row), o)) for o in (outcomes[row], repeat)]
        apart = beyond_aim(ours, theirs, session.headlines)
        if ERROR in apart and (small := _small_in(session, board(row), outcomes[row], repeat)):
            apart.remove(ERROR)
            session.notes.append(f"Run {run}, repeated in ngspice: {small}")
        problems = _problems(outcomes[row], repeat, apart)
        session.notes += [f"ngspice does not confirm run {run}: {text}" for text in problems]
        session.notes += [f"Run {run}, repeated in ngspice: {text}" for text in repeat.warnings]
        rows.append(
            {"run": run, "chosen": why, "agrees": not problems, "reason": repeat.reason or None}
            | {"warned": bool(repeat.warnings)}
            | {"passed": passed[0], "passed_in_spice": passed[1]}
            | {"metrics": ours, "metrics_in_spice": theirs}
            | ({"condition": row % lot.each} if lot.each > 1 else {})
        )
    return {
        "agrees": all(row["agrees"] for row in rows),
        "verdicts_changed": sum(row["passed"] != row["passed_in_spice"] for row in rows),
        "disagreement": dict(sorted(largest.items())),
        "runs": rows,
    }


def _small_in(session: Session, board: Board, first: Outcome, repeat: Outcome) -> str:
    """A study keeps no floors, so the rare board for which they may matter runs once more."""
    largest = max(first.metrics[ERROR], repeat.metrics[ERROR])
    # A solver floor so near to E may pass without a warning only where both are tiny.
    may_be_solver = is_converged(largest - _HALF_THE_POWER_DB, largest) or repeat.warnings
    try:
        fast, spice = session.bench.findings(board), Findings(metrics=repeat.metrics)
        if may_be_solver and not too_small_to_compare(fast, spice):
            spice = session.bench.findings(board._replace(engine="spice"))
    except HansimError:  # then nothing excuses the difference, and it is reported
        return ""
    return too_small_to_compare(fast, spice)


def _problems(first: Outcome, repeat: Outcome, apart: Sequence[str]) -> list[str]:
    if repeat.reason and not (first.reason and repeat.final):
        return [f"it fails there. {repeat.reason}"]
    if first.reason and not repeat.reason:
        return ["it failed in the study, and works there."]
    ours, theirs = first.metrics, repeat.metrics
    return [
        f"{name} is {format_metric(name, theirs[name])} there, and "
        f"{format_metric(name, ours[name])} in the study."
        for name in apart
    ]


def beyond_aim(
    ours: Mapping[str, float], theirs: Mapping[str, float], aims: Mapping[str, Headline]
) -> list[str]:
    """The metrics in which an engine is farther from ngspice's than it aims to be."""
    return [
        name
        for name, aim in aims.items()
        if (aim.within or aim.share) and name in ours and name in theirs
        if abs(ours[name] - theirs[name]) > aim.within + aim.share * abs(theirs[name])
    ]


def too_small_to_compare(fast: Findings, spice: Findings) -> str:
    """A sentence that says so, if both E are under what the solver or the model can resolve."""
    ours, theirs = fast.metrics[ERROR], spice.metrics[ERROR]
    limits = {}
    if spice.solver and spice.solver.floor_db is not None:
        limits["ngspice's solver"] = spice.solver.floor_db + _HALF_THE_POWER_DB
    if calibration := fast.details.get("calibration"):
        # It is at the encoder's input, and E is at that of any amplifier ahead of it.
        ahead = max(0.0, decibels(abs(fast.metrics["gain"])))
        limits["the fast engine's model"] = calibration["floor_db"] - ahead
    for name, limit in limits.items():
        if max(ours, theirs) < limit:
            return (
                f"E is too small to compare: {ours:.1f} dB, and {theirs:.1f} dB in ngspice, are "
                f"both under the {limit:.1f} dB that {name} can resolve."
            )
    return ""

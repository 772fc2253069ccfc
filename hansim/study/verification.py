"""Repeat some of a study's runs in ngspice, and say how far its engine was from that."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from hansim.base.units import format_metric
from hansim.study.answers import missed
from hansim.study.boards import Board, Outcome
from hansim.study.draws import shuffled_runs
from hansim.study.session import Session
from hansim.study.specs import Spec

LARGE_STUDY, USUAL_REPEATS = 1000, 4
# What the fast engine aims for. Below the last figure, E is the solver's and is not compared.
_RELATIVE_AIMS = {"gain": 5e-4, "idle_frequency_hz": 5e-4}
_ABSOLUTE_AIMS = {"offset_v": 0.5e-3, "error_db": 3.0}
_NEGLIGIBLE_DB = -110.0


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
    outcomes: Sequence[Outcome],
    specs: Sequence[Spec],
) -> dict[str, Any]:
    """The `verification` block. Both engines are given the same nominal calibration."""
    boards = [board(run)._replace(engine="spice") for run in chosen]
    repeats = session.run_more(boards, f"Repeating {len(boards)} runs in ngspice")
    rows, largest = [], dict[str, float]()
    for (run, why), repeat in zip(chosen.items(), repeats, strict=True):
        ours, theirs = outcomes[run].metrics, repeat.metrics
        for name in ours.keys() & theirs.keys():
            largest[name] = max(largest.get(name, 0.0), abs(ours[name] - theirs[name]))
        passed = [not (o.reason or missed(specs, o)) for o in (outcomes[run], repeat)]
        problems = _problems(outcomes[run], repeat)
        session.notes += [f"ngspice does not confirm run {run}: {text}" for text in problems]
        session.notes += [f"Run {run}, repeated in ngspice: {text}" for text in repeat.warnings]
        rows.append(
            {"run": run, "chosen": why, "agrees": not problems, "reason": repeat.reason or None}
            | {"passed": passed[0], "passed_in_spice": passed[1]}
            | {"metrics": ours, "metrics_in_spice": theirs}
        )
    return {
        "agrees": all(row["agrees"] for row in rows),
        "verdicts_changed": sum(row["passed"] != row["passed_in_spice"] for row in rows),
        "disagreement": dict(sorted(largest.items())),
        "runs": rows,
    }


def _problems(first: Outcome, repeat: Outcome) -> list[str]:
    if repeat.reason and not (first.reason and repeat.final):
        return [f"it fails there. {repeat.reason}"]
    if first.reason and not repeat.reason:
        return ["it failed in the study, and works there."]
    ours, theirs = first.metrics, repeat.metrics
    return [
        f"{name} is {format_metric(name, theirs[name])} there, and "
        f"{format_metric(name, ours[name])} in the study."
        for name in beyond_aim(ours, theirs)
    ]


def beyond_aim(ours: Mapping[str, float], theirs: Mapping[str, float]) -> list[str]:
    """The metrics in which an engine is farther from ngspice's than it aims to be."""
    aims = {name: aim * abs(theirs[name]) for name, aim in _RELATIVE_AIMS.items() if name in theirs}
    aims |= {name: aim for name, aim in _ABSOLUTE_AIMS.items() if name in theirs}
    return [
        name
        for name, aim in aims.items()
        if name in ours and abs(ours[name] - theirs[name]) > aim
        if not (name == "error_db" and max(ours[name], theirs[name]) < _NEGLIGIBLE_DB)
    ]
